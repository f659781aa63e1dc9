import { CODES, type Code, isDeployWarning } from '../model/codes.js';
import type { Criteria } from './criteria.js';
import { type Issue, neverEarly } from './issue.js';
import type { Assessment } from './status/assessment.js';

/** Applies `ignore` and `strict` to the warnings about the deploy. `workload` is the name of the one that they count against. */
export function underStrictness<T extends Issue>(issue: T, criteria: Criteria, workload?: string): T[] {
  const isWarning = isDeployWarning(issue);
  if (isWarning && isIgnored(criteria, issue.code, [workload, issue.object?.name, issue.topic])) return [];
  return [isWarning && criteria.strict ? { ...issue, severity: undefined } : issue];
}

/** `names` are those of the field and the objects that the warning is about. With none: whether all of its code are ignored. */
export function isIgnored({ ignored }: Criteria, code: Code, names: readonly (string | undefined)[] = ['']): boolean {
  return ignored.some((rule) => rule.code === code && names.some((name) => name?.includes(rule.part)));
}

// May this end the wait? A rule or a check says only whether waiting could help. Whether the trouble is the deploy's is decided here, for every issue, once all are known.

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
  const workloads = assessments.map((each) => withDelivery(each, deliveries));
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
