/** The releases that the inputs point at, each with its records and its judged workloads. */

import type { ListRead } from '../../../model/reads.js';
import { ALL_NAMESPACES } from '../../../model/resource.js';
import { groupBy, unique } from '../../../text/words.js';
import type { CheckContext } from '../../checks/check.js';
import type { Criteria } from '../../criteria.js';
import { releaseOf } from '../../deploy/narrowing.js';
import type { Journal } from '../../journal.js';
import { Lookups } from '../../lookups.js';
import { isIgnored } from '../../policy.js';
import type { Assessment } from '../../status/assessment.js';
import { POLL_OFTEN, POLL_OUTDATED, POLL_SOMETIMES } from '../../timing.js';
import { deployedObject, type Workload } from '../../workloads.js';
import { HELM_RELEASES } from '../flux/resources.js';
import { labelledBy } from '../flux/rules.js';
import { hasFailed, isPending, RELEASE_RECORDS, type ReleaseRecord } from './resources.js';

export interface Release {
  /** Undefined for rendered files that Helm has not installed. */
  name: string | undefined;
  namespace: string;
  /** The latest comes first. Empty if they are not read, or if Helm does not store them as Secrets. */
  records: readonly ReleaseRecord[];
  workloads: readonly Assessment[];
}

/** Those that `helm-release` names. Without it, those of a deploy command that has not shown that Helm succeeded. */
export function namesOfReleases({ criteria: { narrowing }, deploy, journal }: CheckContext): readonly string[] {
  if (narrowing || journal.command?.end?.exitCode) return narrowing?.releases ?? [];
  return unique((deploy.changes?.applied.releases ?? []).flatMap(({ name, revision }) => (revision ? [] : name)));
}

/** Empty until their records have been read. `newestHook` is when the latest unfinished hook was created. */
export function releasesOf(context: CheckContext, newestHook: number): Release[] {
  const names = namesOfReleases(context);
  if (!names.length) return renderedReleases(context);
  const found = names.map((name) => releasesNamed(name, context, newestHook));
  const applied = context.criteria.narrowing ? undefined : context.deploy.changes?.applied.releases;
  // Another namespace may have a release of the same name.
  const isMeant = ({ name, namespace }: Release) =>
    applied?.some((each) => each.name === name && (each.namespace ?? namespace) === namespace) ?? true;
  return found.every((each) => each !== undefined) ? found.flat().filter(isMeant) : [];
}

/** The releases that the judged workloads are marked with. One whose records are still being read is left out. */
export function releasesOfWorkloads(context: CheckContext, newestHook: number): Release[] {
  const { assessments, criteria, lookups } = context;
  const marked = assessments.filter((each) => releaseOf(each));
  return [...groupBy(marked, (each) => `${releaseNamespaceOf(each)}/${releaseOf(each)}`).values()].flatMap(
    (workloads) => {
      const [name = '', namespace] = [releaseOf(workloads[0]), releaseNamespaceOf(workloads[0])];
      const storage = storageNamespaceOf(workloads[0], lookups);
      const all = isIgnored(criteria, 'release-failed', [name])
        ? []
        : currentRecords(name, scopeOfRecords(criteria, storage), workloads, context, newestHook);
      return all ? { name, namespace, records: recordsAmong(all, name, storage), workloads } : [];
    },
  );
}

function renderedReleases({ assessments, namespaces }: CheckContext): Release[] {
  const byNamespace = groupBy(assessments, ({ object }) => object.namespace);
  return namespaces.map((namespace) => {
    const workloads = byNamespace.get(namespace) ?? [];
    const [name, other] = unique(workloads.flatMap((each) => releaseOf(each) ?? []));
    return { name: other ? undefined : name, namespace, records: [], workloads };
  });
}

/**
 * Gives a release for each namespace that has one of this name, or may get one. A first install may have no workload
 * yet.
 */
function releasesNamed(name: string, context: CheckContext, newestHook: number) {
  const { criteria, lookups } = context;
  const workloads = context.assessments.filter((each) => releaseOf(each) === name);
  const storages = new Map(workloads.map((each) => [releaseNamespaceOf(each), storageNamespaceOf(each, lookups)]));
  const storageOf = (namespace: string) => storages.get(namespace) ?? namespace;
  const namespaces = unique([...criteria.namespaces, ...storages.keys()]);
  const scopes = unique(namespaces.map((each) => scopeOfRecords(criteria, storageOf(each))));
  const answers = mayReadRecords(criteria, name)
    ? scopes.map((scope) => currentRecords(name, scope, workloads, context, newestHook))
    : [];
  if (!answers.every((each) => each !== undefined)) return undefined;
  const records = answers.flat();
  const isOnlyStorage = (namespace: string) => !storages.has(namespace) && [...storages.values()].includes(namespace);
  return unique([...namespaces, ...records.map((each) => each.namespace)])
    .filter((namespace) => namespace !== ALL_NAMESPACES && !isOnlyStorage(namespace))
    .map(
      (namespace): Release => ({
        name,
        namespace,
        records: recordsAmong(records, name, storageOf(namespace)),
        workloads: workloads.filter((each) => releaseNamespaceOf(each) === namespace),
      }),
    );
}

