import { timeOf } from '../../../model/objects.js';
import { duration, groupBy } from '../../../text/words.js';
import type { CheckContext, CheckFor, CheckIssue } from '../../checks/check.js';
import type { Criteria } from '../../criteria.js';
import { isInRelease } from '../../deploy/applied.js';
import { isBeingApplied } from '../../deploy/deploy.js';
import { releaseOf } from '../../deploy/narrowing.js';
import { blocks, type Issue, isNormalStep, keyOfIssue } from '../../issue.js';
import type { Assessment } from '../../status/assessment.js';
import { JOBS } from '../../status/kinds/job.js';
import { CLOCK_TOLERANCE, isSurelyBefore } from '../../timing.js';
import { titleOf, type Workload } from '../../workloads.js';
import { belongsTo, type Hook, hookIssues, openHooks, roleOf } from './hooks.js';
import {
  mayReadRecords,
  namesOfReleases,
  type Release,
  readOfRecords,
  recordsAmong,
  releasesOf,
  releasesOfWorkloads,
} from './releases.js';
import {
  endOf,
  hasFailed,
  hasSucceeded,
  hookEventsOf,
  isPending,
  isTest,
  RELEASE,
  type ReleaseRecord,
} from './resources.js';
import { templateWrittenAt } from './writers.js';

