import type { Pod } from '../../model/objects.js';
import { isFinished, PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { count, some } from '../../text/words.js';
import type { CheckFor, CheckIssue } from '../checks/check.js';
import { REPLICA_SETS } from '../status/kinds/revisions.js';
import type { WorkloadBefore } from './changes.js';

/** A workload that the command deleted is done when its pods are gone. */
export const deletedCheck: CheckFor = ({ wrapsCommand, ignoreTerminatingPods }) => {
  if (!wrapsCommand || ignoreTerminatingPods) return undefined;
  return {
    runs: 'always',
    issues: ({ journal, view }) =>
      (journal.difference?.deleted ?? []).flatMap((workload): CheckIssue[] => {
        const pods = podsLeftOf(workload, view);
        const message = `It was deleted, and its code still runs in ${count(pods.length, 'pod')}: ${some(pods.map(({ name }) => name))}.`;
        return pods.length ? [{ code: 'old-pod-terminating', object: workload.ref, pods, message, gist: '' }] : [];
      }),
  };
};

/** Pods that were orphaned on purpose stay for ever. */
function podsLeftOf({ allPods }: WorkloadBefore, view: View): Pod[] {
  const isOrphan = ({ owner, namespace }: Pod) => {
    const revision = owner && view.named(REPLICA_SETS, namespace, owner.name);
    return !owner || (revision !== undefined && !revision.owner);
  };
  return allPods.flatMap(({ namespace, name, uid }) => {
    const pod = view.named(PODS, namespace, name);
    return pod?.uid === uid && !isFinished(pod) && (pod.deleted || !isOrphan(pod)) ? [pod] : [];
  });
}
