/** Which of Helm's revisions is the way back. Its numbers are not the workload's own. */

import { SERVICES } from '../../../model/network.js';
import { type KubeObject, timeOf } from '../../../model/objects.js';
import { isReady } from '../../../model/pods.js';
import { sameButForRestart } from '../../../model/template/compare.js';
import { reachedPods, selectingServices } from '../../checks/traffic/services.js';
import type { Criteria } from '../../criteria.js';
import { releaseOf } from '../../deploy/narrowing.js';
import type { Journal } from '../../journal.js';
import type { Assessment } from '../../status/assessment.js';
import type { RevisionContext, RevisionOf } from '../../status/kinds/kind.js';
import { CONTROLLER_REACTION } from '../../timing.js';
import { mayReadRecords, recordsOf } from './releases.js';
import { hasSucceeded, type ReleaseRecord } from './resources.js';
import { templateMadeAt, templateWrittenAt, type Writer, writersOf, writersResource } from './writers.js';

export interface Given extends RevisionContext {
  criteria: Criteria;
  journal: Journal;
}

/** Whether kubectl wrote the template after Helm. Helm's latest revision is then sound, and needs no rollback. */
export function isWrittenOverHelm(workload: Assessment, previous: RevisionOf | undefined, given: Given): boolean {
  const writers = writersOf(workload, given);
  const helm = writers.find(({ manager }) => manager.includes('helm'));
  // `rollout restart` wrote the failing change only if there is no other.
  const isOnlyRestarted = sameButForRestart(previous?.template, workload.template);
  const isKubectl = ({ manager, ownsTemplate }: Writer) =>
    ownsTemplate && manager.startsWith('kubectl') && (manager !== 'kubectl-rollout' || isOnlyRestarted);
  const kubectl = writers.find(isKubectl);
  if (!helm || !kubectl || kubectl.at < helm.at) return false;
  // If Helm 3 only removes a field, its time stays where it was. The template is then newer than kubectl's write.
  const madeAt = templateMadeAt(workload, given);
  const isBetween = ({ created }: ReleaseRecord) => kubectl.at < timeOf(created) && timeOf(created) <= madeAt;
  return madeAt <= kubectl.at + CONTROLLER_REACTION && !allowedRecordsOf(workload, given).some(isBetween);
}

/**
 * The number of the Helm revision that ran `served`, a template whose pods were seen Ready. Helm's own status is not
 * enough: without `--wait` anything is `deployed`, and a failed first install is later marked `superseded`.
 */
export function revisionThatServed(workload: Assessment, served: RevisionOf, given: Given): number | undefined {
  const leftAt = whenLeft(workload, served, given);
  const records = allowedRecordsOf(workload, given).filter(({ created }) => timeOf(created) <= leftAt);
  // The latest of these records replaced the template.
  const index = records.findIndex((record, position) => position > 0 && hasSucceeded(record));
  const endedAt = timeOf(records[index - 1]?.created);
  const hasServed = timeOf(served.created) < endedAt && didServicesWork(workload, endedAt, given);
  return hasServed ? records[index]?.spec.revision : undefined;
}

function allowedRecordsOf(workload: Assessment, { criteria, lookups }: Given): ReleaseRecord[] {
  return mayReadRecords(criteria, releaseOf(workload) ?? '') ? recordsOf(workload, criteria, lookups) : [];
}

/** Whether each Service of the release is known to have reached Ready pods in the revision that ended at `endedAt`. */
function didServicesWork(workload: Assessment, endedAt: number, { view, lookups, journal }: Given): boolean {
  const { before } = journal;
  const { namespace } = workload.object;
  const isOfRevision = (object: KubeObject) =>
    object.namespace === namespace && releaseOf({ object }) === releaseOf(workload) && timeOf(object.created) < endedAt;
  const wasCurrentBefore = workload.change?.before?.pods.some((pod) => isReady(pod) && timeOf(pod.created) < endedAt);
  if (before && wasCurrentBefore) {
    return [...before.services.values()]
      .filter(({ service }) => service.spec.selector && isOfRevision(service))
      .every(({ service, readyPods }) => reachedPods({ service, pods: [...readyPods] }).length);
  }
  const services = selectingServices(view.all(SERVICES).filter(isOfRevision), view);
  if (!services.length) return true;
  // A Service that has been written since may have been broken until then.
  const isRewritten = lookups
    .list(writersResource(SERVICES), { namespace })
    ?.some((each) => isOfRevision(each) && each.spec.writers.some(({ at }) => at >= endedAt));
  return !isRewritten && services.every((each) => reachedPods(each).length);
}

/** When the workload stopped wanting the template `served`. Zero if that is not known. */
function whenLeft(workload: Assessment, served: RevisionOf, given: Given): number {
  const { kind, object, state } = workload;
  const [next] = (kind.revisions?.(object, given) ?? [])
    .filter(({ number }) => number > served.number)
    .sort((a, b) => a.number - b.number);
  if (!next) return templateWrittenAt(workload, given);
  // A template that comes back reuses its old revision, which keeps its first creation time.
  const isBack =
    timeOf(next.created) < timeOf(served.created) ||
    (next.isCurrent && state.revision?.annotations?.['deployment.kubernetes.io/revision-history'] !== undefined);
  if (!isBack) return timeOf(next.created);
  return next.isCurrent ? templateWrittenAt(workload, given) : 0;
}
