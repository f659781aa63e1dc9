import type { Criteria } from '../judge/criteria.js';
import { ownerOf, titleOfObject } from '../judge/deploy/objects.js';
import { blocks, type Issue, keyOfIssue } from '../judge/issue.js';
import { issuesIn, type Judgement } from '../judge/judge.js';
import type { Assessment } from '../judge/status/assessment.js';
import { refOf } from '../judge/workloads.js';
import { blameOrder, isDeployWarning, traitsOf } from '../model/codes.js';
import { finding } from '../model/errors.js';
import { isRestartOfAll, lastRunOf, statusOf } from '../model/pods.js';
import { clip, unique } from '../text/words.js';
import type { Finding } from '../types.js';
import { withAdvice } from './advice.js';
import { command, endingIn, inspectCommand } from './commands.js';

const MOST_PODS = 20;
const HOW_TO_NARROW =
  "The command's output does not name this workload. If it is not yours, narrow the run with workloads, helm-release or selector.";
const SEVERITIES = ['error', 'warning', 'info'];

/** A finding, and what it was made from. */
export interface Diagnosis {
  finding: Finding;
  issue: Issue;
  assessment?: Assessment;
  /** The first to blame in its workload. */
  isRoot: boolean;
}

export function findingOf(issue: Issue, { logLines }: Criteria, assessment?: Assessment): Finding {
  const { pods = [], container } = issue;
  const status = pods[0] && container ? statusOf(pods[0], container) : undefined;
  const file = issue.object ? issue.file : assessment?.written?.file;
  const last = status && lastRunOf(status);
  const run = isRestartOfAll(last) ? undefined : last;
  return finding(issue.code, clip(issue.message.trim().replace(/[^.?!]$/, '$&.'), 2000), {
    severity: issue.severity ?? 'error',
    object: issue.object ?? (assessment ? refOf(assessment) : null),
    components: issue.component
      ? [issue.component]
      : unique(issue.components ?? assessment?.matches.map((each) => each.component) ?? []),
    ...(file && { file }),
    ...(issue.retells && { retells: issue.retells }),
    ...(issue.nextStep && { next_step: issue.nextStep }),
    ...(pods.length && { pods: pods.slice(0, MOST_PODS).map((pod) => pod.name), pod_count: pods.length }),
    ...(container && { container }),
    ...(run && { exit_code: run.exitCode }),
    // A container writes this message itself, so it is log text.
    ...(logLines > 0 && run?.message && { termination_message: run.message }),
  });
}

/** In the order of blame, so that a budget goes to what matters most. `ending` is the key of the issue that ended the wait. */
export function diagnosesOf(judgement: Judgement, criteria: Criteria, context: string, ending?: string): Diagnosis[] {
  const diagnoses = issuesIn(judgement).map(({ issue: found, assessment }): Diagnosis => {
    const issue = assessment && blocks(found) ? withAdvice(found, assessment, judgement.times.now) : found;
    const made = findingOf(issue, criteria, assessment);
    if (issue.ends && keyOfIssue(issue, assessment) === ending) made.ended_wait = true;
    if (issue.command) {
      const { program, words, namespace = made.object?.namespace ?? '' } = issue.command;
      made.next_step = endingIn(made.next_step, command(program, words, namespace, context));
    }
    const isRoot = found === assessment?.issues.find(blocks);
    const owner = isRoot && ownerOf(assessment.object, judgement.deploy.objects);
    if (owner) made.message += ` It is managed by ${titleOfObject(owner)}.`;
    if (isRoot && mayBeSomeoneElses(assessment, judgement))
      made.next_step = issue.command ? `${HOW_TO_NARROW} ${made.next_step}` : `${made.next_step} ${HOW_TO_NARROW}`;
    const inspect = blocks(issue) ? inspectCommand(issue, assessment, context) : undefined;
    if (inspect) made.commands = { inspect };
    return { finding: made, issue, assessment, isRoot };
  });
  const compare = blameAmong(diagnoses.map((each) => each.finding));
  return diagnoses.sort((a, b) => compare(a.finding, b.finding));
}

function mayBeSomeoneElses({ basis }: Assessment, { deploy }: Judgement): boolean {
  return deploy.receipts?.isComplete === false && (basis === 'change' || basis === 'none');
}

export function inOrderOfBlame(findings: Finding[]): Finding[] {
  return findings.sort(blameAmong(findings));
}

/** The workload that ended the wait comes first, and a cause before its symptoms. */
function blameAmong(findings: readonly Finding[]): (a: Finding, b: Finding) => number {
  const culprit = findings.find((each) => each.ended_wait)?.object;
  const isElsewhere = ({ object }: Finding) =>
    Number(
      !culprit ||
        object?.name !== culprit.name ||
        object.kind !== culprit.kind ||
        object.namespace !== culprit.namespace,
    );
  // That something is missing is only a symptom where the run saw it fail before it went.
  const seen = new Set(findings.flatMap(({ pods, components }) => (pods ? components : [])));
  const isExplained = ({ code, components }: Finding) =>
    traitsOf({ code }).missing === true && seen.size > 0 && components.every((each) => seen.has(each));
  return (a, b) =>
    SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
    Number(isDeployWarning(b)) - Number(isDeployWarning(a)) ||
    isElsewhere(a) - isElsewhere(b) ||
    Number(isExplained(a)) - Number(isExplained(b)) ||
    blameOrder(a, b);
}
