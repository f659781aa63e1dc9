/** The releases that the inputs point at, each with its records and its judged workloads. */

import { ALL_NAMESPACES } from '../../../model/resource.js';
import { groupBy, unique } from '../../../text/words.js';
import type { CheckContext } from '../../checks/check.js';
import { releaseOf } from '../../deploy/narrowing.js';
import type { Assessment } from '../../status/assessment.js';
import { POLL_OFTEN, POLL_OUTDATED, POLL_SOMETIMES } from '../../timing.js';
import { mayReadRecords, readOfRecords, recordsAmong, releaseNamespaceOf, scopeOfRecords } from './records.js';
import { hasFailed, isPending, type ReleaseRecord } from './resources.js';

export interface Release {
  /** Undefined for rendered files that Helm has not installed. */
  name: string | undefined;
  namespace: string;
  /** The latest comes first. Empty if they are not read, or if Helm does not store them as Secrets. */
  records: readonly ReleaseRecord[];
  workloads: readonly Assessment[];
}

/** Empty until their records have been read. `newestHook` is when the latest unfinished hook was created. */
export function releasesOf(context: CheckContext, newestHook: number): Release[] {
  const names = context.criteria.narrowing?.releases ?? [];
  if (!names.length) return renderedReleases(context);
  const found = names.map((name) => releasesNamed(name, context, newestHook));
  return found.every((each) => each !== undefined) ? found.flat() : [];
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
