/** Workloads that run no pods by design. */

import type { KubeObject } from '../../model/objects.js';
import { apiType, keeping, type Resource } from '../../model/resource.js';
import { NODES } from '../../model/surroundings.js';
import type { Issue } from '../issue.js';
import type { Lookups } from '../lookups.js';
import { POLL_SELDOM } from '../timing.js';
import type { Workload } from '../workloads.js';
import { daemonSet } from './kinds/daemonset.js';

type ScaledObject = KubeObject<{
  scaleTargetRef?: { kind?: string; name?: string };
  minReplicaCount?: number;
  idleReplicaCount?: number;
}>;

const SCALED_OBJECTS: Resource<ScaledObject> = {
  ...apiType('keda.sh/v1alpha1', 'ScaledObject'),
  trim: keeping<ScaledObject>(['scaleTargetRef', 'minReplicaCount', 'idleReplicaCount'], []),
};

const OS_LABEL = 'kubernetes.io/os';
const OS_IN_AFFINITY = /^affinity\.nodeAffinity\.required.*\[(?:beta\.)?kubernetes\.io\/os In\]\.values\[(\w+)\]$/;

/**
 * If the cluster shows that a workload is meant to have no pods, gives the note that replaces the error
 * `zero-replicas`.
 */
export function idleByDesign(workload: Workload, lookups: Lookups): Issue | undefined {
  const message = workload.kind === daemonSet ? otherSystem(workload, lookups) : scaledToZero(workload, lookups);
  return message ? { code: 'zero-replicas', severity: 'info', message, nextStep: 'Nothing.' } : undefined;
}

function scaledToZero({ kind, object }: Workload, lookups: Lookups): string | undefined {
  // The list is read again, because a chart may create the ScaledObject a moment after the workload.
  const scaler = lookups
    .list(SCALED_OBJECTS, { namespace: object.namespace, every: POLL_SELDOM })
    ?.find(
      ({ spec: { scaleTargetRef: target, minReplicaCount = 0, idleReplicaCount = minReplicaCount } }) =>
        target?.name === object.name && (target.kind ?? 'Deployment') === kind.name && idleReplicaCount === 0,
    );
  return scaler && `It has 0 replicas, as ScaledObject ${scaler.name} allows, so only its template was checked.`;
}

function otherSystem({ template }: Workload, lookups: Lookups): string | undefined {
  const fields = template?.fields ?? {};
  const selected = fields[`nodeSelector.${OS_LABEL}`] ?? fields[`nodeSelector.beta.${OS_LABEL}`] ?? fields['os.name'];
  const systems = selected ? [selected] : Object.keys(fields).flatMap((field) => OS_IN_AFFINITY.exec(field)?.[1] ?? []);
  // Every cluster has Linux nodes, and any system but Linux and Windows is a typing mistake.
  if (!systems.length || systems.some((each) => each !== 'windows')) return undefined;
  if (lookups.list(NODES)?.some(({ labels }) => labels?.[OS_LABEL] === 'windows')) return undefined;
  return 'It is for Windows and fits no node here, so only its template was checked.';
}
