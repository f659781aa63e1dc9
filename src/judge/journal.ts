import { blameOrder, CODES } from '../model/codes.js';
import type { Fingerprints } from '../model/config-maps.js';
import type { Pod, Template } from '../model/objects.js';
import type { LogRead } from '../model/reads.js';
import type { ObjectRef, WorkloadReport } from '../types.js';
import type { Before, Changes, CommandRun } from './deploy/command.js';
import type { Issue } from './issue.js';
import type { Match } from './versions/match.js';

/**
 * What this run has seen, where the snapshot only shows how things stand. It is plain and bounded data, written by
 * engine/journal/ from the same changes as the snapshot, so a replay has the same journal. The judge only reads it.
 */
export interface Journal {
  /** By pod uid, while the pod exists. */
  pods: Map<string, PodHistory>;
  /** By workload uid, while the workload is judged. */
  workloads: Map<string, WorkloadHistory>;
  /** The latest workloads that were deleted while they were failing, as happens to a failed first install. */
  removed: WorkloadHistory[];
  /** The pods that their node evicted or rejected, by `revisionKey`. The snapshot does not hold them. */
  deaths: Map<string, Deaths>;
  /** The crashes that do not count: a container's by `containerKey`, and those of replaced pods by `revisionKey`. */
  ignoredCrashes: Map<string, IgnoredCrashes>;
  /** By namespace and name, the versions of a ConfigMap that this run has seen, oldest first. */
  settings: Map<string, readonly SettingsVersion[]>;
  /** By uid, the latest of an object's `milestones`, oldest first. */
  milestones: Map<string, string[]>;
  /** The uids of objects that stay in the snapshot as evidence when the cluster removes them. */
  kept: Set<string>;
  /** The issues whose grace period is running. */
  stalls: Map<string, Stall>;
  /** The latest answer to each single read, by its key. */
  answers: Map<string, Answer>;
  /** Logs to fetch while their pods still exist, by container or by Job. */
  logs: Map<string, SavedLog>;
  /** By feed key. */
  feeds: Map<string, FeedState>;
  /** A feed has failed or is polled, so an object may have come and gone unseen. */
  mayHaveMissedChanges?: boolean;
  /** The deploy command, once it has started. */
  command?: CommandRun;
  /** Under `run`: the cluster before the command, and what has changed since. */
  before?: Before;
  changes?: Changes;
}

/** A feed is `pending` until it first answers. */
export type FeedState = 'pending' | 'read' | 'unreadable';

export interface Answer<T = unknown> {
  /** Undefined where the read is not allowed or failed. */
  value: T | undefined;
  /** The cluster's time. */
  at: number;
}

export interface SavedLog {
  pod: Pod;
  container: string;
  reads: LogRead[];
}

export interface PodHistory {
  /** When this run saw it turn Ready, or start a container while Ready. */
  upSeenAt?: number;
  /** By container: the cause of a pull back-off, from an earlier state that gave it. */
  pullErrors?: Record<string, string>;
}

export interface Deaths {
  /** By pod uid, when each died of a fault of its own. Only the latest few thousand are kept. */
  own: Map<string, number>;
  /** The latest of those pods. If there is none, the latest pod that a node rejected for another reason. */
  latest: Pod;
}

export interface IgnoredCrashes {
  /** The number of ignored crashes, counted from the first. */
  crashes: number;
  /** Ends the sentence "They came …". */
  when: string;
}

export interface SettingsVersion {
  writtenAt: number;
  /** The cluster's time when this run first saw it. */
  seenAt: number;
  /** Unset where only its metadata was read. */
  fingerprints?: Fingerprints;
}

export interface WorkloadHistory {
  ref: ObjectRef;
  components: string[];
  timeline: WorkloadReport['timeline'];
  /** What has gone wrong since the deploy arrived, oldest first. */
  causes: Map<string, PastCause>;
  /** The hashes of the templates that it has had. */
  templates: readonly string[];
  /** The latest template that was as expected, and the one before it. */
  deploy?: DeployedTemplate;
  previous?: DeployedTemplate;
  /** Absent until it has served: a first install has no outage. */
  outage?: Outage;
}

/** The time in which a workload wanted pods and had none Ready. */
export interface Outage {
  /** The cluster's time when the present outage was first seen. */
  since?: number;
  /** The milliseconds of the outages that are over. */
  earlier: number;
}

export interface DeployedTemplate {
  hash: string;
  template: Template;
  /** What was expected of its containers. */
  matches: readonly Match[];
  /** The cluster's time when this run first saw it. */
  seenAt: number;
  /** Whether it also had every other field that the rendered files give. */
  isAsRendered: boolean;
  /** The replicas wanted when its controller had first acted on it. */
  replicas?: number;
  /** The hashes of the templates before this one, and the images of the old pods. */
  earlierTemplates: readonly string[];
  oldImages: readonly string[];
}

interface PastCause {
  issue: Issue;
  /** The hash of the template that had the issue. */
  template: string | undefined;
  /**
   * `present`: it is in the latest judgement. `overcome`: its pod recovered. `left`: its pod or template was replaced
   * first.
   */
  state: 'present' | 'overcome' | 'left';
  /** Whether the issue came back after its pod had recovered. */
  hasRecurred: boolean;
}

/** An issue whose grace period is running. Its times are milliseconds since the run began. */
export interface Stall {
  since: number;
  goneAt?: number;
  revision: string | undefined;
  /** The furthest that the rollout has come. A pod that keeps turning Ready and back does not advance these. */
  progressCounters: number[];
}

export function newJournal(): Journal {
  return {
    pods: new Map(),
    workloads: new Map(),
    removed: [],
    deaths: new Map(),
    ignoredCrashes: new Map(),
    settings: new Map(),
    milestones: new Map(),
    kept: new Set(),
    stalls: new Map(),
    answers: new Map(),
    feeds: new Map(),
    logs: new Map(),
  };
}

/** Whether an earlier trouble may still matter, because nothing shows that it has been overcome. */
export function isOpen({ issue, state, hasRecurred }: PastCause): boolean {
  const hasRestarted = issue.pods?.some((pod) =>
    pod.status.containers.some((each) => each.terminated ?? each.lastTerminated),
  );
  return state !== 'overcome' || hasRecurred || Boolean(CODES[issue.code].relapses && hasRestarted);
}

/** Why a template was failing, if it was. */
export function whyFailing(history: WorkloadHistory, template: string): Issue | undefined {
  const open = [...history.causes.values()].filter((cause) => cause.template === template && isOpen(cause));
  return open.map((cause) => cause.issue).sort(blameOrder)[0];
}
