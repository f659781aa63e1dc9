import type { Read } from '../../model/reads.js';
import type { Receipts } from '../../model/receipts.js';
import type { View } from '../../model/snapshot.js';
import type { Times } from '../clock.js';
import type { Criteria, RenderedWorkload } from '../criteria.js';
import type { Issue } from '../issue.js';
import type { Journal, WorkloadHistory } from '../journal.js';
import type { RevisionContext, RolloutState } from '../status/kinds/kind.js';
import type { Match } from '../versions/match.js';
import type { VersionCheck } from '../versions/versions.js';
import type { Workload } from '../workloads.js';
import type { Before, Changes, Stage, WorkloadChange } from './command.js';
import type { Unfound } from './narrowing.js';
import type { DeployObjects } from './objects.js';
import type { Window } from './window.js';

/**
 * What the run is about. The inputs and the deploy command both go into it, so code outside this folder need not ask
 * where it came from. `members.ts` says why a workload belongs to it, and `arrival.ts` whether it has reached one.
 */
export interface Deploy {
  /** The workloads that the verdict depends on. */
  members: Member[];
  /** Its other objects, such as a Certificate or a database. */
  objects: DeployObjects;
  /** The other workloads in scope, each with the reason why it is no member. */
  leftOut: (Workload & { reason: string })[];
  /** By `keyOfWorkload`, those that someone else has changed meanwhile. */
  bystanders: ReadonlySet<string>;
  /** What the inputs name, and no workload answers to. */
  missingWorkloads: Unfound[];
  /** The components of workloads that `workloads` or `helm-release` leaves out. */
  narrowedOut: ReadonlySet<string>;
  window: Window;
  stage: Stage;
  /** The cluster before the deploy, and what it has changed since. Unset where the run did not see it being applied. */
  before?: Before;
  changes?: Changes;
  /** What its command said that it applied. */
  receipts?: Receipts;
  /** The single reads that it takes to tell the members. */
  reads: Read[];
  /** Whether it has reached every member, and nothing is still delivering it. False until the checks have run. */
  hasArrived: boolean;
}

/** Why a workload is judged. */
export interface Tie {
  /** Ends the sentence "It is judged because …". */
  reason: string;
  /**
   * `input`: an input names it or its version. `receipt`: the command applied it. `applied-unchanged`: the same, but the
   * command changed only other workloads. `change`: it changed while the command ran, or goes with what did. `owner`:
   * with no command, an object of the deploy owns it. `none`: it is judged only because nothing else could be.
   */
  basis: 'input' | 'receipt' | 'applied-unchanged' | 'change' | 'owner' | 'none';
}

/** Earlier versions of kube-rollcall did not judge such a workload. It only has to be healthy, so that what they passed still passes. */
export function isJudgedForHealthOnly({ basis }: Tie): boolean {
  return basis === 'applied-unchanged' || basis === 'owner';
}

/** A workload that belongs to the deploy. */
export interface Member extends Workload, Tie {
  /** Which component each of its containers is, and the version that is expected of it. */
  matches: readonly Match[];
  /** An input names it, so it has to exist and to run. */
  required: boolean;
  /** What the rendered files say of it. */
  written?: RenderedWorkload;
  /** It may have zero replicas, because no input names it or its version, and other workloads run beside it. */
  mayIdle?: boolean;
  /** It wants no replicas, and wanted none before the command. */
  isParked?: boolean;
  /** What the deploy was seen to do to it. */
  change?: WorkloadChange;
}

/** All that a rule may look at. */
export interface Situation {
  view: View;
  journal: Journal;
  criteria: Criteria;
  times: Times;
  deploy: Deploy;
}

/** Whether the deploy has reached one member. */
export interface Arrival {
  state: 'awaited' | 'arrived' | 'replaced';
  /** It has arrived, or may have. The journal then remembers its template and its troubles as the deploy's. */
  mayBeDeploy: boolean;
  /** Whether its template has all that the rendered files give. False without them. */
  isAsRendered: boolean;
}

/** A member with all that is known of it before its arrival is decided. */
export interface InspectedMember extends Member, Pick<Situation, 'criteria' | 'deploy'> {
  state: RolloutState;
  versions: readonly VersionCheck[];
  history: WorkloadHistory | undefined;
  context: RevisionContext;
}

/** Whether one input shows that the new version was applied to a member. */
export interface ArrivalSignal {
  /** `unsure`: it is awaited, but what runs may be the deploy all the same, so its troubles are worth remembering. */
  arrival: 'awaited' | 'unsure' | 'arrived';
  issues: Issue[];
}

/** Gives no signal where its input is not given, or is met. */
export type ArrivalRule = (member: InspectedMember) => ArrivalSignal | undefined;

export function awaited(...issues: Issue[]): ArrivalSignal {
  return { arrival: 'awaited', issues };
}

/** Whether more of the deploy may follow, because its command has yet to start or to end. */
export function isBeingApplied({ stage, window }: Deploy): boolean {
  return stage === 'applying' && window.appliedUntil === undefined;
}
