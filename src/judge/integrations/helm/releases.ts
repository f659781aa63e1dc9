/** The releases that the inputs point at, each with its records and its judged workloads. */

import { keyOfRead, type ListRead } from '../../../model/reads.js';
import { ALL_NAMESPACES } from '../../../model/resource.js';
import { groupBy, unique } from '../../../text/words.js';
import type { CheckContext } from '../../checks/check.js';
import type { Criteria } from '../../criteria.js';
import { releaseOf } from '../../deploy/narrowing.js';
import type { Journal } from '../../journal.js';
import { isIgnored } from '../../policy.js';
import type { Assessment } from '../../status/assessment.js';
import { POLL_OFTEN, POLL_OUTDATED, POLL_SOMETIMES } from '../../timing.js';
import { deployedObject, type Workload } from '../../workloads.js';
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
  const { assessments, criteria } = context;
  const marked = assessments.filter((each) => releaseOf(each));
  return [...groupBy(marked, (each) => `${releaseNamespaceOf(each)}/${releaseOf(each)}`).values()].flatMap(
    (workloads) => {
      const [name = '', namespace] = [releaseOf(workloads[0]), releaseNamespaceOf(workloads[0])];
      const all = isIgnored(criteria, 'release-failed', [name])
        ? []
        : currentRecords(name, scopeOfRecords(criteria, namespace), workloads, context, newestHook);
      return all ? { name, namespace, records: recordsAmong(all, name, namespace), workloads } : [];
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
  const { criteria } = context;
  const workloads = context.assessments.filter((each) => releaseOf(each) === name);
  const namespaces = unique([...criteria.namespaces, ...workloads.map(releaseNamespaceOf)]);
  const scopes = mayReadRecords(criteria, name) ? unique(namespaces.map((each) => scopeOfRecords(criteria, each))) : [];
  const answers = scopes.map((scope) => currentRecords(name, scope, workloads, context, newestHook));
  if (!answers.every((each) => each !== undefined)) return undefined;
  const records = answers.flat();
  return unique([...namespaces, ...records.map((each) => each.namespace)])
    .filter((namespace) => namespace !== ALL_NAMESPACES)
    .map(
      (namespace): Release => ({
        name,
        namespace,
        records: recordsAmong(records, name, namespace),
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

/** Where its release's records are. A chart may put objects into other namespaces. */
export function releaseNamespaceOf(workload: Workload): string {
  return deployedObject(workload).annotations?.['meta.helm.sh/release-namespace'] ?? workload.object.namespace;
}

/** The namespace to list records in. A run on all namespaces needs only one list. */
export function scopeOfRecords({ namespaces }: Criteria, namespace: string): string {
  return namespaces.includes(ALL_NAMESPACES) ? ALL_NAMESPACES : namespace;
}

/** Whether Helm is at work on a workload's release. It uses only records that this run has read already. */
export function isBeingUpgraded(workload: Workload, criteria: Criteria, { answers }: Journal): boolean {
  const [release = '', namespace] = [releaseOf(workload), releaseNamespaceOf(workload)];
  const answer = answers.get(keyOfRead(readOfRecords(release, scopeOfRecords(criteria, namespace))));
  const [latest] = recordsAmong((answer?.value ?? []) as ReleaseRecord[], release, namespace);
  return latest !== undefined && isPending(latest);
}
