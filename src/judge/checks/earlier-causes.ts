import type { Issue } from '../issue.js';
import { blocks, keyOfIssue } from '../issue.js';
import type { WorkloadHistory } from '../journal.js';
import type { Assessment } from '../rollout/assess.js';
import { isOpen } from '../rollout/causes.js';
import { isNormalStep } from '../rollout/phase.js';
import { isReplacement } from '../rollout/replacement.js';
import type { CheckFor, CheckIssue } from './check.js';

/** In a run that does not pass, what went wrong stays in the report though it no longer shows. */
export const earlierCausesCheck: CheckFor = () => ({
  runs: 'at-verdict',
  issues: ({ assessments, journal, verdict }) =>
    verdict === 'PASS'
      ? []
      : assessments.flatMap((each) => earlierCauses(each, journal.workloads.get(each.object.uid))),
});

function earlierCauses(workload: Assessment, history: WorkloadHistory | undefined): CheckIssue[] {
  const shown = new Set(workload.issues.map((issue) => keyOfIssue(issue)));
  const holdUps = workload.issues.filter(blocks);
  const isReplaced = holdUps.some(isReplacement);
  const isSuperseded = holdUps.some(({ code }) => code === 'superseded');
  // What is wrong now explains more than what was.
  const isUnexplained = isReplaced || (holdUps.length > 0 && holdUps.every(isMinor));
  return [...(history?.causes.values() ?? [])].reverse().flatMap((cause): CheckIssue[] => {
    const { issue } = cause;
    if (shown.has(keyOfIssue(issue)) || (isMinor(issue) && !isOpen(cause))) return [];
    shown.add(keyOfIssue(issue));
    const isToBlame =
      isUnexplained && isOpen(cause) && !(isSuperseded && isMinor(issue)) && cause.template === history?.deploy?.hash;
    const message = `Earlier in this run: ${issue.message}`;
    return [{ ...issue, workload, message, isPast: true, ends: undefined, severity: isToBlame ? undefined : 'info' }];
  });
}

function isMinor(issue: Issue): boolean {
  return isNormalStep(issue) || issue.code === 'readiness-probe-failing';
}
