/** What is kept of API objects. Recordings store these shapes, so a field may be added but never changed. */

import type { Fields } from './template/fields.js';

export type Labels = Readonly<Record<string, string>>;

export interface Condition {
  type: string;
  status: string;
  reason?: string;
  message?: string;
  lastTransitionTime?: string;
  lastUpdateTime?: string;
  observedGeneration?: number;
}

export interface CommonStatus {
  conditions?: Condition[];
  observedGeneration?: number | string;
}

export interface KubeObject<Spec = object, MoreStatus = object> {
  name: string;
  namespace: string;
  uid: string;
  generation?: number;
  created?: string;
  deleted?: string;
  labels?: Labels;
  annotations?: Labels;
  /** Its controller. */
  owner?: { kind: string; name: string; uid: string };
  /** Whether it has any owner, controller or not. */
  owned?: true;
  /** The uids of its owners that are not its controller. Some operators set only these. */
  otherOwners?: string[];
  template?: Template;
  spec: Spec;
  status: CommonStatus & MoreStatus;
}

export interface Template {
  /** Equal for equal templates, `pod-template-hash` aside. */
  hash: string;
  labels?: Labels;
  containers: Container[];
  /** In the shape of containers, and named `volume:NAME`. */
  imageVolumes?: Container[];
  /** Older recordings lack them. */
  fields?: Fields;
}

export interface Container {
  name: string;
  image: string;
  role?: 'init' | 'sidecar';
  hasReadinessProbe?: true;
  hasPostStartHook?: true;
  memoryLimit?: string;
  /** The numbers of its named ports. */
  ports?: Readonly<Record<string, number>>;
  /** Only in pods, and only where it checks something other than the readiness probe. */
  liveness?: Liveness;
  /** Only in pods: its startup probe cannot stop it before it has run for this long. */
  startupSeconds?: number;
  /** Only in pods, and only where it has its own, in place of the pod's. */
  restartPolicy?: string;
  /** Only in pods: the exit codes for which a rule of its own restarts all containers. Empty where it names those that do not. */
  restartsAllOn?: number[];
  /** Only in pods. */
  configMaps?: SettingsUse[];
  /** Only in pods. Older recordings lack them. */
  secrets?: SettingsUse[];
  /** Only in templates. */
  traits?: ContainerTraits;
}

/** How a container reads a ConfigMap or a Secret. */
export interface SettingsUse {
  name: string;
  /** Unset where it takes them all. */
  keys?: string[];
  /** A whole volume follows each change. `env`, `envFrom` and a `subPath` are read once, when the container starts. */
  isLive?: true;
}

/** Times are in seconds. */
export interface Liveness {
  delay: number;
  period: number;
  timeout: number;
  failureThreshold: number;
  hasStartupProbe?: true;
  /** How long the container may take to stop once the probe has condemned it. */
  grace: number;
}

export interface ContainerTraits {
  sameProbes?: true;
  hasRequests?: true;
  nonRoot?: true;
  privileged?: true;
  /** Names only: values are never kept. */
  secretEnv?: string[];
}

export interface Termination {
  exitCode: number;
  reason?: string;
  message?: string;
  startedAt?: string;
  finishedAt?: string;
}

export interface ContainerStatus {
  name: string;
  ready: boolean;
  restartCount: number;
  image?: string;
  imageID?: string;
  runningSince?: string;
  /** It runs, and its startup probe has yet to pass. */
  isStarting?: true;
  waiting?: { reason?: string; message?: string };
  terminated?: Termination;
  lastTerminated?: Termination;
}

export type Pod = KubeObject<
  {
    nodeName?: string;
    restartPolicy?: string;
    containers: Container[];
    imageVolumes?: Container[];
    /** The names of its PersistentVolumeClaims. */
    claims?: string[];
    readinessGates?: string[];
    /** When a bare pod's images were last written. */
    imagesWritten?: string;
    /** A bare pod that is done when it has Succeeded. Older recordings lack it, and may end before then. */
    runsOnce?: boolean;
  },
  {
    phase?: string;
    reason?: string;
    message?: string;
    containers: ContainerStatus[];
  }
>;

export type ClusterEvent = KubeObject<{
  aboutUid: string;
  about: string;
  container?: string;
  reason: string;
  message: string;
  count: number;
  /** It stands for events with one reason and many messages, and has only the latest of those. */
  isCombined?: boolean;
  at?: string;
}>;

export interface LabelSelector {
  matchLabels?: Labels;
  matchExpressions?: { key: string; operator: string; values?: string[] }[];
}

export function conditionOf(object: KubeObject, type: string): Condition | undefined {
  return object.status.conditions?.find((each) => each.type === type);
}

export function holds(object: KubeObject, type: string): boolean {
  return conditionOf(object, type)?.status === 'True';
}

/** What a condition says, as the end of a sentence. */
export function explained(condition: Pick<Condition, 'reason' | 'message'> | undefined): string {
  const words = [condition?.reason, condition?.message].filter(Boolean).join(': ');
  return words && ` (${words})`;
}

/** Milliseconds, or 0 where the cluster gave no time. */
export function timeOf(timestamp: string | undefined): number {
  return (timestamp && Date.parse(timestamp)) || 0;
}

export function newestFirst(a: KubeObject, b: KubeObject): number {
  return timeOf(b.created) - timeOf(a.created) || (a.name < b.name ? 1 : -1);
}

/** The containers and the image volumes of a template, or of a pod's spec. */
export function imagesIn(holder: Pick<Template, 'containers' | 'imageVolumes'> | undefined): Container[] {
  return holder?.imageVolumes ? [...holder.containers, ...holder.imageVolumes] : (holder?.containers ?? []);
}
