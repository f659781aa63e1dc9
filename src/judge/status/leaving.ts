import { type Pod, timeOf } from '../../model/objects.js';
import type { Selected } from '../deploy/members.js';
import { runsOtherVersion } from '../versions/versions.js';
import type { RolloutState } from './kinds/kind.js';

/** A pod that was deleted to make it pull again is of the current revision, and still runs the old build. */
export function leavingPods(
  { leaving, ending = [] }: RolloutState,
  { matches, change }: Selected,
  cutoff: number,
): readonly Pod[] {
  const wasDeleted = ({ uid }: Pod) => change?.how === 'pods' && change.before?.pods.some((pod) => pod.uid === uid);
  const isOutdated = (pod: Pod) =>
    timeOf(pod.created) < cutoff || wasDeleted(pod) || matches.some((match) => runsOtherVersion(match, pod));
  return [...leaving, ...ending.filter(isOutdated)];
}
