import type { WorkloadReport } from '../types.js';

/**
 * What this run has seen, where the snapshot only shows how things stand. It is plain and bounded data, written by
 * engine/journal/ from the same changes as the snapshot, so a replay has the same journal. The judge only reads it.
 */
export interface Journal {
  /** By pod uid, while the pod exists. */
  pods: Map<string, PodHistory>;
  /** By workload uid, while the workload is judged. */
  workloads: Map<string, WorkloadHistory>;
  /** The uids of objects that stay in the snapshot as evidence when the cluster removes them. */
  kept: Set<string>;
  /** The issues whose grace period is running. */
  stalls: Map<string, Stall>;
  /** The latest answer to each single read, by its key. */
  answers: Map<string, Answer>;
  /** By feed key. */
  feeds: Map<string, FeedState>;
}

/** A feed is `pending` until it first answers. */
export type FeedState = 'pending' | 'read' | 'unreadable';

export interface Answer<T = unknown> {
  /** Undefined where the read is not allowed or failed. */
  value: T | undefined;
  /** The cluster's time. */
  at: number;
}

export interface PodHistory {
  /** When this run saw it turn Ready, or start a container while Ready. */
  upSeenAt?: number;
  /** By container: the cause of a pull back-off, from an earlier state that gave it. */
  pullErrors?: Record<string, string>;
}

export interface WorkloadHistory {
  timeline: WorkloadReport['timeline'];
}

/** Its times are milliseconds since the run began. */
export interface Stall {
  since: number;
  goneAt?: number;
  revision: string | undefined;
  /** The furthest that the rollout has come, so that a flapping pod is no movement. */
  marks: number[];
}

export function newJournal(): Journal {
  return {
    pods: new Map(),
    workloads: new Map(),
    kept: new Set(),
    stalls: new Map(),
    answers: new Map(),
    feeds: new Map(),
  };
}
