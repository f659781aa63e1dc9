import { CODES } from '../../model/codes.js';
import { type KubeObject, type Pod, timeOf } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import { apiType, keeping, type Resource } from '../../model/resource.js';
import { blocks, type Issue } from '../issue.js';
import type { DeployedTemplate } from '../journal.js';
import type { Lookups } from '../lookups.js';
import { CLOCK_TOLERANCE } from '../timing.js';
import type { Workload } from '../workloads.js';
import type { RolloutState } from './kinds/kind.js';

/**
 * An autoscaler may keep adding replicas. Once as many are done as the deploy began with, an added pod blocks only if
 * it has a fault. `issues` must not be merged yet, so that each names one pod.
 */
export function allowingForScaling(
  issues: Issue[],
  { current, desired, scalable }: RolloutState,
  deploy: Pick<DeployedTemplate, 'seenAt' | 'replicas'> | undefined,
): Issue[] {
  const needed = Math.max(1, deploy?.replicas ?? desired);
  if (!deploy || !scalable || needed >= desired || scalable.available < needed) return issues;
  const blocking = issues.filter(blocks);
  const troubled = new Set(blocking.flatMap(({ pods = [] }) => pods));
  if (current.filter((pod) => !troubled.has(pod)).length < needed) return issues;

  const isAdded = (pod: Pod) => timeOf(pod.created) >= deploy.seenAt - CLOCK_TOLERANCE;
  const isStarting = ({ code, pods: [pod] = [] }: Issue) =>
    pod !== undefined &&
    isAdded(pod) &&
    CODES[code].scaling === 'pod' &&
    !hasFailed(pod) &&
    !(code === 'liveness-probe-failing' && isReady(pod));
  const kept = issues.filter(
    (issue) => !blocks(issue) || !(CODES[issue.code].scaling === 'count' || isStarting(issue)),
  );
  if (kept.length === issues.length) return issues;
  const message = `It is being scaled from ${needed} to ${desired} replicas. The added pods are not waited for.`;
  return [...kept, { code: 'being-scaled', severity: 'info', message }];
}

function hasFailed(pod: Pod): boolean {
  return pod.status.containers.some(({ restartCount, terminated }) => restartCount > 0 || terminated?.exitCode);
}

type Autoscaler = KubeObject<{ scaleTargetRef?: { apiVersion?: string; kind?: string; name?: string } }>;

/** KEDA also scales through a HorizontalPodAutoscaler. */
export const AUTOSCALERS: Resource<Autoscaler> = {
  ...apiType('autoscaling/v2', 'HorizontalPodAutoscaler'),
  trim: keeping<Autoscaler>(['scaleTargetRef'], []),
};

export function scales({ namespace, spec: { scaleTargetRef } }: Autoscaler, { kind, object }: Workload): boolean {
  return (
    namespace === object.namespace && scaleTargetRef?.kind === kind.resource.kind && scaleTargetRef.name === object.name
  );
}

/** Undefined until the autoscalers are read, or if they cannot be read. */
export function isAutoscaled(workload: Workload, lookups: Lookups): boolean | undefined {
  return lookups.list(AUTOSCALERS, { namespace: workload.object.namespace })?.some((each) => scales(each, workload));
}
