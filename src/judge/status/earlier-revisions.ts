import { Snapshot } from '../../model/snapshot.js';
import type { Workload } from '../workloads.js';
import type { RevisionContext, RevisionOf } from './kinds/kind.js';
import { REPLICA_SETS } from './kinds/revisions.js';

/** The revision that the current one took over from, if the cluster still has it. */
export function previousRevision(workload: Workload, context: RevisionContext): RevisionOf | undefined {
  return earlierRevisions(workload, context)[0];
}

/** All revisions but the current one, the latest first. */
export function earlierRevisions({ kind, object }: Workload, { view, lookups }: RevisionContext): RevisionOf[] {
  const revisions = kind.revisions?.(object, { view, lookups }) ?? [];
  const isLacking = revisions.length === 1 && (revisions[0]?.number ?? 0) > 1;
  // A first look at a large namespace lists only the ReplicaSets that have pods.
  const all =
    isLacking && kind.needs?.includes(REPLICA_SETS) && lookups.list(REPLICA_SETS, { namespace: object.namespace });
  if (!all) return earlierAmong(revisions);
  const fuller = new Snapshot();
  for (const each of all) if (each.owner?.uid === object.uid) fuller.put(REPLICA_SETS, each);
  return earlierAmong(kind.revisions?.(object, { view: fuller, lookups }) ?? []);
}

function earlierAmong(revisions: readonly RevisionOf[]): RevisionOf[] {
  return revisions.filter((each) => !each.isCurrent).sort((a, b) => b.number - a.number);
}
