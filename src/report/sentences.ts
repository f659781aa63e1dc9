/** The wording that the log, the summary, the outputs and the commit status share. */

import { isDeployWarning, traitsOf } from '../model/codes.js';
import { ALL_NAMESPACES } from '../model/resource.js';
import { clip, count, duration, groupBy, some, unique } from '../text/words.js';
import type { ComponentDetails, Finding, ObjectRef, ObjectReport, Report } from '../types.js';

const MOST_NAMED = 3;
/** The very last line of a log is often only the end of a stack trace. */
const LAST_LINES = 5;
const EARLIER = /^Earlier in this run: /;

export function titleOf({ kind, name }: ObjectRef): string {
  return `${kind}/${name}`;
}

/** `namespaces` are the run's, joined with commas. Where there are several, it says which. */
export function describeFinding({ object, message, pod_count: pods = 0 }: Finding, namespaces: string): string {
  if (!object) return message;
  const areSeveral = namespaces.includes(',') || namespaces === ALL_NAMESPACES;
  const where = areSeveral && object.namespace ? ` in ${object.namespace}` : '';
  return `${titleOf(object)}${where}${pods > 1 ? ` (${count(pods, 'pod')})` : ''}: ${message}`;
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

/** What a wrapped command changed is as good as a version that was given. */
export function isHealthOnly({ findings, changed }: Report): boolean {
  return !changed?.length && findings.some(({ code }) => code === 'no-version-checked');
}

/** The verdict without its cause. */
export function headline(report: Report): string {
  const { status, namespace, duration_seconds: seconds } = report;
  const place = namespace === ALL_NAMESPACES ? 'across all namespaces ' : namespace && `in ${namespace} `;
  const where = `${place}after ${duration(seconds)}`;
  if (status === 'ERROR') return 'ERROR: no verdict';
  if (status !== 'PASS')
    return `${status}: ${whoFailed(report)} ${status === 'FAIL' ? 'failed' : 'had not succeeded'} ${where}`;
  const warnings = deployWarnings(report);
  const caveat = warnings.length
    ? `, with ${count(warnings.length, 'warning')} (${unique(warnings.map((each) => each.code)).join(', ')})`
    : '';
  return `PASS: ${whatPassed(report)} ${where}${isHealthOnly(report) ? ', no version checked' : ''}${caveat}`;
}

function whatPassed(report: Report): string {
  const { summary } = report;
  const workloads = report.workloads.filter(({ unrelated }) => !unrelated);
  if (report.command && !workloads.length) return 'the deploy touched no workload, and no check failed';
  if (!summary.total_components) return 'every check passed';
  const skipped = summary.total_components - summary.passing_components;
  const checked = workloads.filter(({ containers }) => !containers.length || containers.some((each) => !each.skipped));
  const names = unique(checked.map(({ name }) => name));
  const named = names.length && names.length <= MOST_NAMED ? names.join(', ') : count(checked.length, 'workload');
  if (isHealthOnly(report)) return `${named} healthy`;
  const unrelated = report.workloads.length - workloads.length;
  const subject = report.without_manifest ? named : count(summary.passing_components - unrelated, 'component');
  return `${subject} verified${skipped ? ` and ${skipped} skipped` : ''}`;
}

function whoFailed(report: Report): string {
  const { summary, workloads, without_manifest: byWorkload } = report;
  const errors = report.findings.filter((each) => each.severity === 'error');
  // Where one workload ends the wait, another that is still starting has not had its time.
  const faults =
    errors.some((each) => each.ended_wait) || report.command?.exit_code
      ? errors.filter((each) => each.ended_wait || !traitsOf(each).usual)
      : undefined;
  const blamed = faults && new Set(faults.flatMap((each) => each.components));
  const components = failedComponents(report).filter((name) => blamed?.has(name) ?? true);
  const names = byWorkload ? workloadsOf(components, faults ?? errors, report) : components;
  if (!names.length) return 'the deploy';
  if (!byWorkload)
    return `${some(names)}${summary.total_components > 1 ? ` (${names.length} of ${summary.total_components} components)` : ''}`;
  const total = workloads.length + summary.missing_components;
  return `${some(unique(names))}${total > 1 ? ` (${names.length} of ${total} workloads)` : ''}`;
}

/** The name of each workload that has a fault, and of each of the components that no workload runs. */
function workloadsOf(components: readonly string[], faults: readonly Finding[], { workloads }: Report): string[] {
  const objects = new Set(faults.map(({ object }) => object && `${object.namespace}/${titleOf(object)}`));
  const failed = workloads.filter(({ namespace, type, name }) => objects.has(`${namespace}/${type}/${name}`));
  const covered = new Set(failed.flatMap(({ containers }) => containers.map((each) => each.component)));
  return [...failed.map(({ name }) => name), ...components.filter((name) => !covered.has(name))];
}

/** What a PASS has to tell beyond its headline, each with its label. */
export function passFacts(report: Report): [label: string, items: string[]][] {
  const { status, changed = [], held = [], workloads, objects = [] } = report;
  const gaps = workloads.flatMap(({ name, unserved_seconds: seconds }) =>
    seconds ? `${name} had no Ready pod for ${duration(seconds)}` : [],
  );
  const facts: [string, string[]][] = [
    ['Changed', changed],
    ['Outage', gaps],
    ['Check passed', held],
    ['Other objects', objects.length ? [countByState(objects)] : []],
  ];
  return status === 'PASS' ? facts.filter(([, items]) => items.length) : [];
}

function countByState(objects: readonly ObjectReport[]): string {
  const total = (...states: ObjectReport['state'][]) => objects.filter(({ state }) => states.includes(state)).length;
  const [unready, unknown] = [total('waiting', 'failed'), total('unknown')];
  return [
    `${total('ready')} ready`,
    unready && `${unready} not ready`,
    unknown && `${unknown} with no status that could be read`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** Those that need attention come first. */
export function objectsByUrgency({ objects = [] }: Report): ObjectReport[] {
  return ['failed', 'waiting', 'unknown', 'ready'].flatMap((state) => objects.filter((each) => each.state === state));
}

/** The root cause, and what ended the wait where that is something else. */
function describeCause({ findings, namespace }: Report, cause: Finding): string {
  const ending = findings.find((each) => each.ended_wait && each !== cause);
  return `${describeFinding(cause, namespace)}${ending ? ` ${ending.message}` : ''}`;
}

/** The verdict and its cause, in one line. */
export function oneLine(report: Report): string {
  const cause = rootCause(report) ?? deployWarnings(report)[0];
  const changed = report.changed?.length ? ` Changed: ${some(report.changed)}.` : '';
  if (!cause) return `${headline(report)}.${changed}`;
  return report.status === 'ERROR' ? `ERROR: ${cause.message}` : `${headline(report)}. ${describeCause(report, cause)}`;
}

/** The last lines that a failed container wrote, which are often the whole answer. */
export function lastOutput({ code, log, termination_message: message, cause }: Finding): string[] {
  // Its container runs on, and the finding quotes the HTTP answer.
  if (code === 'http-check-failed') return [];
  const lines = cause === 'application' && message?.trim() ? message.split('\n') : (log?.lines ?? []);
  return lines
    .filter((line) => line.trim())
    .slice(-LAST_LINES)
    .map((line) => clip(line, 300));
}

/** The address of a finding's section. `manual` is that of the page, whose headings are the codes. */
export function helpOn({ code }: Finding, manual: string): string {
  return `${manual}#${code}`;
}

/** The warnings and notes, less those that an error repeats. That no version was checked matters only to a PASS. */
export function remarksIn({ findings, status }: Report): Finding[] {
  const errors = findings.filter(({ severity }) => severity === 'error');
  const isRetold = ({ object, message }: Finding) =>
    errors.some((each) => each.object?.name === object?.name && each.message.includes(message.replace(EARLIER, '')));
  return findings.filter(
    (each) => each.severity !== 'error' && (status === 'PASS' || each.code !== 'no-version-checked') && !isRetold(each),
  );
}

/** Findings by what they are about, in the order of each group's first. */
export function groupByObject(findings: readonly Finding[]): [Finding, ...Finding[]][] {
  return [
    ...groupBy(findings, (each) => (each.object ? `${each.object.namespace}/${titleOf(each.object)}` : each)).values(),
  ];
}

/** Whether another error of the same object is worth reading after `root`. */
export function addsTo(root: Finding, other: Finding): boolean {
  // A rollback's message begins with its cause, and every cause leaves the rollout incomplete.
  const isRetold = root.retells === other.code && root.container === other.container;
  // What is left of a rollout that was undone or superseded no longer matters.
  const isLeftOver = traitsOf(root).replaces && traitsOf(other).usual === 'step';
  return !isRetold && !isLeftOver && other.code !== 'rollout-incomplete';
}

/** What a finding says of who is served, unless `root` has said it: several failures are often about the same pods. */
export function servingBeyond(root: Finding | undefined, { serving }: Finding): string | undefined {
  return serving && root?.serving?.includes(serving) ? undefined : serving;
}

/** Those with a log that no earlier one has. A rollback carries the log of its cause. */
export function withOwnLog(findings: readonly Finding[]): Finding[] {
  const logged = findings.filter((each) => each.log);
  return [...groupBy(logged, ({ log }) => `${log?.pod} ${log?.container}`).values()].map(([first]) => first);
}

/** The Warning events of these findings, a line each, less those that a message already quotes. */
export function eventsBeyond(findings: readonly Finding[]): string[] {
  const events = findings.flatMap((each) => each.events ?? []);
  return unique(
    events
      .filter(({ message }) => !findings.some((each) => each.message.includes(message)))
      .map(
        ({ object, reason, message, count: times }) =>
          `${reason}${times > 1 ? ` ×${times}` : ''} (${object}): ${message}`,
      ),
  );
}

export function describeLog({ pod, container, previous, lines }: NonNullable<Finding['log']>): string {
  return `Log of container ${container} in pod ${pod} (${previous ? 'previous run, ' : ''}last ${count(lines.length, 'line')})`;
}
