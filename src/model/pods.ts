import type { V1ContainerStateTerminated, V1ContainerStatus, V1Pod } from '@kubernetes/client-node';
import { type Condition, type Container, type ContainerStatus, holds, type Pod, type Termination } from './objects.js';
import { apiType, type Resource } from './resource.js';
import { trimTemplate } from './template/template.js';
import { pick, type RawObject, trimContainers, trimImageVolumes, trimObject, type Wire } from './trim.js';

const POD_CONTROLLERS = ['ReplicaSet', 'StatefulSet', 'DaemonSet', 'Job', 'ReplicationController', 'Node'];
const STANDARD_CONDITIONS = new Set(['Initialized', 'ContainersReady', 'PodReadyToStartContainers']);

export const PODS: Resource<Pod> = {
  ...apiType('v1', 'Pod'),
  trim: trimPod,
  indexKeys: (pod) =>
    pod.owner ? [ownerNameKey(pod.namespace, pod.owner.kind, pod.owner.name.replace(/-[^-]*$/, ''))] : [],
  outlivesRemoval: (pod, isKept) => isFinished(pod) && pod.owner !== undefined && isKept(pod.owner.uid),
};

/** This key finds pods whose owner is gone. `stem` is the owner's name without its last part. */
export function ownerNameKey(namespace: string, ownerKind: string, stem: string): string {
  return `stem:${namespace}/${ownerKind}/${stem}`;
}

export function isFinished(pod: Pod): boolean {
  return pod.status.phase === 'Succeeded' || pod.status.phase === 'Failed';
}

export function isReady(pod: Pod): boolean {
  return holds(pod, 'Ready');
}

export function statusOf(pod: Pod, container: string): ContainerStatus | undefined {
  return pod.status.containers.find((each) => each.name === container);
}

function trimPod(raw: RawObject): Pod {
  const { metadata, spec, status } = raw as Wire<V1Pod>;
  const pod: Pod = trimObject(
    raw,
    {
      nodeName: spec?.nodeName,
      restartPolicy: spec?.restartPolicy,
      containers: trimContainers(spec, false),
      imageVolumes: trimImageVolumes(spec),
      claims: claimsOf(raw as Wire<V1Pod>),
      readinessGates: spec?.readinessGates?.map((gate) => gate.conditionType),
    },
    {
      phase: status?.phase,
      reason: status?.reason,
      message: status?.message,
      conditions: status?.conditions
        ?.filter((each) => !STANDARD_CONDITIONS.has(each.type))
        .map((each) => pick<Condition>(each, ['type', 'status', 'reason', 'message', 'lastTransitionTime'])),
      containers: [...(status?.initContainerStatuses ?? []), ...(status?.containerStatuses ?? [])].map(trimStatus),
    },
  );
  // Any other pod is judged by the template of the workload that owns it.
  if (!pod.owner || !POD_CONTROLLERS.includes(pod.owner.kind)) {
    pod.template = trimTemplate({ metadata, spec });
    pod.spec.runsOnce = (spec?.restartPolicy ?? 'Always') !== 'Always';
    const writes = metadata?.managedFields?.filter(
      (each) => !each.subresource && JSON.stringify(each).includes('"f:image"'),
    );
    pod.spec.imagesWritten = writes
      ?.map((each) => each.time)
      .sort()
      .at(-1);
  }
  return pod;
}

function claimsOf({ metadata, spec }: Wire<V1Pod>): string[] | undefined {
  const claims = spec?.volumes?.flatMap(({ name, ephemeral, persistentVolumeClaim }) =>
    ephemeral ? `${metadata?.name}-${name}` : (persistentVolumeClaim?.claimName ?? []),
  );
  return claims?.length ? claims : undefined;
}

function trimStatus({
  name,
  ready,
  started,
  restartCount,
  image,
  imageID,
  state,
  lastState,
}: Wire<V1ContainerStatus>): ContainerStatus {
  return {
    name,
    ready,
    restartCount: restartCount ?? 0,
    image,
    imageID,
    runningSince: state?.running?.startedAt,
    isStarting: state?.running && started === false ? true : undefined,
    waiting: state?.waiting,
    terminated: trimTermination(state?.terminated),
    lastTerminated: trimTermination(lastState?.terminated),
  };
}

function trimTermination(state: Wire<V1ContainerStateTerminated> | undefined): Termination | undefined {
  return state && pick<Termination>(state, ['exitCode', 'reason', 'message', 'startedAt', 'finishedAt']);
}

/** A service mesh may inject its proxy in front of the application's container. */
const MESH_PROXY = /^(linkerd-proxy|istio-proxy|kuma-sidecar|consul-dataplane)$/;

/** Returns the application's own container, for a message that can name only one. */
export function mainContainerOf({ spec }: Pod): Container | undefined {
  const containers = spec.containers.filter(({ role }) => !role);
  return containers.find(({ name }) => !MESH_PROXY.test(name)) ?? containers[0];
}

/** Whether the runtime could not start the container. The message is then the runtime's own. */
export function failedInRuntime({ reason }: Termination): boolean {
  return reason === 'StartError' || reason === 'ContainerCannotRun';
}

/** Returns the latest run that has ended. */
export function lastRunOf(status: ContainerStatus): Termination | undefined {
  return status.terminated ?? status.lastTerminated;
}

/** Whether `RestartAllContainers` ended this run. It overwrites the last run of every container, the failed one too. */
export function isRestartOfAll(run: Termination | undefined): boolean {
  return run?.reason === 'RestartingAllContainers';
}

/** Whether the run that failed is the one before the current. */
export function failedInPreviousRun(status: ContainerStatus): boolean {
  return !status.terminated && status.lastTerminated !== undefined;
}

export function hasRun(status: ContainerStatus | undefined): status is ContainerStatus {
  return Boolean(status?.runningSince ?? status?.terminated ?? status?.lastTerminated);
}
