import type { Code } from '../../model/codes.js';
import type { ApiType, Need, Resource } from '../../model/resource.js';
import type { Advisory, ObjectReport, Status } from '../../types.js';
import type { Clock } from '../clock.js';
import type { Criteria } from '../criteria.js';
import type { Situation } from '../deploy/deploy.js';
import type { Issue } from '../issue.js';
import type { Lookups } from '../lookups.js';
import type { Assessment } from '../status/assessment.js';
import type { Component } from '../status/components.js';

/** Something that is checked beside the rollouts themselves. Like the rest of the judge, it does no I/O. */
export interface Check {
  /** The objects that it needs in the snapshot. Single reads go through `lookups`. */
  feeds?: readonly FeedRequest[];
  /**
   * `always`: it can hold a PASS back. `at-verdict`: it runs once, to explain a verdict. `if-strict`: it only warns, so
   * it has to run before the verdict only where the policy lets warnings block.
   */
  runs: 'always' | 'at-verdict' | 'if-strict';
  /** If `ignore` names this code, all of the check's issues are lifted, errors too, and its reads are saved. */
  ignorableAs?: Code;
  /** The check is evidence enough for a PASS, even if no workload is judged. */
  standsAlone?: boolean;
  /** The check waits for something that changes workloads, so a PASS needs a view of them from after that. */
  needsNewerView?: boolean;
  issues(context: CheckContext): CheckIssue[];
  /** The state of the members that are no workloads. */
  objects?(context: CheckContext): ObjectReport[];
  advisories?(context: CheckContext): Advisory[];
}

/** Makes the check for a run, or nothing if the inputs do not call for it. */
export type CheckFor = (criteria: Criteria, typeNamed: TypeResolver) => Check | undefined | Promise<Check | undefined>;

/** Finds the type that kubectl would take a name for. If there is none, it rejects with an error that names `input`. */
export type TypeResolver = (name: string, input: string) => Promise<ApiType>;

export interface FeedRequest {
  resource: Resource;
  need: Need;
  /** Takes the place of `need` where warnings block, because a feed that is not read could then hide a failure. */
  needIfStrict?: Need;
  /** If this is not set, each of the run's namespaces is read. */
  namespace?: string;
}

export interface CheckContext extends Situation {
  lookups: Lookups;
  clock: Clock;

  /** The run's namespaces. In a run on all namespaces, those of the judged workloads. */
  namespaces: readonly string[];
  assessments: readonly Assessment[];
  components: readonly Component[];
  /** The issues that earlier stages found, and that count against no workload. */
  issues: readonly Issue[];
  /** Something that the inputs name is not found. */
  isAnyMissing: boolean;
  /** Whether every workload is there and done, and no earlier check blocks. */
  isSettled: boolean;
  /** Set once the wait is over. */
  verdict?: Status;
}

export interface CheckIssue extends Issue {
  /** The judged workload that it counts against. Without one it is about the run. */
  workload?: Assessment;
}
