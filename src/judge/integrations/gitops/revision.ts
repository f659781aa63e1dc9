import { timeOf } from '../../../model/objects.js';
import type { ObjectRef } from '../../../types.js';
import type { CheckContext } from '../../checks/check.js';
import { blocks, type Issue } from '../../issue.js';
import type { Journal } from '../../journal.js';
import type { Assessment } from '../../status/assessment.js';
import { APPLICATIONS } from '../argo-cd/resources.js';
import { KUSTOMIZATIONS } from '../flux/resources.js';
import { holdupsBelow } from './children.js';
import { hasCommit, holdupOf } from './commit.js';
import type { Syncer } from './syncer.js';

/** For the `revision=` of a wait-for line. */
export const SYNCERS = [KUSTOMIZATIONS, APPLICATIONS];

/** Nothing that blocks, once the wanted commit is in effect, down to the workloads. Of several holdups it tells the worst. */
export function revisionIssue(
  wanted: string,
  ref: ObjectRef,
  syncer: Syncer,
  context: CheckContext,
): Issue | undefined {
  const { assessments, journal } = context;
  const holdups = hasCommit(wanted, syncer, journal)
    ? holdupsBelow(wanted, syncer, context)
    : [{ ...holdupOf(wanted, ref, syncer, context), workloads: assessments }];
  const blocking = holdups.filter(({ issue }) => blocks(issue));
  const worst =
    blocking.find(({ issue }) => issue.ends) ?? blocking.find(({ issue }) => issue.failsDeploy) ?? blocking[0];
  if (!worst) return holdups[0]?.issue;

  const spares = new Set(assessments.map(({ object }) => object.uid));
  for (const { applier, workloads } of blocking) {
    for (const each of workloads) if (!applier || !hasChanged(applier, each, journal)) spares.delete(each.object.uid);
  }
  return { ...worst.issue, awaits: true, spares };
}

/** Whether the workload got its template from the sync that is under way, which may well be waiting for its health. */
function hasChanged({ status }: Syncer, { object, template, state }: Assessment, { workloads }: Journal): boolean {
  const begunAt = timeOf(status.begunAt);
  if (begunAt && timeOf(state.revision?.created) >= begunAt) return true;
  const deploy = workloads.get(object.uid)?.deploy;
  return (
    deploy !== undefined &&
    deploy.hash === template?.hash &&
    deploy.earlierTemplates.length > 0 &&
    deploy.seenAt >= begunAt
  );
}
