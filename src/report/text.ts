/** The report as lines for a log. Every line is safe to print: none starts with text from the cluster. */

import { traitsOf } from '../model/codes.js';
import { safeLine, safeLines } from '../text/safe.js';
import { count, duration, some } from '../text/words.js';
import type { Advisory, Finding, Progress, Report } from '../types.js';
import {
  addsTo,
  describeFinding,
  describeLog,
  eventsBeyond,
  groupByObject,
  headline,
  helpOn,
  lastOutput,
  passFacts,
  remarksIn,
  rootCause,
  servingBeyond,
  titleOf,
  withOwnLog,
} from './sentences.js';

const MOST_SECTIONS = 50;
const MOST_FACTS = 20;
const MOST_PODS = 5;

export interface Section {
  title: string;
  lines: string[];
}

export function progressLine({ seconds, message, type }: Progress): string {
  const [first, ...quoted] = type === 'log' ? safeLines(message) : [safeLine(message)];
  return [`[${duration(seconds).padStart(6)}] ${first}`, ...quoted.map((line) => `         | ${line}`)].join('\n');
}

function labelled(label: string, text: string | undefined): string[] {
  if (!text) return [];
  const [first, ...rest] = safeLines(text);
  return [`  ${label}: ${first}`, ...rest.map((line) => `  | ${line}`)];
}

function quotedBlock(heading: string, lines: readonly string[]): string[] {
  if (!lines.length) return [];
  return [`  ${safeLine(heading)}:`, ...lines.flatMap(safeLines).map((line) => `  | ${line}`)];
}

/**
 * One section for each failing container, or for a workload that fails as a whole. The verdict explains the root cause,
 * so its section comes last and holds only the evidence.
 */
export function failureSections(report: Report, manual?: string): Section[] {
  const root = rootCause(report);
  const all = failuresIn(report);
  const sections = all.slice(1, MOST_SECTIONS).map(([finding, ...others]) => {
    const serving = servingBeyond(root, finding);
    return {
      title: safeLine(
        `${traitsOf(finding).usual === 'step' ? 'Not finished:' : '✗'} ${subjectOf(finding)} (${finding.code})`,
      ),
      lines: [
        ...labelled('Problem', finding.message),
        ...adviceLines({ ...finding, serving }, others),
        ...(manual ? labelled('Help', helpOn(finding, manual)) : []),
        ...evidenceLines(finding),
      ],
    };
  });
  const more = all.length - MOST_SECTIONS;
  if (more > 0) sections.push({ title: `✗ ${count(more, 'more failure')}`, lines: ['  They are in the JSON report.'] });
  if (!root) return sections;
  const lines = evidenceLines(root, lastOutput(root));
  return lines.length ? [...sections, { title: safeLine(`Details of ${subjectOf(root)}`), lines }] : sections;
}

/** The errors, grouped by what they are about. One that has a log of its own is a group by itself. */
function failuresIn({ findings }: Report): [Finding, ...Finding[]][] {
  return groupByObject(findings.filter((each) => each.severity === 'error')).flatMap(([first, ...others]) => {
    const apart = withOwnLog([first, ...others]).filter((each) => each !== first);
    return [[first, ...others.filter((each) => !apart.includes(each))], ...apart.map((each): [Finding] => [each])];
  });
}

function subjectOf({ object, components, container }: Finding): string {
  const subject = object
    ? `${titleOf(object)}${object.namespace && ` in ${object.namespace}`}`
    : components.join(', ') || 'The deploy';
  return `${subject}${container ? `, container ${container}` : ''}`;
}

/** `others` are the other errors of the same object. */
function adviceLines(finding: Finding, others: readonly Finding[]): string[] {
  const { code, next_step: nextStep, commands } = finding;
  return [
    ...others.filter((each) => addsTo(finding, each)).flatMap((each) => labelled('Also', each.message)),
    ...labelled('Right now', finding.serving),
    ...labelled('What changed', finding.change_summary),
    // A Role has to paste as it is, and holds nothing from the cluster but type names.
    ...(code === 'access-denied' ? safeLines(`  What to do: ${nextStep}\n`) : labelled('What to do', nextStep)),
    ...labelled('To see more', commands?.inspect),
    ...labelled('To roll back', commands?.rollback ?? finding.way_back),
  ];
}

/** `quoted` are the lines that the verdict shows. */
function evidenceLines(finding: Finding, quoted: readonly string[] = []): string[] {
  const { pods = [], pod_count: podCount = 0, log, termination_message: lastMessage } = finding;
  const ifMore = (lines: string[] = []) => (lines.some((line) => line.trim() && !quoted.includes(line)) ? lines : []);
  const morePods = podCount > MOST_PODS ? ` and ${podCount - MOST_PODS} more` : '';
  return [
    ...labelled(podCount > 1 ? 'Pods' : 'Pod', `${pods.slice(0, MOST_PODS).join(', ')}${morePods}`),
    ...labelled('Defined in', finding.file),
    ...quotedBlock('Termination message', ifMore(lastMessage?.trimEnd().split('\n'))),
    ...quotedBlock('Warning events', eventsBeyond([finding])),
    ...(log ? quotedBlock(describeLog(log), ifMore(log.lines)) : []),
    ...labelled('No log to show', finding.no_log),
  ];
}

/** `given` are the warnings that the log has in another form. */
export function noteLines(report: Report, given: readonly Finding[] = []): string[] {
  const notes = remarksIn(report).filter((each) => !given.includes(each));
  const lines = notes.slice(0, MOST_SECTIONS).flatMap((each) => {
    const text = safeLine(describeFinding(each, report.namespace));
    return each.severity === 'warning'
      ? [`Warning: ${text}`, ...labelled('What to do', each.next_step)]
      : `Note: ${text}`;
  });
  const more = notes.length - MOST_SECTIONS;
  return more > 0 ? [...lines, `Note: ${more} more are in the JSON report.`] : lines;
}

export function subjectsOf({ objects }: Advisory, most: number): string {
  return some(
    objects.map((each) => `${titleOf(each)}${each.detail ? ` (${each.detail})` : ''}`),
    most,
  );
}

export function advisorySection({ advisories }: Report): Section | undefined {
  if (!advisories.length) return undefined;
  return {
    title: `Advisories on how the workloads are set up: ${advisories.map((each) => each.id).join(', ')}`,
    lines: advisories.flatMap((each) => [
      `  ${each.id}, ${count(each.objects.length, 'workload')}: ${safeLine(subjectsOf(each, 5))}`,
      `    ${each.why} ${each.fix}`,
    ]),
  };
}

/** The verdict, what is wrong and where, and what to do. `manual` is the address of the page on findings. */
export function verdictLines(report: Report, manual?: string): [string, ...string[]] {
  const [[cause, ...others] = []] = failuresIn(report);
  if (!cause) return [safeLine(`${headline(report)}.`), ...passLines(report)];
  const verdict = report.status === 'ERROR' ? 'ERROR:' : `${headline(report)}.`;
  return [
    safeLine(`${verdict} ${describeFinding(cause, report.namespace)}`),
    ...quotedBlock('Last output', lastOutput(cause)),
    ...adviceLines(cause, others),
    ...(manual ? labelled('Help', helpOn(cause, manual)) : labelled('Finding code', cause.code)),
  ];
}

function passLines(report: Report): string[] {
  return passFacts(report).flatMap(([label, items]) => [
    ...items.slice(0, MOST_FACTS).flatMap((item) => labelled(label, item)),
    ...(items.length > MOST_FACTS ? labelled(label, `${items.length - MOST_FACTS} more, in the JSON report`) : []),
  ]);
}
