import { formatVersion } from '../../model/image.js';
import { timeOf } from '../../model/objects.js';
import { warningsAboutPods } from '../../model/surroundings.js';
import { some, unique } from '../../text/words.js';
import { releasesWithHooks } from '../integrations/helm/release.js';
import { isBeingUpgraded } from '../integrations/helm/releases.js';
import { releaseRollback } from '../integrations/helm/rolled-back.js';
import { templateWrittenAt } from '../integrations/helm/writers.js';
import { isReplacement } from '../issue.js';
import type { Assessment } from '../status/assessment.js';
import { previousRevision } from '../status/earlier-revisions.js';
import type { RevisionContext, RevisionOf } from '../status/kinds/kind.js';
import { inTemplate } from '../versions/matchers.js';
import { templateFits } from '../versions/versions.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';

/**
 * Finds a rollback that this run did not see. (`deploy/rollback.ts` reports one that it saw.) The evidence is a
 * workload's own revisions, or else the records of its Helm release. Someone may be deploying again, so the rollback
 * ends the wait only if it came during this job or after `since`.
 */
export const rolledBackBeforeCheck: CheckFor = () => ({
  runs: 'always',
  ignorableAs: 'rolled-back',
  issues(context) {
    const ofWorkloads = context.assessments.flatMap((workload) => workloadRollback(workload, context));
    const isReported = (workload: Assessment) =>
      workload.issues.some(isReplacement) || ofWorkloads.some((issue) => issue.workload === workload);
    const ofReleases = releasesWithHooks(context)
      .filter(({ release }) => !release.workloads.some(isReported))
      .flatMap(({ release, hooks }) => releaseRollback(release, hooks, context));
    return [...ofWorkloads, ...ofReleases];
  },
});

/** If the workload has gone back to an older revision, finds the latest one that had the expected version. */
function undoneRevision(workload: Assessment, context: RevisionContext): RevisionOf | undefined {
  const { kind, object, matches, issues } = workload;
  const expected = matches.filter((match) => !match.skipped);
  if (expected.every(templateFits) || issues.some(isReplacement)) return undefined;
  const revisions = kind.revisions?.(object, context) ?? [];
  const current = revisions.find((each) => each.isCurrent);
  return revisions
    .filter(({ created }) => current && timeOf(created) > timeOf(current.created))
    .filter(({ template }) => expected.every((match) => templateFits(inTemplate(match, template))))
    .sort((a, b) => b.number - a.number)[0];
}

function wasUndoneAfter(time: number, workload: Assessment, undone: RevisionOf, context: CheckContext): boolean {
  if (!Number.isFinite(time)) return false;
  if (timeOf(undone.created) >= time) return true;
  // A second try at the same version reuses the first try's revision, which keeps its old creation time.
  const wasLast = previousRevision(workload, context)?.title === undone.title;
  return wasLast && templateWrittenAt(workload, context) >= time;
}

function workloadRollback(workload: Assessment, context: CheckContext): CheckIssue[] {
  const { object, matches } = workload;
  const undone = undoneRevision(workload, context);
  if (!undone) return [];
  const expected = matches.filter((match) => !match.skipped);
  // Some kinds give the pods of every revision the same names.
  const events = warningsAboutPods(object.namespace, undone.podStem, context.view).filter(
    ({ at }) => timeOf(at) >= timeOf(undone.created),
  );
  const telling = events.filter(({ message }) => !/^(Error: |Back-off pulling)/.test(message))[0] ?? events[0];
  const version = some(unique(expected.map((match) => formatVersion(match.expected))));
  const isFinal =
    wasUndoneAfter(context.deploy.window.rollbacksCountFrom, workload, undone, context) &&
    !isBeingUpgraded(workload, context.criteria, context.journal);
  return [
    {
      code: 'rolled-back',
      ends: isFinal ? 'grace' : undefined,
      workload,
      events,
      undone: { template: undone.template },
      message: `${version} was deployed at ${undone.created} (${undone.title}), and rolled back before this run.${telling ? ` Its pods had reported: ${telling.message}` : ''}`,
      nextStep: telling && 'Fix what its events show, then deploy again.',
    },
  ];
}
