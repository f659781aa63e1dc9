import { timeOf } from '../../../model/objects.js';
import { groupBy } from '../../../text/words.js';
import type { CheckContext, CheckFor, CheckIssue } from '../../checks/check.js';
import type { Criteria } from '../../criteria.js';
import { isBeingApplied } from '../../deploy/deploy.js';
import { keyOfIssue } from '../../issue.js';
import { JOBS } from '../../status/kinds/job.js';
import { belongsTo, type Hook, hookIssues, openHooks } from './hooks.js';
import { type Release, releasesOf } from './releases.js';
import { endOf, hasFailed, isPending, isTest } from './resources.js';
import { failedIssue, overtakenIssue, pendingIssue } from './revisions.js';
import { templateWrittenAt } from './writers.js';

/** Healthy workloads do not show that Helm has finished, nor that its hooks and tests have succeeded. */
export const releaseCheck: CheckFor = (criteria) => {
  if (!pointsAtHelm(criteria)) return undefined;
  return {
    runs: 'always',
    feeds: [{ resource: JOBS, need: 'if-allowed' }],
    issues(context) {
      const issues = releasesWithHooks(context).flatMap(({ release, hooks }) => issuesOf(release, hooks, context));
      // Several releases may have a claim to one hook.
      return [...groupBy(issues, (issue) => keyOfIssue(issue, issue.workload)).values()].map(([first]) => first);
    },
  };
};

function pointsAtHelm({ narrowing, expected }: Criteria): boolean {
  return Boolean(narrowing?.releases.length || (expected.type === 'rendered' && expected.hooks?.length));
}

/** The releases that the inputs point at, each with those of its hooks that have not succeeded. */
export function releasesWithHooks(context: CheckContext): { release: Release; hooks: Hook[] }[] {
  // What is read before the command has ended would be out of date by the verdict.
  if (!pointsAtHelm(context.criteria) || isBeingApplied(context.deploy)) return [];
  const hooks = openHooks(context);
  const newestHook = timeOf(hooks[0]?.object.created);
  return releasesOf(context, newestHook).map((release) => ({
    release,
    hooks: hooks.filter((hook) => belongsTo(release, hook, context)),
  }));
}

function issuesOf(release: Release, hooks: readonly Hook[], context: CheckContext): CheckIssue[] {
  const { criteria } = context;
  const [latest] = release.records;
  const cutoff = context.deploy.window.since;
  const madeAt = ({ object }: Hook) => timeOf(object.created);
  const hasChangedSince = (time: number) => release.workloads.some((each) => templateWrittenAt(each, context) > time);
  const isOfDeploy = (hook: Hook) => hook.isExpected !== false && madeAt(hook) >= cutoff;
  const ofHooks = (some: readonly Hook[]) =>
    some.flatMap((hook) => hookIssues(hook, release, isOfDeploy(hook), criteria));
  if (!latest) {
    // Files alone do not ask about tests: one may be of an earlier revision, or have been applied along with the rest.
    const isAsked = ({ object }: Hook) => Boolean(criteria.narrowing?.releases.length) || !isTest(object);
    return ofHooks(hooks.filter((hook) => isAsked(hook) && !hasChangedSince(madeAt(hook))));
  }

  const current = hooks.filter((hook) => madeAt(hook) >= timeOf(latest.created));
  if (isPending(latest)) return [...ofHooks(current), pendingIssue(release, latest)];
  if (!hasFailed(latest) && !current.length) return [];
  if (hasChangedSince(endOf(latest))) return [overtakenIssue(release, latest, current[0])];
  if (!hasFailed(latest)) return ofHooks(current);

  // Helm has given up on a hook that still runs, so nothing is on its way.
  const causes = ofHooks(current).map((issue) => ({ ...issue, awaits: false }));
  const failsDeploy = endOf(latest) >= cutoff && current.every(({ isExpected }) => isExpected !== false);
  // What ends the wait is told first, and that should be the cause.
  const ends = causes.some((each) => each.ends) ? undefined : 'grace';
  return [...causes, { ...failedIssue(release, latest, context.assessments), ends, failsDeploy }];
}
