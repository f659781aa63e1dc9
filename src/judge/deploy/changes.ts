/** What the journal keeps of a wrapped command's doing. engine/journal/command.ts writes it. */

import type { Service } from '../../model/network.js';
import type { Pod, Template } from '../../model/objects.js';
import type { ObjectRef } from '../../types.js';
import { deployedObject, type Workload } from '../workloads.js';

/** How long an operator gets to act on a command that changed no workload itself. */
export const OPERATOR_AWAITED = 10_000;

/** The kinds that come and go by themselves. */
export const RUNS = ['Job', 'Pod'];

/** The cluster just before the command started. */
export interface Before {
  /** By `keyOfWorkload`. */
  workloads: Map<string, WorkloadBefore>;
  /** By namespace and name, with the Ready pods that each selected. */
  services: Map<string, { service: Service; readyPods: readonly Pod[] }>;
  /** The content of each ConfigMap, Service and route, by its uid. */
  others: Map<string, string>;
  /** The uids of the pods that have since been evicted, which is no command's doing. */
  evicted: Set<string>;
}

export interface WorkloadBefore {
  ref: ObjectRef;
  uid: string;
  template: Template | undefined;
  /** The number of pods that it wanted. */
  wanted: number;
  /** What can hold its rollout back. */
  brakes: string;
  /** Those of its current revision, and those of any. */
  pods: readonly Pod[];
  allPods: readonly Pod[];
  wasHealthy: boolean;
  /** Whether `workloads`, `helm-release` and `selector` took it in. */
  isInScope: boolean;
}

export interface Difference {
  /**
   * `running`: the command has not ended, or what it left is not read yet. `operator`: it changed no workload, and an
   * operator may. `closed`: the changes are final. `open`: none came, so all is judged and later ones still count.
   */
  stage: 'running' | 'operator' | 'closed' | 'open';
  /** By `keyOfWorkload`, for those that exist. */
  changes: Map<string, WorkloadChange>;
  deleted: WorkloadBefore[];
  /** The ConfigMaps whose data it changed, by namespace and name. */
  settings: Set<string>;
  /** Whether it made something that is gone again, or changed a ConfigMap, a Service or a route. */
  hasDoneMore: boolean;
}

export interface WorkloadChange {
  ref: ObjectRef;
  /** `ran`: it is a Job or a bare pod that the command made. `template` also where that was changed back. */
  how: 'created' | 'template' | 'pods' | 'replicas' | 'brakes' | 'ran';
  before: WorkloadBefore | undefined;
  /** As the command left it. */
  template: Template | undefined;
  /** Where the command set them, and no autoscaler does. */
  replicas?: number;
}

export function keyOfWorkload(workload: Workload): string {
  const { namespace, name } = deployedObject(workload);
  return keyOfRef({ kind: workload.kind.name, namespace, name });
}

export function keyOfRef({ kind, namespace, name }: ObjectRef): string {
  return `${kind}/${namespace}/${name}`;
}

/** Under Flagger it is the target's, which the primary follows later. */
export function deployedTemplate({ target, template }: Workload): Template | undefined {
  return target ? target.template : template;
}

/** Jobs and pods do not count, so that a repeated deploy with a hook is still judged whole. */
export function hasChangedWorkload({ changes, deleted }: Difference): boolean {
  return deleted.length > 0 || [...changes.values()].some(({ how }) => how !== 'ran');
}

/** Whether it is still unknown what the deploy is. */
export function isPending(difference: Difference | undefined): boolean {
  return difference?.stage !== 'closed' && difference?.stage !== 'open';
}
