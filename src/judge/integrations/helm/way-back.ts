/** Which of Helm's revisions is the way back. Its numbers are not the workload's own. */

import { timeOf } from '../../../model/objects.js';
import { sameButForRestart } from '../../../model/template/compare.js';
import type { Criteria } from '../../criteria.js';
import type { Assessment } from '../../status/assessment.js';
import type { RevisionContext, RevisionOf } from '../../status/kinds/kind.js';
import { mayReadRecords, readOfRecords, recordsAmong, releaseNamespaceOf, scopeOfRecords } from './releases.js';
import { hasSucceeded } from './resources.js';
import { templateWrittenAt, type Writer, writersOf } from './writers.js';

export interface Given extends RevisionContext {
  criteria: Criteria;
}

/** Helm's latest revision is sound then, and a rollback by Helm would go one too far. */
export function isWrittenOverHelm(workload: Assessment, previous: RevisionOf | undefined, given: Given): boolean {
  const writers = writersOf(workload, given);
  const helm = writers.find(({ manager }) => manager.includes('helm'));
  // `rollout restart` wrote the failing change only if there is no other.
  const isOnlyRestarted = sameButForRestart(previous?.template, workload.template);
  const isKubectl = ({ manager, ownsTemplate }: Writer) =>
    ownsTemplate && manager.startsWith('kubectl') && (manager !== 'kubectl-rollout' || isOnlyRestarted);
  return helm !== undefined && writers.some((each) => isKubectl(each) && each.at >= helm.at);
}

/** The newest that did not fail, before the one that replaced the template `good`. Undefined where the records cannot tell. */
export function revisionToRestore(
  release: string,
  workload: Assessment,
  good: RevisionOf | undefined,
  given: Given,
): number | undefined {
  const { criteria, lookups } = given;
  if (!mayReadRecords(criteria, release)) return undefined;
  const namespace = releaseNamespaceOf(workload);
  const all = lookups.answerTo(readOfRecords(release, scopeOfRecords(criteria, namespace)))?.value ?? [];
  const leftAt = whenLeft(workload, good, given);
  const [, ...before] = recordsAmong(all, release, namespace).filter(({ created }) => timeOf(created) <= leftAt);
  return before.find(hasSucceeded)?.spec.revision;
}

/** Zero where that is not known. */
function whenLeft(workload: Assessment, good: RevisionOf | undefined, given: Given): number {
  const { kind, object, state } = workload;
  const [next] = (kind.revisions?.(object, given) ?? [])
    .filter(({ number }) => good && number > good.number)
    .sort((a, b) => a.number - b.number);
  if (!next) return templateWrittenAt(workload, given);
  // A template that comes back takes up its old revision, whose creation time is that of its first turn.
  const isBack =
    timeOf(next.created) < timeOf(good?.created) ||
    (next.isCurrent && state.revision?.annotations?.['deployment.kubernetes.io/revision-history'] !== undefined);
  if (!isBack) return timeOf(next.created);
  return next.isCurrent ? templateWrittenAt(workload, given) : 0;
}
