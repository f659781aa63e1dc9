import type { Times } from '../clock.js';
import type { Criteria } from '../criteria.js';
import type { Issue } from '../issue.js';
import type { WorkloadHistory } from '../journal.js';
import type { RevisionContext, RolloutState } from '../status/kinds/kind.js';
import type { VersionCheck } from '../versions/versions.js';
import type { Selected } from './members.js';

/** One workload, with all that is known of it before its arrival is decided. */
export interface Subject extends Selected {
  state: RolloutState;
  versions: readonly VersionCheck[];
  history: WorkloadHistory | undefined;
  context: RevisionContext;
  criteria: Criteria;
  times: Times;
}

/** One input's word on a workload. */
export interface Word {
  /** `unsure`: it is awaited, but what runs may be the deploy all the same, so its troubles are worth remembering. */
  arrival: 'awaited' | 'unsure' | 'arrived';
  issues: Issue[];
}

/** Nothing where its input is not given, or is met. */
export type Source = (subject: Subject) => Word | undefined;

export function awaited(...issues: Issue[]): Word {
  return { arrival: 'awaited', issues };
}
