import { randomUUID } from 'node:crypto';
import * as core from '@actions/core';
import { describeFinding, groupByObject, lastOutput, rootCause, titleOf } from '../report/sentences.js';
import {
  advisorySection,
  failureSections,
  noteLines,
  progressLine,
  type Section,
  verdictLines,
} from '../report/text.js';
import { safeLine, safeLines } from '../text/safe.js';
import { clip } from '../text/words.js';
import type { Finding, Progress, Report } from '../types.js';

/** GitHub shows ten errors and ten warnings for each step. */
const MOST_ANNOTATIONS = 10;
const MOST_ANNOTATION_LENGTH = 4000;

/** Returns the address of the manual's page on findings, at this version. An Action used by its path has none. */
export function manualIn(env: NodeJS.ProcessEnv): string | undefined {
  const { GITHUB_SERVER_URL: server, GITHUB_ACTION_REPOSITORY: repository, GITHUB_ACTION_REF: ref } = env;
  const path = `${repository}/blob/${ref || 'HEAD'}/docs/findings.md`.split('/').map(encodeURIComponent).join('/');
  return server && repository ? `${server}/${path}` : undefined;
}

/** Shows a warning about the Action itself, and not about the deploy. */
export function warn(message: string): void {
  core.warning(safeLine(message), { title: 'kube-rollcall' });
}

/** Writes the step's log. Details go into collapsed groups, and the verdict follows outside them. */
export class ActionLog {
  private isInGroup = false;
  /** Whether progress goes into a group. It does not while the deploy command runs, because groups cannot nest. */
  private isFolding = false;

  readonly onProgress = (event: Progress): void => {
    if (event.type === 'diagnosing') this.endGroup();
    if (this.isFolding && !this.isInGroup) core.startGroup('Rollout');
    this.isInGroup = this.isFolding;
    core.info(progressLine(event));
    if (event.type === 'connected') this.fold();
  };

  fold(): void {
    this.isFolding = true;
  }

  endGroup(): void {
    if (this.isInGroup) core.endGroup();
    this.isInGroup = this.isFolding = false;
  }

  showDetails(report: Report): void {
    this.endGroup();
    for (const section of failureSections(report, manualIn(process.env))) showGroup(section);
    const advisories = advisorySection(report);
    if (advisories) showGroup(advisories);
    for (const line of noteLines(report, annotatedWarnings(report))) core.info(line);
    annotate(report);
  }

  showVerdict(report: Report): void {
    for (const line of verdictLines(report, manualIn(process.env))) core.info(line);
  }
}

/** The lines are already escaped. The stop token is a second guard against workflow commands in a pod's log. */
function showGroup({ title, lines }: Section): void {
  const token = randomUUID();
  core.startGroup(title);
  core.info([`::stop-commands::${token}`, ...lines, `::${token}::`].join('\n'));
  core.endGroup();
}

function annotate(report: Report): void {
  const errors = report.findings.filter((each) => each.severity === 'error');
  const groups = groupByObject(report.status === 'ERROR' ? errors.slice(0, 1) : errors);
  const shown = groups.length > MOST_ANNOTATIONS ? groups.slice(0, MOST_ANNOTATIONS - 1) : groups;
  for (const [root] of shown) core.error(annotationOf(root, report), { title: titleFor(root) });
  if (shown.length < groups.length)
    core.error(`${groups.length - shown.length} more failures are in the job summary and the report.`, {
      title: 'kube-rollcall',
    });
  for (const each of annotatedWarnings(report)) core.warning(annotationOf(each, report), { title: titleFor(each) });
}

/** The log shows annotations too. Two of the ten are kept free for warnings that a status could not be posted. */
function annotatedWarnings({ findings }: Report): Finding[] {
  return findings.filter((each) => each.severity === 'warning').slice(0, MOST_ANNOTATIONS - 2);
}

function titleFor({ object, code }: Finding): string {
  return clip(safeLine(`${object ? titleOf(object) : 'kube-rollcall'}: ${code}`), 200);
}

function annotationOf(finding: Finding, report: Report): string {
  const line = lastOutput(finding).at(-1);
  const lines = [
    safeLine(describeFinding(finding, report.namespace)),
    ...(line ? [`Last output: ${safeLine(line)}`] : []),
    // The log shows the verdict just below, with what to do about the root cause.
    ...(finding === rootCause(report) ? [] : safeLines(`What to do: ${finding.next_step}`)),
  ];
  return clip(lines.join('\n'), MOST_ANNOTATION_LENGTH);
}
