import { CODES } from '../../model/codes.js';
import { sameTemplate } from '../../model/template/compare.js';
import type { ObjectRef } from '../../types.js';
import type { Changes } from '../deploy/command.js';
import { blocks, isReplacement, isUsual, keyOfIssue } from '../issue.js';
import { isOpen, type WorkloadHistory, whyFailing } from '../journal.js';
import type { Assessment } from '../status/assessment.js';
import { KINDS } from '../status/kinds/index.js';
import type { Match } from '../versions/match.js';
import { hasVersion } from '../versions/matchers.js';
import { keyOfRef, RUNS } from '../workloads.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';

/** If a run does not pass, what went wrong during it stays in the report, even if it no longer shows in the cluster. */
export const earlierCausesCheck: CheckFor = () => ({
  runs: 'at-verdict',
  issues(context) {
    const { assessments, journal, verdict } = context;
    const explained = verdict === 'PASS' ? [] : assessments;
    return [
      ...explained.flatMap((each) => earlierCauses(each, journal.workloads.get(each.object.uid))),
      ...causesOfRemoved(context),
    ];
  },
});

function earlierCauses(workload: Assessment, history: WorkloadHistory | undefined): CheckIssue[] {
  const shown = new Set(workload.issues.map((issue) => keyOfIssue(issue)));
  const holdUps = workload.issues.filter(blocks);
  const isReplaced = holdUps.some(isReplacement);
  const isSuperseded = holdUps.some(({ code }) => code === 'superseded');
  // A present fault explains more than an earlier one.
  const isUnexplained = isReplaced || (holdUps.length > 0 && holdUps.every(isUsual));
  return [...(history?.causes.values() ?? [])].reverse().flatMap((cause): CheckIssue[] => {
    const { issue } = cause;
    if (shown.has(keyOfIssue(issue)) || (isUsual(issue) && !isOpen(cause))) return [];
    shown.add(keyOfIssue(issue));
    const isToBlame =
      isUnexplained && isOpen(cause) && !(isSuperseded && isUsual(issue)) && cause.template === history?.deploy?.hash;
    const message = `Earlier in this run: ${issue.message}`;
    return [{ ...issue, workload, message, isPast: true, ends: undefined, severity: isToBlame ? undefined : 'info' }];
  });
}

/** Explains workloads that were deleted while they were failing. Helm does that to what a failed release had added. */
function causesOfRemoved(context: CheckContext): CheckIssue[] {
  const {
    journal,
    view,
    verdict,
    deploy: { stage, changes, bystanders },
  } = context;
  const exists = ({ kind, namespace, name }: ObjectRef) =>
    KINDS.some((each) => each.name === kind && view.named(each.resource, namespace, name));
  const latest = new Map(journal.removed.map((history) => [JSON.stringify(history.ref), history]));
  return [...latest.values()].flatMap((history): CheckIssue[] => {
    const { ref: object, components, deploy } = history;
    if (bystanders.has(keyOfRef(object))) return [];
    const isGone = !exists(object) || isRemadeAsBefore(history, changes);
    const issue = deploy && isGone ? whyFailing(history, deploy.hash) : undefined;
    // If a Job or pod of the command has been deleted, it cannot fail the run. Its error is still shown if the deploy
    // fails.
    const isRun = stage !== 'unseen' && RUNS.includes(object.kind);
    if (!issue || (verdict === 'PASS' && (isUsual(issue) || isRun))) return [];
    const message = `${issue.message} The ${object.kind} was then deleted.`;
    const severity = wasOfDeploy(history, context) ? undefined : ('warning' as const);
    const fix = `${issue.nextStep ?? CODES[issue.code].nextStep} Then deploy again.`;
    const nextStep = severity ? `Nothing, if the deploy was meant to remove it. If not: ${fix}` : fix;
    const warning = verdict === 'PASS' && ({ code: 'rolled-back', severity, nextStep } as const);
    return [{ ...issue, object, components, message, isPast: true, ends: undefined, ...warning }];
  });
}

/**
 * Whether a deleted workload was brought by the command or by an expected version. Any other may have been obsolete,
 * and removed on purpose.
 */
function wasOfDeploy({ deploy }: WorkloadHistory, { deploy: { stage, window }, assessments }: CheckContext): boolean {
  const isStillRun = ({ component }: Match) =>
    assessments.some(({ matches }) => matches.some((each) => each.component === component && hasVersion(each)));
  const isOfCommand = stage === 'final' || (deploy?.seenAt ?? 0) <= (window.appliedUntil ?? -1);
  return isOfCommand || !(deploy?.matches.filter(hasVersion) ?? []).every(isStillRun);
}

/**
 * Whether the workload was created anew with its template from before the command, as `kubectl replace --force` can do.
 */
function isRemadeAsBefore({ ref, deploy }: WorkloadHistory, changes: Changes | undefined): boolean {
  const { how, before, template } = changes?.workloads.get(keyOfRef(ref)) ?? {};
  return how === 'created' && sameTemplate(template, before?.template) && !sameTemplate(template, deploy?.template);
}