/** Healthy workloads do not show that Helm has finished, nor that its hooks and tests have succeeded. */
export const releaseCheck: CheckFor = (criteria) => {
  if (!pointsAtHelm(criteria) && !criteria.mayReadAnyRelease) {
    const hasVersionAlone = ['images', 'tag'].includes(criteria.expected.type) && !criteria.narrowing;
    return hasVersionAlone ? { runs: 'always', issues: jobsOfLatestRevisions } : undefined;
  }
  return {
    runs: 'always',
    feeds: [{ resource: JOBS, need: 'if-allowed' }],
    issues(context) {
      const stuck = stuckReleases(context);
      if (stuck.length) return stuck;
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
  const isCalledFor = pointsAtHelm(context.criteria) || namesOfReleases(context).length > 0;
  if (!isCalledFor || isBeingApplied(context.deploy)) return [];
  const hooks = openHooks(context);
  const newestHook = timeOf(hooks[0]?.object.created);
  return releasesOf(context, newestHook).map((release) => ({
    release,
    // A test that the command did not run is no part of its deploy.
    hooks: hooks.filter(
      (hook) => belongsTo(release, hook, context) && (pointsAtHelm(context.criteria) || !isTest(hook.object)),
    ),
  }));
}

/** A migration may run another image than the expected ones. The records are read only once there is a Job that is not done. */
function jobsOfLatestRevisions(context: CheckContext): CheckIssue[] {
  const isOfHelm = ({ object }: Workload) =>
    hookEventsOf(object).length ? !isTest(object) : Boolean(releaseOf({ object }));
  const jobs = openHooks(context, (each) => each.kind.resource === JOBS && isOfHelm(each));
  const releases = jobs.length ? releasesOfWorkloads(context, timeOf(jobs[0]?.object.created)) : [];
  return jobs.flatMap((job) => {
    const release = releases.find((each) => isOfLatestRevision(job, each, context));
    if (!release) return [];
    const issues = hookIssues(job, release, false, context.criteria);
    // Without the records, a later revision may have made up for it.
    return release.records.length
      ? issues
      : issues.map((each) => ({ ...each, severity: 'warning', awaits: false, blocksIfStrict: false }));
  });
}

function isOfLatestRevision(job: Hook, release: Release, context: CheckContext): boolean {
  const madeAt = timeOf(job.object.created);
  const isHook = hookEventsOf(job.object).length > 0;
  if (isHook ? !belongsTo(release, job, context) : !isInRelease(job.object, [release])) return false;
  if (release.workloads.some((each) => isSurelyBefore(madeAt, templateWrittenAt(each, context) - CLOCK_TOLERANCE)))
    return false;
  if (!release.records.length) return true;
  const record = release.records.find(({ created }) => timeOf(created) <= madeAt);
  // Helm deletes a Job that a later revision lacks, unless it is a hook or its own revision failed.
  return record === release.records[0] || (!isHook && record !== undefined && hasSucceeded(record));
}

/** Helm refuses to touch a release while a revision is pending, as one stays for ever if its Helm was killed. */
function stuckReleases({ criteria, deploy, journal, lookups, times }: CheckContext): CheckIssue[] {
  const { receipts, window } = deploy;
  if (!receipts || (!journal.command?.end?.exitCode && !receipts.errors)) return [];
  return receipts.releases.flatMap(({ name, namespace = receipts.contextNamespace ?? '' }): CheckIssue[] => {
    if (!mayReadRecords(criteria, name)) return [];
    const records = recordsAmong(lookups.answerTo(readOfRecords(name, namespace))?.value ?? [], name, namespace);
    const [latest] = records;
    if (!latest || !isPending(latest) || timeOf(latest.created) >= (window.appliedFrom ?? 0)) return [];
    const good = records.find(hasSucceeded)?.spec.revision;
    const age = duration(Math.round((times.now - timeOf(latest.created)) / 1000));
    return [
      {
        code: 'release-pending',
        object: { kind: RELEASE, namespace, name },
        ends: 'now',
        failsDeploy: true,
        message: `Revision ${latest.spec.revision} has been ${latest.spec.state} for ${age}, since before the command started. Helm refuses to change the release until that ends.`,
        nextStep: `Another deploy may still be running. Once you are sure that none is, ${good ? 'roll back' : 'uninstall'} to free the release, and deploy again.`,
        command: { program: 'helm', words: good ? ['rollback', name, String(good)] : ['uninstall', name] },
      },
    ];
  });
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
    // Tests count only with `helm-release`. With files alone, a test may be left from an earlier revision, or have been
    // applied with the rest.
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
  // The issue that ends the wait is reported first, and that should be the hook that caused the failure.
  const ends = causes.some((each) => each.ends) ? undefined : 'grace';
  return [...causes, { ...failedIssue(release, latest, context.assessments), ends, failsDeploy }];
}

/**
 * The fields that all issues about a release share. `helm history` is appended to the next step, so its last sentence
 * must lead to that.
 */
export function aboutRelease({ name = '', namespace, records, workloads }: Release): Omit<Issue, 'code' | 'message'> {
  return {
    object: { kind: RELEASE, namespace, name },
    components: workloads.flatMap(({ matches }) => matches.map((each) => each.component)),
    command: { program: 'helm', words: ['history', name], namespace: records[0]?.namespace ?? namespace },
  };
}

function pendingIssue(release: Release, { spec, created }: ReleaseRecord): Issue {
  return {
    ...aboutRelease(release),
    code: 'rollout-incomplete',
    awaits: true,
    message: `Revision ${spec.revision} has been ${spec.state} since ${created}.`,
    nextStep:
      'If Helm is still at work, raise timeout. If Helm was killed, it refuses further upgrades: roll the release back, or uninstall it if this was its first install. See its history.',
  };
}

/**
 * If a judged workload or hook is not done, the failure counts against it. It is then listed after that one's own
 * trouble, and progress restarts the grace period.
 */
function failedIssue(release: Release, record: ReleaseRecord, judged: readonly Assessment[]): CheckIssue {
  const hooks = judged.filter(
    ({ object }) =>
      hookEventsOf(object).length &&
      object.namespace === release.namespace &&
      timeOf(object.created) >= timeOf(record.created),
  );
  const arrived = release.workloads.filter(({ arrival }) => arrival.state === 'arrived');
  const open = [...hooks, ...arrived].filter(({ issues }) => issues.some(blocks));
  const workload = open.find(({ issues }) => issues.some((each) => blocks(each) && !isNormalStep(each))) ?? open[0];
  return {
    ...aboutRelease(release),
    ...(workload && { workload, object: undefined }),
    code: 'release-failed',
    message: `Revision ${record.spec.revision}${workload ? ` of its Helm release ${release.name}` : ''} failed at ${record.spec.lastWritten}.`,
  };
}

/** Something other than Helm has deployed since a revision or a test failed, and may have repaired it. */
function overtakenIssue(release: Release, record: ReleaseRecord, hook: Hook | undefined): Issue {
  const { revision } = record.spec;
  const failure = hook ? `The ${roleOf(hook)} ${titleOf(hook)} of revision ${revision}` : `Revision ${revision}`;
  return {
    ...aboutRelease(release),
    code: 'release-failed',
    severity: 'warning',
    ends: 'grace',
    message: `${failure} did not succeed. A workload of the release has been changed since then.`,
    nextStep: 'Upgrade the release, so that Helm knows what runs. Its history says what failed.',
  };
}
