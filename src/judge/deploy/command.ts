import type { Service } from '../../model/network.js';
import type { KubeObject, Pod, Template } from '../../model/objects.js';
import type { ReceiptAction, Receipts, ReleaseReceipt } from '../../model/receipts.js';
import type { ObjectRef } from '../../types.js';

/** Its times are the cluster's. */
export interface CommandRun {
  startedAt: number;
  /** `elapsed` is the same moment as `at`, in milliseconds since the run began. */
  end?: { at: number; elapsed: number; exitCode: number };
  /** What it said that it applied. Unset until it has ended, and in recordings that are older than receipts. */
  receipts?: Receipts;
  /** Set once a whole view has been read after its end. */
  seenAt?: number;
}

/** The cluster just before the command started. */
export interface Before {
  /** Those that were watched then. Nothing is known of one that was added after the command. */
  namespaces: readonly string[];
  /** By `keyOfWorkload`. */
  workloads: Map<string, WorkloadBefore>;
  /** By namespace and name, with the Ready pods that each selected. */
  services: Map<string, { service: Service; readyPods: readonly Pod[] }>;
  /** By uid. */
  others: Map<string, OtherObject>;
  /** The uids of the pods that have since been evicted, which is no command's doing. */
  evicted: Set<string>;
}

/** A ConfigMap, a Secret, a Service or a route. */
export interface OtherObject {
  kind: string;
  object: KubeObject;
  /** Differs whenever what the object says does. */
  content?: string;
}

export interface WorkloadBefore {
  ref: ObjectRef;
  object: KubeObject;
  template: Template | undefined;
  /** The number of pods that it wanted. */
  wanted: number;
  /** What can hold its rollout back. */
  pauseAndStrategy: string;
  /** Those of its current revision, and those of any. */
  pods: readonly Pod[];
  allPods: readonly Pod[];
  wasHealthy: boolean;
  /** Whether `workloads`, `helm-release` and `selector` took it in. */
  isInScope: boolean;
}

/** How much is known of what the deploy changed. */
export type Stage =
  /** This run does not apply the deploy, so only the inputs say what it is. */
  | 'unseen'
  /** The command has not ended, or the cluster has not been read since. */
  | 'applying'
  /** The command changed no workload, but an operator still may. */
  | 'awaiting-operator'
  /** The changes are complete. A later one is someone else's. */
  | 'final'
  /** No workload changed, so a later change still counts. */
  | 'unchanged';

/** The difference between the cluster before the command and now. */
export interface Changes {
  stage: Stage;
  /** By `keyOfWorkload`, for those that exist. */
  workloads: Map<string, WorkloadChange>;
  /** The same for those that were made or changed, and are gone again. */
  gone: Map<string, WorkloadChange>;
  deleted: WorkloadBefore[];
  /** Those that were made, changed or deleted. */
  others: OtherObject[];
  /** The ConfigMaps among them whose data changed, by namespace and name. */
  settings: Set<string>;
  applied: Applied;
}

/** What the command's receipts stand for in the cluster. It is empty until the command has ended. */
export interface Applied {
  /** By `keyOfWorkload`, with what kubectl last said of each. */
  workloads: Map<string, { ref: ObjectRef; action: ReceiptAction }>;
  /** Those that were deployed to a watched namespace, or may have been. */
  releases: ReleaseReceipt[];
  /** Whether a watched workload belongs to one of them. */
  hasReleaseWorkloads?: boolean;
  /** The workloads and releases that went to no watched namespace. */
  elsewhere: { title: string; namespace?: string }[];
  /** The Jobs that may have come and gone unseen. */
  unseenJobs: { name: string; namespace: string }[];
  /**
   * The receipts name a workload or a release, and are complete: the command itself makes every kubectl or Helm call, and
   * hides no output, as `./deploy.sh` might. Only then can a change be known to be someone else's.
   */
  isAllKnown: boolean;
}

export interface WorkloadChange {
  ref: ObjectRef;
  /** As it was when the change was first seen. */
  object: KubeObject;
  /** `ran`: it is a Job or a bare pod that the command made. `template` stays, even if the template is changed back. */
  how: 'created' | 'template' | 'pods' | 'replicas' | 'pauseAndStrategy' | 'ran';
  before: WorkloadBefore | undefined;
  /** As the command left it. */
  template: Template | undefined;
  /** Where the command set them, and no autoscaler does. */
  replicas?: number;
}
