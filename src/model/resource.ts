import type { KubeObject } from './objects.js';
import { trimTemplate } from './template/template.js';
import { pick, type RawObject, type RawTemplate, trimObject } from './trim.js';

export interface ApiType {
  group: string;
  version: string;
  plural: string;
  kind: string;
  clusterScoped?: boolean;
  /** Discovery sets this if the type's objects have a `status` that is written apart from the rest. */
  hasStatus?: boolean;
}

/** A resource is an API type, together with the rules for keeping its objects. */
export interface Resource<T extends KubeObject = KubeObject> extends ApiType {
  /** Names the resource in snapshots and recordings. */
  id: string;
  fieldSelector?: string;
  labelSelector?: string;
  /** Only metadata is asked for, and `trim` gets it without annotations. It is polled, never watched. */
  isMetadataOnly?: boolean;
  /** Metadata is all that `trim` reads, so a server may leave out the rest. */
  prefersMetadata?: boolean;
  /**
   * The first look may read only objects that share this label's value with a pod. No other may be needed to refuse a
   * PASS.
   */
  podLabel?: string;
  trim(raw: RawObject): T;
  /** Returns further keys to find an object under. */
  indexKeys?(object: T): string[];
  /** Returns values that the journal remembers after the object has replaced them. */
  milestones?(object: T): readonly string[];
  /** Whether a removed object is still evidence. `isKept` answers the same for another object. */
  outlivesRemoval?(object: T, isKept: (uid: string) => boolean): boolean;
  /** At most this many objects are held, and the oldest are dropped first. */
  capacity?: number;
}

export function apiType(apiVersion: string, kind: string, plural = `${kind.toLowerCase()}s`): ApiType & { id: string } {
  const [version = '', group = ''] = apiVersion.split('/').reverse();
  return { group, version, kind, plural, id: idOf({ group, plural }) };
}

export function idOf({ group, plural }: Pick<ApiType, 'group' | 'plural'>): string {
  return group ? `${plural}.${group}` : plural;
}

export function isOfType(raw: RawObject, type: ApiType): boolean {
  return raw.kind === type.kind && groupOf(raw.apiVersion) === type.group;
}

/** Whether a type fits what follows the first dot of a name such as `deployments.v1.apps`, as in kubectl. */
export function fitsQualifier({ group, version }: ApiType, qualifier: string): boolean {
  return !qualifier || `${group}.`.startsWith(`${qualifier}.`) || [`${version}.${group}`, version].includes(qualifier);
}

export function groupOf(apiVersion = ''): string {
  return String(apiVersion).split('/').slice(0, -1).join();
}

/** Keeps the named fields of spec and status, and the pod template. */
export function keeping<T extends KubeObject>(
  spec: (keyof T['spec'] & string)[],
  status: (keyof T['status'] & string)[],
  templateOf = (raw: RawObject) => raw.spec?.template as RawTemplate | undefined,
): (raw: RawObject) => T {
  const statusKeys = ['conditions', 'observedGeneration', ...status];
  return (raw) => {
    const object = trimObject(raw, pick(raw.spec, spec), pick<Record<string, unknown>>(raw.status, statusKeys));
    object.template = trimTemplate(templateOf(raw));
    return object as unknown as T;
  };
}

/**
 * Says how much a verdict depends on a feed. It waits for `required`, for `if-served` if the cluster has the type, and
 * for `if-allowed` if the account may also list it. `optional` and `late` feeds only give hints. A `late` feed is
 * watched, and is read only if the first look has not passed.
 */
export type Need = 'required' | 'if-served' | 'if-allowed' | 'optional' | 'late';

/** This stands in place of a namespace's name. */
export const ALL_NAMESPACES = '*';
export const NAMESPACE_NAME = /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/;

export function keyOfFeed({ id }: Resource, namespace: string): string {
  return `${namespace}/${id}`;
}

interface RoleRule {
  group: string;
  resources: readonly string[];
  verbs: readonly string[];
}

/** Returns the YAML of a Role, or of a ClusterRole if there is no namespace. */
export function roleText(name: string, namespace: string, rules: readonly RoleRule[]): string {
  return [
    'apiVersion: rbac.authorization.k8s.io/v1',
    `kind: ${namespace ? 'Role' : 'ClusterRole'}`,
    'metadata:',
    `  name: ${name}`,
    ...(namespace ? [`  namespace: "${namespace}"`] : []),
    'rules:',
    ...rules.flatMap(({ group, resources, verbs }) => [
      `  - apiGroups: ["${group}"]`,
      `    resources: [${resources.join(', ')}]`,
      `    verbs: [${verbs.join(', ')}]`,
    ]),
  ].join('\n');
}
