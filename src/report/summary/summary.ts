import { ANY_VERSION } from '../../model/image.js';
import { clip, count, duration, sum, unique, withShortDigests } from '../../text/words.js';
import type { Finding, Report, Status, WorkloadReport } from '../../types.js';
import {
  componentsOf,
  deployWarnings,
  describeFinding,
  headline,
  isHealthOnly,
  lastOutput,
  objectsByUrgency,
  passFacts,
  remarksIn,
  rootCause,
  titleOf,
} from '../sentences.js';
import { subjectsOf } from '../text.js';
import { codeOf, failures, guidance } from './failures.js';
import { BYTES, code, fenced, fitting, folded, leftOut, prose, table } from './markdown.js';
import { timelineChart } from './timeline.js';

const MOST_WARNINGS_ON_TOP = 3;
const MOST_FACTS = 10;
const MOST_ROWS_UNFOLDED = 25;
const MARKS: Record<Status | 'SKIPPED', string> = { PASS: '✅', FAIL: '❌', TIMEOUT: '⏳', ERROR: '⚠️', SKIPPED: '➖' };
const OBJECT_MARKS = { ready: MARKS.PASS, waiting: MARKS.TIMEOUT, failed: MARKS.FAIL, unknown: MARKS.SKIPPED };

/**
 * `commandLines` are the last of a deploy command that failed. They may hold secrets, so no report has them. `manual` is
 * the address of the page on findings.
 */
