/** What Helm leaves in a cluster: a record for each revision of a release, and hooks. */

import { type KubeObject, timeOf } from '../../../model/objects.js';
import { apiType, type Resource } from '../../../model/resource.js';
import { lastWritten, trimObject } from '../../../model/trim.js';
/** The kind under which findings name a release, which is no object of the API. */
export const RELEASE = 'Helm release';

export type ReleaseRecord = KubeObject<{ release: string; revision: number; state: string; lastWritten?: string }>;

/** The records are Secrets that hold the release's values, so only their metadata is asked for. */
export const RELEASE_RECORDS: Resource<ReleaseRecord> = {
  ...apiType('v1', 'Secret'),
  id: 'helm-records',
  isMetadataOnly: true,
  trim(raw) {
    const { name = '', version, status = '' } = raw.metadata?.labels ?? {};
    const spec = { release: name, revision: Number(version) || 0, state: status, lastWritten: lastWritten(raw) };
    return { ...trimObject(raw, spec, {}), labels: undefined };
  },
};

export function isPending({ spec }: ReleaseRecord): boolean {
  return spec.state.startsWith('pending-');
}

export function hasFailed({ spec }: ReleaseRecord): boolean {
  return spec.state === 'failed';
}

/** A revision is superseded only once it has been deployed. */
export function hasSucceeded({ spec }: ReleaseRecord): boolean {
  return spec.state === 'deployed' || spec.state === 'superseded';
}

/** Helm writes the record when the revision ends, and again around each test. */
export function endOf({ spec }: ReleaseRecord): number {
  return timeOf(spec.lastWritten);
}

/** The events at which a hook runs, such as `pre-upgrade` or `test`. Empty if the object is not a hook. */
export function hookEventsOf({ annotations }: KubeObject): string[] {
  return annotations?.['helm.sh/hook']?.split(',').map((each) => each.trim()) ?? [];
}

/** Helm does not mark a hook with its release, but most charts label it. */
export function releaseLabelOf({ labels }: KubeObject): string | undefined {
  return labels?.['app.kubernetes.io/instance'] ?? labels?.release;
}

export function isTest(hook: KubeObject): boolean {
  return hookEventsOf(hook).every((each) => each.startsWith('test'));
}
