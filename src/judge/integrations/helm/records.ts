import { keyOfRead, type ListRead } from '../../../model/reads.js';
import { ALL_NAMESPACES } from '../../../model/resource.js';
import type { Criteria } from '../../criteria.js';
import { releaseOf } from '../../deploy/narrowing.js';
import type { Journal } from '../../journal.js';
import { isIgnored } from '../../policy.js';
import { deployedObject, type Workload } from '../../workloads.js';
import { isPending, RELEASE_RECORDS, type ReleaseRecord } from './resources.js';

/** A list of Secrets shows in audit logs, so it is made only where the inputs point at Helm. */
export function mayReadRecords(criteria: Criteria, release: string): boolean {
  const isCalledFor = criteria.mayReadAnyRelease || (criteria.narrowing?.releases.includes(release) ?? false);
  return isCalledFor && !isIgnored(criteria, 'release-failed', [release]);
}

export function readOfRecords(release: string, namespace: string): ListRead<ReleaseRecord> {
  return { type: 'list', resource: RELEASE_RECORDS, namespace, labelSelector: `owner=helm,name=${release}` };
}

/** The latest first. A replayed dump applies no selector, and a read of all namespaces holds namesakes. */
export function recordsAmong(all: readonly ReleaseRecord[], release: string, namespace: string): ReleaseRecord[] {
  return all
    .filter((each) => each.spec.release === release && each.namespace === namespace)
    .sort((a, b) => b.spec.revision - a.spec.revision);
}

/** Where its release's records are. A chart may put objects into other namespaces. */
export function releaseNamespaceOf(workload: Workload): string {
  return deployedObject(workload).annotations?.['meta.helm.sh/release-namespace'] ?? workload.object.namespace;
}

/** The namespace to read them from. One read serves a run on all namespaces. */
export function scopeOfRecords({ namespaces }: Criteria, namespace: string): string {
  return namespaces.includes(ALL_NAMESPACES) ? ALL_NAMESPACES : namespace;
}

/** Whether the records, where this run has read them, show that Helm is at work on a workload's release. */
export function isBeingUpgraded(workload: Workload, criteria: Criteria, { answers }: Journal): boolean {
  const [release = '', namespace] = [releaseOf(workload), releaseNamespaceOf(workload)];
  const answer = answers.get(keyOfRead(readOfRecords(release, scopeOfRecords(criteria, namespace))));
  const [latest] = recordsAmong((answer?.value ?? []) as ReleaseRecord[], release, namespace);
  return latest !== undefined && isPending(latest);
}
