import { CODES, type Code, isDeployWarning } from '../model/codes.js';
import type { Check } from './checks/check.js';
import type { Criteria } from './criteria.js';
import { isJudgedForHealthOnly, type Member } from './deploy/deploy.js';
import { blocks, type Issue, keyOfIssue, neverEarly } from './issue.js';
import type { Assessment } from './status/assessment.js';
import { withIssues } from './status/assessment.js';

/** The one place where `strict`, `ignore` and the arrival gate are applied. Rules and checks only report what they see. */

/** The check as the inputs have it run, or nothing where they switch it off. */
export function underPolicy(check: Check, criteria: Criteria): Check | undefined {
  if (check.ignorableAs && isIgnored(criteria, check.ignorableAs)) return undefined;
  const { strict } = criteria;
  return {
    ...check,
    runs: check.runs === 'if-strict' ? (strict ? 'always' : 'at-verdict') : check.runs,
    feeds: check.feeds?.map((feed) => ({ ...feed, need: (strict && feed.needIfStrict) || feed.need })),
  };
}

/** Drops an issue that is ignored, and makes a warning block under `strict`. `workload` is the one that it counts against. */
export function issueUnderPolicy<T extends Issue>(issue: T, criteria: Criteria, workload?: Member, check?: Check): T[] {
  const ignorableAs = check?.ignorableAs ?? (isDeployWarning(issue) ? issue.code : undefined);
  const names = [workload?.object.name, issue.object?.name, issue.topic];
  if (ignorableAs && isIgnored(criteria, ignorableAs, names)) return [];
  const { warns, staysWarning } = CODES[issue.code];
  const isExempt = workload && isJudgedForHealthOnly(workload);
  const isRaised =
    criteria.strict && !isExempt && issue.severity === 'warning' && (issue.blocksIfStrict ?? (warns && !staysWarning));
  return [isRaised ? { ...issue, severity: undefined } : issue];
}

/** The same for all issues of a workload. */
export function assessmentUnderPolicy(assessment: Assessment, criteria: Criteria): Assessment {
  return withIssues(
    { ...assessment, issues: [] },
    assessment.issues.flatMap((issue) => issueUnderPolicy(issue, criteria, assessment)),
  );
}

/**
 * `names` are those of the objects that an issue is about. With none: whether the whole code is ignored. A rule asks
 * this itself only to leave out one field of a comparison, or to save a read.
 */
export function isIgnored({ ignored }: Criteria, code: Code, names: readonly (string | undefined)[] = ['']): boolean {
  return ignored.some((rule) => rule.code === code && names.some((name) => name?.includes(rule.part)));
}

// The arrival gate. A rule only says whether waiting could help. But trouble may be left from before the deploy, so
// none may end the wait until the deploy has arrived.

interface Found {
  assessments: readonly Assessment[];
  /** Those that count against no workload. */
  issues: readonly Issue[];
}

/** `isAnyMissing`: something that the inputs name is not found, and so may be on its way. */
export function gated(
  { assessments, issues }: Found,
  isAnyMissing: boolean,
): { assessments: Assessment[]; issues: Issue[]; hasArrived: boolean } {
  const deliveries = issues.filter((each) => each.awaits);
  const causes = issues.filter((each) => each.explains?.size);
  const workloads = assessments.map((each) => withCauses(withDelivery(each, deliveries), causes));
  const hasArrived =
    !deliveries.length && !isAnyMissing && workloads.every(({ arrival }) => arrival.state !== 'awaited');
  return {
    assessments: workloads.map((each) =>
      each.issues.some(isHeld) && !areTroublesTheDeploys(each) ? { ...each, issues: each.issues.map(held) } : each,
    ),
    issues: hasArrived ? [...issues] : issues.map(held),
    hasArrived,
  };
}

/** Only a check can tell that Flux, Argo CD or Helm is still at work. */
function withDelivery(workload: Assessment, deliveries: readonly Issue[]): Assessment {
  const { arrival, issues, object } = workload;
  const isUndelivered = deliveries.some(({ spares }) => !spares?.has(object.uid));
  const isAwaited = arrival.state === 'arrived' && (isUndelivered || issues.some((each) => each.awaits));
  return isAwaited ? { ...workload, arrival: { ...arrival, state: 'awaited' } } : workload;
}

/** A pod that lacks a Secret has to wait for the object that makes it, so only that object may end the wait. */
function withCauses(workload: Assessment, causes: readonly Issue[]): Assessment {
  if (!causes.length) return workload;
  const issues = workload.issues.map((issue) => {
    const key = keyOfIssue(issue, workload);
    const cause = causes.find(({ explains }) => explains?.has(key));
    return cause ? { ...(blocks(cause) ? neverEarly(issue) : issue), nextStep: cause.explains?.get(key) } : issue;
  });
  return { ...workload, issues };
}

function areTroublesTheDeploys({ arrival, state, matches, object }: Assessment): boolean {
  return (
    arrival.state === 'arrived' &&
    // Until its controller has seen the template, the pods that it calls current are the old ones.
    state.observed &&
    // Of a workload that is only required or skipped, nothing says whether a deploy is on its way.
    matches.some((each) => !each.skipped) &&
    (!object.deleted || state.isOver === true)
  );
}

/** News that the deploy itself has failed always passes. */
function isHeld({ code, ends, failsDeploy }: Issue): boolean {
  return ends !== undefined && !failsDeploy && !CODES[code].replaces;
}

function held(issue: Issue): Issue {
  return isHeld(issue) ? neverEarly(issue) : issue;
}
