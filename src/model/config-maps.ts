import type { V1ConfigMap } from '@kubernetes/client-node';
import type { KubeObject } from './objects.js';
import { apiType, type Resource } from './resource.js';
import { fingerprint } from './secrets.js';
import { lastWritten, trimObject, type Wire } from './trim.js';

/** Holds a fingerprint for each key. Values are never kept. */
export type Fingerprints = Readonly<Record<string, string>>;

export type ConfigMap = KubeObject<{ lastWritten?: string; fingerprints: Fingerprints }>;
export type ConfigMapTime = KubeObject<{ lastWritten?: string; fingerprints?: Fingerprints }>;

export const CONFIG_MAPS: Resource<ConfigMap> = {
  ...apiType('v1', 'ConfigMap'),
  trim(raw) {
    const { data, binaryData } = raw as Wire<V1ConfigMap>;
    const entries = Object.entries({ ...data, ...binaryData });
    const fingerprints = Object.fromEntries(entries.map(([key, value]) => [key, fingerprint(`${key}=${value}`)]));
    return trimObject(raw, { lastWritten: lastWritten(raw), fingerprints }, {});
  },
};

/** Reads only when each ConfigMap was written, so its size does not matter. */
export const CONFIG_MAP_TIMES: Resource<ConfigMapTime> = {
  ...apiType('v1', 'ConfigMap'),
  id: 'configmap-times',
  isMetadataOnly: true,
  trim: (raw) => trimObject(raw, { lastWritten: lastWritten(raw) }, {}),
};

/** `changedAt` is the cluster's time, in milliseconds, when the run learnt of its latest change. */
export type ChangedSecret = KubeObject<{ changedAt: number }>;

/** This feed holds the Secrets that were made or written since it began. It reads only their names. */
export const CHANGED_SECRETS: Resource<ChangedSecret> = {
  ...apiType('v1', 'Secret'),
  id: 'changed-secrets',
  fieldSelector: 'type!=helm.sh/release.v1',
  capacity: 10_000,
  trim: ({ metadata }) =>
    trimObject(
      { kind: 'Secret', metadata: { name: metadata?.name, namespace: metadata?.namespace } },
      { changedAt: 0 },
      {},
    ),
};

/** Whether the keys have the same values in both, or are in neither. Without `keys`, it compares them all. */
export function haveSameValues(a: Fingerprints, b: Fingerprints, keys?: readonly string[]): boolean {
  return a === b || (keys ?? Object.keys({ ...a, ...b })).every((key) => a[key] === b[key]);
}
