import { argoRollout } from '../status/kinds/argo-rollout.js';
import { REPLICA_SETS } from '../status/kinds/revisions.js';
import { POLL_OFTEN } from '../timing.js';
import { refOf, workloadsIn } from '../workloads.js';
import type { CheckFor, CheckIssue } from './check.js';

/**
 * A Rollout with a `workloadRef` may have its template from a ReplicaSet, which a first look at a large namespace
 * leaves out. No version selects the Rollout then, so a PASS has to wait for the whole list.
 */
export const borrowedTemplatesCheck: CheckFor = ({ kinds, selector }) => {
  if (!kinds.includes(argoRollout)) return undefined;
  return {
    runs: 'always',
    issues: ({ view, lookups, isSettled }) =>
      (isSettled ? workloadsIn(view, { kinds: [argoRollout], selector }) : []).flatMap((workload): CheckIssue[] => {
        const { kind, object, template } = workload;
        const source = template ? undefined : kind.templateSource?.(object);
        if (source?.resource !== REPLICA_SETS) return [];
        const which = { namespace: object.namespace, name: source.name, every: POLL_OFTEN };
        const message = `Its template is in ReplicaSet/${source.name}, which has not been read yet.`;
        return lookups.list(REPLICA_SETS, which)?.length
          ? [{ code: 'not-observed', object: refOf(workload), message }]
          : [];
      }),
  };
};