/** Records are not watched. They are read once if the deploy is over, and repeatedly while Helm may still write one. */
function currentRecords(
  name: string,
  scope: string,
  workloads: readonly Assessment[],
  { lookups, journal }: CheckContext,
  newestHook: number,
): ReleaseRecord[] | undefined {
  const read = { ...readOfRecords(name, scope), outlastsFaults: true };
  const answer = lookups.answerTo(read);
  if (!answer?.value) return answer && [];
  const records = answer.value;
  const latest = unique(records.map((each) => each.namespace)).flatMap((namespace) =>
    recordsAmong(records, name, namespace).slice(0, 1),
  );
  const hasChangedSince = ({ object }: Assessment) =>
    (journal.workloads.get(object.uid)?.deploy?.seenAt ?? 0) > answer.at;
  const isOutdated = workloads.some(hasChangedSince) || newestHook > answer.at;
  const isAwaited = !workloads.length || workloads.some(({ arrival }) => arrival.state === 'awaited');
  if (latest.some((each) => isPending(each) || hasFailed(each))) lookups.answerTo({ ...read, every: POLL_OFTEN });
  else if (isOutdated) lookups.answerTo({ ...read, every: POLL_OUTDATED });
  else if (isAwaited) lookups.answerTo({ ...read, every: POLL_SOMETIMES });
  return records;
}

/**
 * Listing Secrets shows in audit logs, so the records are read only if the inputs or a deploy command point at Helm.
 */
export function mayReadRecords(criteria: Criteria, release: string): boolean {
  const isCalledFor = criteria.mayReadAnyRelease || (criteria.narrowing?.releases.includes(release) ?? false);
  return isCalledFor && !isIgnored(criteria, 'release-failed', [release]);
}

export function readOfRecords(release: string, namespace: string): ListRead<ReleaseRecord> {
  return { type: 'list', resource: RELEASE_RECORDS, namespace, labelSelector: `owner=helm,name=${release}` };
}

/**
 * One release's records, the latest first. They are filtered again because a replayed dump applies no selector, and
 * other namespaces may use the same name.
 */
export function recordsAmong(all: readonly ReleaseRecord[], release: string, namespace: string): ReleaseRecord[] {
  return all
    .filter((each) => each.spec.release === release && each.namespace === namespace)
    .sort((a, b) => b.spec.revision - a.spec.revision);
}

/** The namespace that a workload's release was installed in. A chart may put objects into other namespaces. */
export function releaseNamespaceOf(workload: Workload): string {
  return deployedObject(workload).annotations?.['meta.helm.sh/release-namespace'] ?? workload.object.namespace;
}

/** Helm keeps a release's records in the release's namespace. Flux keeps them where the HelmRelease is, or says. */
function storageNamespaceOf(workload: Workload, lookups: Lookups): string {
  const ref = labelledBy(HELM_RELEASES, deployedObject(workload));
  const [helmRelease] = (ref && lookups.list(HELM_RELEASES, { namespace: ref.namespace, name: ref.name })) ?? [];
  return helmRelease ? (helmRelease.spec.storageNamespace ?? helmRelease.namespace) : releaseNamespaceOf(workload);
}

/** The namespace to list records in. A run on all namespaces needs only one list. */
function scopeOfRecords({ namespaces }: Criteria, namespace: string): string {
  return namespaces.includes(ALL_NAMESPACES) ? ALL_NAMESPACES : namespace;
}

/** The records of a workload's release, the latest first. Empty if they cannot be read. */
export function recordsOf(workload: Workload, criteria: Criteria, lookups: Lookups): ReleaseRecord[] {
  const [release = '', namespace] = [releaseOf(workload), storageNamespaceOf(workload, lookups)];
  const all = lookups.answerTo(readOfRecords(release, scopeOfRecords(criteria, namespace)))?.value ?? [];
  return recordsAmong(all, release, namespace);
}

/** Whether Helm is at work on a workload's release. It uses only records that this run has read already. */
export function isBeingUpgraded(workload: Workload, criteria: Criteria, journal: Journal): boolean {
  const [latest] = recordsOf(workload, criteria, new Lookups(journal));
  return latest !== undefined && isPending(latest);
}
