/** These types describe what is kept of API objects. Recordings store them, so fields are only ever added. */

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

interface CommonStatus {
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
  /** This is the object's controller. */
  owner?: { kind: string; name: string; uid: string };
  /** Whether it has any owner, controller or not. */
  owned?: true;
  /** These are the uids of the owners other than its controller. Some operators set only these. */
  otherOwners?: string[];
  template?: Template;
  spec: Spec;
  status: CommonStatus & MoreStatus;
}

export interface Template {
  /** Equal templates have equal hashes, whatever their `pod-template-hash` labels say. */
  hash: string;
  labels?: Labels;
  containers: Container[];
  /** Image volumes are kept in the shape of containers, and are named `volume:NAME`. */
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
  /** Maps the names of its ports to their numbers. */
  ports?: Readonly<Record<string, number>>;
  /** This is kept for pods only, and only if the liveness probe checks something other than the readiness probe. */
  liveness?: Liveness;
  /** This is kept for pods only. The startup probe cannot stop the container before it has run for this long. */
  startupSeconds?: number;
  /** This is kept for pods only, and only if the container overrides the pod's policy. */
  restartPolicy?: string;
  /** In a pod, these exit codes restart all containers. It is empty if the rule lists the codes that do not. */
  restartsAllOn?: number[];
  /** This is kept for pods only. */
  configMaps?: SettingsUse[];
  /** This is kept for pods only, and older recordings lack it. */
  secrets?: SettingsUse[];
  /** This is kept for templates only. */
  traits?: ContainerTraits;
}

/** Says how a container reads a ConfigMap or a Secret. */
export interface SettingsUse {
  name: string;
  /** This is unset if the container reads all keys. */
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
  /** The container may take this long to stop after the probe has failed for good. */
  grace: number;
}

export interface ContainerTraits {
  sameProbes?: true;
  hasRequests?: true;
  nonRoot?: true;
  privileged?: true;
  /** These are the names of variables that hold a literal secret. Their values are never kept. */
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
    /** These are the names of its PersistentVolumeClaims. */
    claims?: string[];
    readinessGates?: string[];
    /** For a pod with no controller, this is when its images were last written. */
    imagesWritten?: string;
    /** Whether a pod with no controller is done only once it has Succeeded. Older recordings lack this. */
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
  /** The event stands for several with one reason and different messages, and has only the latest message. */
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

/** Returns a condition's reason and message in brackets, to be put at the end of a sentence. */
export function explained(condition: Pick<Condition, 'reason' | 'message'> | undefined): string {
  const words = [condition?.reason, condition?.message].filter(Boolean).join(': ');
  return words && ` (${words})`;
}

/** Returns the time in milliseconds, or 0 if the cluster gave none. */
export function timeOf(timestamp: string | undefined): number {
  return (timestamp && Date.parse(timestamp)) || 0;
}

export function newestFirst(a: KubeObject, b: KubeObject): number {
  return timeOf(b.created) - timeOf(a.created) || (a.name < b.name ? 1 : -1);
}

/** Returns the containers and the image volumes of a template, or of a pod's spec. */
export function imagesIn(holder: Pick<Template, 'containers' | 'imageVolumes'> | undefined): Container[] {
  return holder?.imageVolumes ? [...holder.containers, ...holder.imageVolumes] : (holder?.containers ?? []);
}

export function matchesLabels(selector: LabelSelector, labels: Labels = {}): boolean {
  const read = (key: string) => (Object.hasOwn(labels, key) ? labels[key] : undefined);
  return (
    Object.entries(selector.matchLabels ?? {}).every(([key, value]) => read(key) === value) &&
    (selector.matchExpressions ?? []).every(({ key, operator, values = [] }) => meets(read(key), operator, values))
  );
}

function meets(value: string | undefined, operator: string, values: string[]): boolean {
  if (value === undefined) return operator === 'NotIn' || operator === 'DoesNotExist';
  if (operator === 'In' || operator === 'NotIn') return values.includes(value) === (operator === 'In');
  if (operator === 'Gt') return /^\d+$/.test(value) && Number(value) > Number(values[0]);
  if (operator === 'Lt') return /^\d+$/.test(value) && Number(value) < Number(values[0]);
  return operator === 'Exists';
}