export function renderSummary(report: Report, commandLines: readonly string[] = [], manual?: string): string {
  const cause = rootCause(report);
  const onTop = cause ? [] : deployWarnings(report).slice(0, MOST_WARNINGS_ON_TOP);
  const lead = cause ? failureLead(report, cause, manual) : passLead(report, onTop);
  const chart = timelineChart(report);
  const isCommandsFault = cause?.code === 'command-failed';
  const output =
    commandLines.length > 0 && folded('The last lines of the deploy command', fenced(commandLines), isCommandsFault);
  const blocks = [
    `<h2>${MARKS[report.status]} ${prose(clip(headline(report), 500))}</h2>\n<p>${lead}</p>`,
    isCommandsFault && output,
    cause && guidance(cause),
    ...passFacts(report).map(factList),
    componentTable(report),
    objectTable(report),
    ...failures(report, manual),
    !isCommandsFault && output,
    chart && `### Over time\n\n${chart}`,
    notes(report, onTop),
    advisories(report),
    report.context && `<p><sub>kube-rollcall · context ${code(clip(report.context, 200))}</sub></p>`,
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function failureLead(report: Report, cause: Finding, manual: string | undefined): string {
  const line = lastOutput(cause).at(-1);
  return [
    `${prose(describeFinding(cause, report.namespace))} <sub>${codeOf(cause, manual)}</sub>`,
    line && `<b>Last output:</b> ${code(line)}`,
    cause.serving && `<b>Right now:</b> ${prose(clip(cause.serving, 300))}`,
  ]
    .filter(Boolean)
    .join('<br>');
}

function passLead(report: Report, warnings: readonly Finding[]): string {
  const more = deployWarnings(report).length - warnings.length;
  if (warnings.length)
    return [...warnings.map((each) => `⚠️ ${noteOn(each, report)}`), ...(more ? [`${more} more are below.`] : [])].join(
      '<br>',
    );
  if (isHealthOnly(report))
    return 'Everything checked is ready and stable. The inputs name no version, so none was checked.';
  return report.changed?.length
    ? 'What the deploy command changed is fully rolled out and stable.'
    : 'Everything checked runs its expected version, fully rolled out and stable.';
}

function noteOn(finding: Finding, { namespace }: Report): string {
  const fix = finding.severity === 'warning' ? `<br><b>What to do:</b> ${prose(clip(finding.next_step, 2000))}` : '';
  return `${prose(describeFinding(finding, namespace))}${fix}`;
}

function factList([label, items]: [string, string[]]): string {
  const shown = items.slice(0, MOST_FACTS).map((item) => `<li>${code(clip(item, 300))}</li>`);
  return `<p><b>${label}:</b></p>\n<ul>${shown.join('')}</ul>${leftOut(items.length - shown.length, 'line')}`;
}

function componentTable(report: Report): string | undefined {
  const byComponent = new Map<string, WorkloadReport[]>();
  for (const workload of report.workloads) {
    for (const name of unique(workload.containers.map((each) => each.component)))
      byComponent.set(name, [...(byComponent.get(name) ?? []), workload]);
  }
  const version = (text: string) => code(clip(withShortDigests(text), 100));
  const components = componentsOf(report).sort(
    ([, a], [, b]) => Number(b.status === 'FAIL') - Number(a.status === 'FAIL'),
  );
  const rows = components.map(([name, { status, expected }]) => {
    const workloads = byComponent.get(name) ?? [];
    const running = unique(
      workloads.flatMap(({ containers }) =>
        containers.filter((each) => each.component === name).flatMap((each) => each.running),
      ),
    );
    const total = (field: 'ready' | 'desired' | 'old_ready') => sum(workloads, (each) => each[field] ?? 0);
    const ready = `${total('ready')} of ${total('desired')}${total('old_ready') ? ` new, ${total('old_ready')} old` : ''}`;
    const converged =
      status === 'FAIL' ? '–' : duration(Math.max(0, ...workloads.map((each) => each.converged_seconds ?? 0)));
    return [
      MARKS[status],
      code(clip(name, 100)),
      expected === ANY_VERSION ? '–' : version(expected),
      workloads.length ? running.slice(0, 5).map(version).join(' ') || 'no pods' : 'not found',
      workloads.length ? ready : '–',
      status === 'SKIPPED' ? 'skipped' : converged,
    ];
  });
  return longTable(['', 'Component', 'Expected', 'Found', 'Ready pods', 'Done after'], rows, 'component', BYTES.table);
}

function objectTable(report: Report): string | undefined {
  const isSpread = unique(report.objects?.flatMap(({ namespace }) => namespace || []) ?? []).length > 1;
  const rows = objectsByUrgency(report).map((object) => [
    OBJECT_MARKS[object.state],
    code(clip(`${titleOf(object)}${isSpread && object.namespace ? ` in ${object.namespace}` : ''}`, 200)),
    object.state,
    object.message ? prose(clip(object.message, 300)) : '–',
  ]);
  return longTable(['', 'Object', 'State', 'Its status'], rows, 'object', BYTES.objects);
}

function longTable(headings: string[], rows: string[][], noun: string, bytes: number): string | undefined {
  if (!rows.length) return undefined;
  const kept = fitting(rows, bytes, (row) => row.join(''));
  const rest = kept.slice(MOST_ROWS_UNFOLDED);
  const more = rest.length ? `\n\n${folded(count(rest.length, `more ${noun}`), table(headings, rest))}` : '';
  return table(headings, kept.slice(0, MOST_ROWS_UNFOLDED)) + more + leftOut(rows.length - kept.length, noun);
}

function notes(report: Report, onTop: readonly Finding[]): string | undefined {
  const [warnings = [], infos = []] = (['warning', 'info'] as const).map((severity) =>
    remarksIn(report).filter((each) => each.severity === severity && !onTop.includes(each)),
  );
  const listOf = (items: Finding[]) => {
    const kept = fitting(
      items.map((each) => `<li>${noteOn(each, report)}</li>`),
      BYTES.notes / 2,
      String,
    );
    return `<ul>${kept.join('')}</ul>${leftOut(items.length - kept.length, 'note')}`;
  };
  return [
    warnings.length && folded(`⚠️ ${count(warnings.length, 'warning')}`, listOf(warnings), warnings.length <= 5),
    infos.length && folded(count(infos.length, 'note'), listOf(infos)),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function advisories({ advisories: raised }: Report): string | undefined {
  if (!raised.length) return undefined;
  const rows = raised.map((each) => [
    code(each.id),
    prose(clip(subjectsOf(each, 5), 400)),
    prose(`${each.why} ${each.fix}`),
  ]);
  return folded(
    `${raised.length} ${raised.length === 1 ? 'advisory' : 'advisories'}`,
    table(['Advisory', 'Where', 'Why, and the fix'], rows),
  );
}
