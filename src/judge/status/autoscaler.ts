import type { KubeObject } from '../../model/objects.js';
import { apiType, keeping, type Resource } from '../../model/resource.js';
import type { Lookups } from '../lookups.js';
import type { Workload } from '../workloads.js';

type Autoscaler = KubeObject<{ scaleTargetRef?: { kind?: string; name?: string } }>;

/** KEDA makes one of these too. */
export const AUTOSCALERS: Resource<Autoscaler> = {
  ...apiType('autoscaling/v2', 'HorizontalPodAutoscaler'),
  trim: keeping<Autoscaler>(['scaleTargetRef'], []),
};

export function scales({ namespace, spec: { scaleTargetRef } }: Autoscaler, { kind, object }: Workload): boolean {
  return (
    namespace === object.namespace && scaleTargetRef?.kind === kind.resource.kind && scaleTargetRef.name === object.name
  );
}

/** Undefined until the autoscalers are read, and where they cannot be. */
export function isAutoscaled(workload: Workload, lookups: Lookups): boolean | undefined {
  return lookups.list(AUTOSCALERS, { namespace: workload.object.namespace })?.some((each) => scales(each, workload));
}
