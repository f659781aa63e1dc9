import type {
  V1Container,
  V1ObjectMeta,
  V1PodSpec,
  V1PodTemplateSpec,
  V1Probe,
  V1Volume,
  V1VolumeMount,
} from '@kubernetes/client-node';
import type { Container, ContainerTraits, KubeObject, Liveness, SettingsUse } from './objects.js';

/** Gives a type as JSON carries it. The client's types have a Date wherever the API sends text. */
export type Wire<T> = T extends Date ? string : T extends object ? { [K in keyof T]: Wire<T[K]> } : T;

export interface RawObject {
  apiVersion?: string;
  kind?: string;
  metadata?: Wire<V1ObjectMeta>;
  spec?: Record<string, unknown>;
  status?: Record<string, unknown>;
}

export type RawTemplate = Wire<V1PodTemplateSpec>;

// Only these annotations are kept. Others, such as last-applied-configuration, can hold env values.
const KEPT_ANNOTATIONS = [
  'deployment.kubernetes.io/revision',
  'deployment.kubernetes.io/revision-history',
  'deprecated.daemonset.template.generation',
  'cronjob.kubernetes.io/instantiate',
  'scale-down-deadline',
  'argocd.argoproj.io/tracking-id',
  'autopilot.gke.io/resource-adjustment',
  'helm.sh/hook',
  'meta.helm.sh/release-name',
  'meta.helm.sh/release-namespace',
  'openshift.io/deployment.phase',
  'rollout.argoproj.io/revision',
];

export const SECRET_NAME =
  /(^|[_.-])(\w*PASS(WORD|WD|PHRASE)|PASS|SECRET|TOKEN|CREDENTIALS?|(API|ACCESS|PRIVATE|SECRET)_?KEY)$/i;

export function pick<T extends object>(from: object | undefined, keys: readonly (keyof T & string)[]): T {
  const kept: Record<string, unknown> = {};
  for (const key of keys) {
    const value = (from as Record<string, unknown> | undefined)?.[key];
    if (value !== undefined && value !== null) kept[key] = value;
  }
  return kept as T;
}

export function trimObject<Spec, Status>(raw: RawObject, spec: Spec, status: Status & KubeObject['status']) {
  const metadata = raw.metadata ?? {};
  const name = String(metadata.name ?? '');
  const namespace = String(metadata.namespace ?? '');
  const owner = metadata.ownerReferences?.find((each) => each.controller);
  const otherOwners = metadata.ownerReferences?.filter((each) => each !== owner).map(({ uid }) => uid);
  const object: KubeObject<Spec, Status> = {
    name,
    namespace,
    uid: metadata.uid ?? `${raw.kind}/${namespace}/${name}`,
    generation: metadata.generation,
    created: metadata.creationTimestamp,
    deleted: metadata.deletionTimestamp,
    labels: metadata.labels,
    annotations: metadata.annotations && pick<Record<string, string>>(metadata.annotations, KEPT_ANNOTATIONS),
    owner: owner && { kind: owner.kind, name: owner.name, uid: owner.uid },
    owned: flag(metadata.ownerReferences?.length),
    otherOwners: otherOwners?.length ? otherOwners : undefined,
    template: undefined,
    spec,
    status,
  };
  return object;
}

export function ownersOf({ owner, otherOwners = [] }: KubeObject): string[] {
  return owner ? [owner.uid, ...otherOwners] : otherOwners;
}

/** Returns when anything in the object last changed, even a label. This parses it a second time, so it is slow. */
export function lastWritten({ metadata }: RawObject): string | undefined {
  return (
    metadata?.managedFields
      ?.flatMap(({ time }) => time ?? [])
      .sort()
      .at(-1) ?? metadata?.creationTimestamp
  );
}

export function trimContainers(pod: Wire<V1PodSpec> | undefined, withTraits: boolean): Container[] {
  const trim = (container: Wire<V1Container>, role?: Container['role']): Container => ({
    name: String(container.name),
    image: String(container.image ?? ''),
    role,
    hasReadinessProbe: flag(container.readinessProbe),
    hasPostStartHook: flag(container.lifecycle?.postStart),
    memoryLimit: container.resources?.limits?.memory ?? pod?.resources?.limits?.memory,
    ports: namedPortsOf(container),
    liveness: withTraits ? undefined : livenessOf(container, pod),
    startupSeconds: withTraits ? undefined : startupSecondsOf(container),
    restartPolicy: withTraits ? undefined : container.restartPolicy,
    restartsAllOn: withTraits ? undefined : restartsAllOn(container),
    configMaps: withTraits ? undefined : settingsOf('configMap', container, pod),
    secrets: withTraits ? undefined : settingsOf('secret', container, pod),
    traits: withTraits && pod ? traitsOf(container, pod) : undefined,
  });
  return [
    ...(pod?.initContainers ?? []).map((each) => trim(each, each.restartPolicy === 'Always' ? 'sidecar' : 'init')),
    ...(pod?.containers ?? []).map((each) => trim(each)),
  ];
}

