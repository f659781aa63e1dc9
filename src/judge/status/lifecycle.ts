import { type Pod, timeOf } from '../../model/objects.js';
import { count, some } from '../../text/words.js';
import type { Criteria } from '../criteria.js';
import type { Member } from '../deploy/deploy.js';
import type { Issue } from '../issue.js';
import type { Lookups } from '../lookups.js';
import { runsOtherVersion } from '../versions/versions.js';
import { idleByDesign } from './idle.js';
import type { RolloutState } from './kinds/kind.js';

export function lifecycleIssues(
  workload: Member,
  state: RolloutState,
  { allowZeroReplicas }: Criteria,
  lookups: Lookups,
): Issue[] {
  const { object, matches, required, written, target, mayIdle, change, isParked } = workload;
  const issues: Issue[] = [];
  if (object.deleted && !state.isOver) issues.push({ code: 'being-deleted', message: 'It is being deleted.' });
  if (!state.observed) {
    issues.push({
      code: 'not-observed',
      message: `Its controller has not yet acted on ${object.generation ? `generation ${object.generation}` : 'it'}.`,
    });
  }
  // Flagger keeps its target at zero replicas, which says nothing of the primary.
  const isOffInFiles = written?.hasNoReplicas && !target;
  const mayBePatched = isOffInFiles && written.replicas === undefined;
  const isOffByDesign = isParked || (isOffInFiles && !mayBePatched) || (change?.before && change.replicas === 0);
  const mustRun = !isOffByDesign && (required || matches.some((each) => !each.skipped));
  if (state.idle && state.observed && mustRun && !allowZeroReplicas.some((pattern) => object.name.includes(pattern))) {
    const severity = mayIdle || mayBePatched ? 'warning' : undefined;
    issues.push(
      idleByDesign(workload, lookups) ?? {
        code: 'zero-replicas',
        severity,
        message: `${state.idle}, so nothing runs ${mayIdle ? 'it' : 'the version'}.`,
      },
    );
  }
  if (isParked) {
    const message = 'It has 0 replicas, as it had before the command, so only its template was checked.';
    issues.push({ code: 'zero-replicas', severity: 'info', message, nextStep: 'Nothing, if that is intended.' });
  }
  const { oldTerminating } = state;
  if (oldTerminating.length) {
    issues.push({
      code: 'old-pod-terminating',
      pods: oldTerminating,
      message: `Waiting for ${count(oldTerminating.length, 'old pod')} to shut down: ${some(oldTerminating.map((pod) => pod.name))}.`,
    });
  }
  return issues;
}

/** A pod that was deleted to make it pull again is of the current revision, and still runs the old build. */
export function leavingPods(
  { oldTerminating, currentTerminating = [] }: RolloutState,
  { matches, change }: Member,
  cutoff: number,
): readonly Pod[] {
  const wasDeleted = ({ uid }: Pod) => change?.how === 'pods' && change.before?.pods.some((pod) => pod.uid === uid);
  const isOutdated = (pod: Pod) =>
    timeOf(pod.created) < cutoff || wasDeleted(pod) || matches.some((match) => runsOtherVersion(match, pod));
  return [...oldTerminating, ...currentTerminating.filter(isOutdated)];
}
