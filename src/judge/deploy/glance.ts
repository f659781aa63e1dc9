import { isReady } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import type { Journal } from '../journal.js';
import { Lookups } from '../lookups.js';
import type { RolloutState } from '../status/kinds/kind.js';
import type { Workload } from '../workloads.js';

/** What its kind says of a workload that is not judged. No read is made for it. */
export function glanceAt({ kind, object }: Workload, view: View, journal: Journal): RolloutState {
  return kind.inspect(object, { view, lookups: new Lookups(journal), startedAt: 0, runsExpected: () => true });
}

export function looksHealthy({ issues, current, probablyCurrent = [] }: RolloutState): boolean {
  return issues.every(({ severity }) => severity) && [...current, ...probablyCurrent].every(isReady);
}
