import type { Times } from '../clock.js';
import type { Criteria, RenderedWorkload } from '../criteria.js';
import type { Issue } from '../issue.js';
import type { WorkloadHistory } from '../journal.js';
import type { RevisionContext, RolloutState } from '../status/kinds/kind.js';
import type { Match } from '../versions/match.js';
import type { VersionCheck } from '../versions/versions.js';
import type { Workload } from '../workloads.js';
import type { Changes, WorkloadChange } from './command.js';

export interface Member extends Workload {
  matches: readonly Match[];
  required: boolean;
  /** What the rendered files say of it. */
  written?: RenderedWorkload;
  /** No input names it or its version, and others run beside it. */
  mayIdle?: boolean;
  /** Under `run`: what the command did to it, and how far the command has come. */
  change?: WorkloadChange;
  stage?: Changes['stage'];
}

export interface Arrival {
  state: 'awaited' | 'arrived' | 'replaced';
  /** It has arrived, or may have. The journal then remembers its template and its troubles as the deploy's. */
  mayBeDeploy: boolean;
  /** Whether its template has all that the rendered files give. False without them. */
  isAsRendered: boolean;
}

/** One workload, with all that is known of it before its arrival is decided. */
export interface InspectedMember extends Member {
  state: RolloutState;
  versions: readonly VersionCheck[];
  history: WorkloadHistory | undefined;
  context: RevisionContext;
  criteria: Criteria;
  times: Times;
}

/** One input's word on a workload. */
export interface ArrivalSignal {
  /** `unsure`: it is awaited, but what runs may be the deploy all the same, so its troubles are worth remembering. */
  arrival: 'awaited' | 'unsure' | 'arrived';
  issues: Issue[];
}

/** Nothing where its input is not given, or is met. */
export type ArrivalRule = (member: InspectedMember) => ArrivalSignal | undefined;

export function awaited(...issues: Issue[]): ArrivalSignal {
  return { arrival: 'awaited', issues };
}
