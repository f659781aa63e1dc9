/** The wording that the log, the summary, the outputs and the commit status share. */

import { isDeployWarning } from '../model/codes.js';
import { ANY_VERSION } from '../model/image.js';
import { count, duration, groupBy, some, unique } from '../text/words.js';
import type { ComponentDetails, ComponentProgress, Finding, ObjectRef, Report } from '../types.js';

export function titleOf({ kind, name }: ObjectRef): string {
  return `${kind}/${name}`;
}

/** `namespaces` are the run's, joined with commas. Where there are several, it says which. */
export function describeFinding({ object, message, pod_count: pods = 0 }: Finding, namespaces: string): string {
  if (!object) return message;
  const where = namespaces.includes(',') && object.namespace ? ` in ${object.namespace}` : '';
  return `${titleOf(object)}${where}${pods > 1 ? ` (${count(pods, 'pod')})` : ''}: ${message}`;
}

export function describeProgress({ name, expected, running, ready, desired, phase }: ComponentProgress): string {
  const isAsExpected = !running.length || expected === ANY_VERSION || running.join(', ') === expected;
  return `${name}: ${phase}, ${ready}/${desired} ready, ${isAsExpected ? (expected === ANY_VERSION && some(running)) || expected : `running ${some(running)}, expected ${expected}`}.`;
}

export function componentsOf({ details }: Report): [name: string, details: ComponentDetails][] {
  return Object.entries(details).filter((entry): entry is [string, ComponentDetails] => !Array.isArray(entry[1]));
}

export function failedComponents(report: Report): string[] {
  return componentsOf(report)
    .filter(([, { status }]) => status === 'FAIL')
    .map(([name]) => name);
}

export function rootCause({ findings }: Report): Finding | undefined {
  return findings.find((each) => each.severity === 'error');
}

export function deployWarnings({ findings }: Report): Finding[] {
  return findings.filter(isDeployWarning);
}

export function isHealthOnly({ findings }: Report): boolean {
  return findings.some(({ code }) => code === 'no-version-checked');
}

/** The verdict without its cause. */
export function headline(report: Report): string {
  const { status, summary, namespace, duration_seconds: seconds } = report;
  const failed = failedComponents(report);
  const where = `${namespace && `in ${namespace} `}after ${duration(seconds)}`;
  if (status === 'ERROR') return 'ERROR: no verdict';
  if (status === 'PASS') {
    const skipped = summary.total_components - summary.passing_components;
    const warnings = deployWarnings(report);
    const caveat = warnings.length
      ? `, with ${count(warnings.length, 'warning')} (${unique(warnings.map((each) => each.code)).join(', ')})`
      : '';
    if (isHealthOnly(report)) {
      const subject = summary.total_components
        ? `${count(summary.total_components, 'workload')} healthy`
        : 'every check holds';
      return `PASS: ${subject} ${where}, no version checked${caveat}`;
    }
    return `PASS: ${count(summary.passing_components, 'component')} verified${skipped ? ` and ${skipped} skipped` : ''} ${where}${caveat}`;
  }
  const share = summary.total_components > 1 ? ` (${failed.length} of ${summary.total_components} components)` : '';
  const subject = failed.length ? `${some(failed)}${share}` : 'the deploy';
  return `${status}: ${subject} ${status === 'FAIL' ? 'failed' : 'had not converged'} ${where}`;
}

/** The root cause, and what ended the wait where that is something else. */
export function describeCause({ findings, namespace }: Report, cause: Finding): string {
  const ending = findings.find((each) => each.ended_wait && each !== cause);
  return `${describeFinding(cause, namespace)}${ending ? ` ${ending.message}` : ''}`;
}

/** The verdict and its cause, in one line. */
export function oneLine(report: Report): string {
  const cause = rootCause(report) ?? deployWarnings(report)[0];
  if (!cause) return `${headline(report)}.`;
  return report.status === 'ERROR' ? `ERROR: ${cause.message}` : `${headline(report)}. ${describeCause(report, cause)}`;
}

/** The last thing that a failed container said, which is often the whole answer. */
export function lastWords({ code, log, termination_message: message, cause }: Finding): string | undefined {
  // Its container runs on, and the answer is what it had to say.
  if (code === 'http-check-failed') return undefined;
  const lines = [...(log?.lines ?? []), ...(cause === 'application' ? (message?.split('\n') ?? []) : [])];
  return lines.findLast((line) => line.trim());
}

/** Findings by what they are about, in the order of each group's first. */
export function groupByObject(findings: readonly Finding[]): [Finding, ...Finding[]][] {
  return [
    ...groupBy(findings, (each) => (each.object ? `${each.object.namespace}/${titleOf(each.object)}` : each)).values(),
  ];
}

/** A rollback's message begins with its cause, which is a finding too. */
export function isToldBy(root: Finding, other: Finding): boolean {
  return other !== root && root.message.includes(other.message.replace(/^Earlier in this run: /, ''));
}

/** Those with a log that no earlier one has. A rollback carries the log of its cause. */
export function withOwnLog(findings: readonly Finding[]): Finding[] {
  const logged = findings.filter((each) => each.log);
  return [...groupBy(logged, ({ log }) => `${log?.pod} ${log?.container}`).values()].map(([first]) => first);
}

export function describeEvent({
  object,
  reason,
  message,
  count: times,
}: NonNullable<Finding['events']>[number]): string {
  return `${reason}${times > 1 ? ` ×${times}` : ''} (${object}): ${message}`;
}

export function describeLog({ pod, container, previous, lines }: NonNullable<Finding['log']>): string {
  return `Log of container ${container} in pod ${pod} (${previous ? 'previous run, ' : ''}last ${count(lines.length, 'line')})`;
}