export function trimImageVolumes(pod: Wire<V1PodSpec> | undefined): Container[] | undefined {
  const volumes = pod?.volumes?.filter((each) => each.image?.reference);
  return volumes?.length
    ? volumes.map(({ name, image }) => ({ name: `volume:${name}`, image: String(image?.reference) }))
    : undefined;
}

function namedPortsOf({ ports }: Wire<V1Container>): Container['ports'] {
  const named = ports?.flatMap(({ name, containerPort }) => (name ? [[name, containerPort]] : []));
  return named?.length ? Object.fromEntries(named) : undefined;
}

function livenessOf(
  { livenessProbe: probe, readinessProbe, startupProbe }: Wire<V1Container>,
  pod: Wire<V1PodSpec> | undefined,
): Liveness | undefined {
  if (!probe || (readinessProbe && checkOf(readinessProbe) === checkOf(probe))) return undefined;
  return {
    delay: probe.initialDelaySeconds ?? 0,
    period: probe.periodSeconds ?? 10,
    timeout: probe.timeoutSeconds ?? 1,
    failureThreshold: probe.failureThreshold ?? 3,
    hasStartupProbe: flag(startupProbe),
    grace: probe.terminationGracePeriodSeconds ?? pod?.terminationGracePeriodSeconds ?? 30,
  };
}

function startupSecondsOf({ startupProbe: probe }: Wire<V1Container>): number | undefined {
  return probe && (probe.initialDelaySeconds ?? 0) + ((probe.failureThreshold ?? 3) - 1) * (probe.periodSeconds ?? 10);
}

function restartsAllOn({ restartPolicyRules }: Wire<V1Container>): number[] | undefined {
  const rules = restartPolicyRules?.filter(({ action }) => action === 'RestartAllContainers');
  if (!rules?.length) return undefined;
  return rules.every(({ exitCodes }) => exitCodes?.operator === 'In')
    ? rules.flatMap(({ exitCodes }) => exitCodes?.values ?? [])
    : [];
}

function settingsOf(
  type: 'configMap' | 'secret',
  { env = [], envFrom = [], volumeMounts = [] }: Wire<V1Container>,
  pod: Wire<V1PodSpec> | undefined,
): SettingsUse[] | undefined {
  const uses: SettingsUse[] = [];
  for (const source of envFrom) {
    const ref = source[`${type}Ref`];
    if (ref?.name) uses.push({ name: ref.name });
  }
  for (const { valueFrom } of env) {
    const ref = valueFrom?.[`${type}KeyRef`];
    if (ref?.name) uses.push({ name: ref.name, keys: [ref.key] });
  }
  for (const mount of volumeMounts) {
    const volume = pod?.volumes?.find(({ name }) => name === mount.name);
    if (volume) uses.push(...mountedSettings(type, mount, volume));
  }
  return uses.length ? uses : undefined;
}

function mountedSettings(
  type: 'configMap' | 'secret',
  { subPath, subPathExpr }: Wire<V1VolumeMount>,
  volume: Wire<V1Volume>,
): SettingsUse[] {
  // Admission gives every pod this volume, for the cluster's CA.
  if (volume.name.startsWith('kube-api-access-')) return [];
  const own = { configMap: volume.configMap, secret: { name: volume.secret?.secretName, items: volume.secret?.items } };
  return (volume.projected?.sources ?? [own]).flatMap((source): SettingsUse[] => {
    const { name, items } = source[type] ?? {};
    if (!name) return [];
    if (!subPath) return [{ name, keys: items?.map(({ key }) => key), isLive: flag(!subPathExpr) }];
    const keys = items?.filter(({ path }) => `${path}/`.startsWith(`${subPath}/`)).map(({ key }) => key) ?? [subPath];
    return keys.length ? [{ name, keys }] : [];
  });
}

function traitsOf(container: Wire<V1Container>, pod: Wire<V1PodSpec>): ContainerTraits {
  const { readinessProbe, livenessProbe, securityContext } = container;
  const user = securityContext?.runAsUser ?? pod.securityContext?.runAsUser;
  const secrets = container.env?.filter(({ name, value }) => isLiteral(value) && SECRET_NAME.test(name));
  // A limit without a request becomes the request.
  const amounts = [container.resources, pod.resources].flatMap((each) => [each?.requests, each?.limits]);
  return {
    sameProbes: flag(readinessProbe && livenessProbe && checkOf(readinessProbe) === checkOf(livenessProbe)),
    hasRequests: flag(amounts.some((each) => each?.cpu || each?.memory)),
    nonRoot: flag(user === undefined ? (securityContext?.runAsNonRoot ?? pod.securityContext?.runAsNonRoot) : user > 0),
    privileged: flag(securityContext?.privileged),
    secretEnv: secrets?.length ? secrets.map((each) => each.name) : undefined,
  };
}

function isLiteral(value: string | undefined): boolean {
  return Boolean(value) && !/^(\$\(\w+\)|true|false)$/.test(String(value));
}

function checkOf(probe: Wire<V1Probe>): string {
  return JSON.stringify([probe.httpGet, probe.exec, probe.tcpSocket, probe.grpc]);
}

function flag(value: unknown): true | undefined {
  return value ? true : undefined;
}
