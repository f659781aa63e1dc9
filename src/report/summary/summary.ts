import { clip, count, duration, some, unique } from '../../text/words.js';
import type { Finding, Report, Status, WorkloadReport } from '../../types.js';
import {
  componentsOf,
  deployWarnings,
  describeCause,
  describeEvent,
  describeFinding,
  describeLog,
  groupByObject,
  headline,
  isHealthOnly,
  lastWords,
  rootCause,
  titleOf,
  withOwnLog,
} from '../sentences.js';
import { subjectsOf } from '../text.js';
import { code, fenced, folded, html, prose, table } from './markdown.js';
import { timelineChart } from './timeline.js';

/** GitHub drops a summary of over 1 MiB whole. The shares add up to less. */
const BYTES = { table: 200_000, failures: 650_000, notes: 50_000, log: 100_000 };
const MOST_FAILURES = 100;
const MOST_WARNINGS_ON_TOP = 3;
const MOST_ROWS_UNFOLDED = 25;
const MARKS: Record<Status | 'SKIPPED', string> = { PASS: '✅', FAIL: '❌', TIMEOUT: '⏳', ERROR: '⚠️', SKIPPED: '➖' };

export function renderSummary(report: Report): string {
  const cause = rootCause(report);
  const words = cause && lastWords(cause);
  const lead = cause
    ? `${prose(describeCause(report, cause))}${words ? `<br>Its last words: ${code(clip(words, 300))}` : ''}`
    : passLead(report);
  const chart = timelineChart(report);
  const blocks = [
    `<h2>${MARKS[report.status]} ${prose(clip(headline(report), 500))}</h2>\n<p>${lead}</p>`,
    componentTable(report),
    ...failures(report),
    chart && `### Over time\n\n${chart}`,
    notes(report),
    advisories(report),
    report.context && `<p><sub>kube-rollcall · context ${code(clip(report.context, 200))}</sub></p>`,
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

function passLead(report: Report): string {
  const warnings = deployWarnings(report);
  if (!warnings.length && isHealthOnly(report))
    return 'Everything checked is ready and stable. The inputs name no version, so none was checked.';
  if (!warnings.length) return 'Everything checked runs its expected version, fully rolled out and stable.';
  const shown = warnings
    .slice(0, MOST_WARNINGS_ON_TOP)
    .map((each) => `⚠️ ${prose(clip(describeFinding(each, report.namespace), 400))}`);
  return [
    ...shown,
    ...(warnings.length > shown.length ? [`${warnings.length - shown.length} more are below.`] : []),
  ].join('<br>');
}

/** As many of the first items as fit. */
function fitting<T>(items: readonly T[], bytes: number, textOf: (item: T) => string): T[] {
  let left = bytes;
  const end = items.findIndex((item) => {
    left -= Buffer.byteLength(textOf(item)) + 60;
    return left < 0;
  });
  return end < 0 ? [...items] : items.slice(0, end);
}

function leftOut(amount: number, noun: string): string {
  return amount > 0
    ? `\n\n<p><em>Left out: ${count(amount, `more ${noun}`)}. The JSON report has them all.</em></p>`
    : '';
}

function componentTable(report: Report): string | undefined {
  const byComponent = new Map<string, WorkloadReport[]>();
  for (const workload of report.workloads) {
    for (const name of unique(workload.containers.map((each) => each.component)))
      byComponent.set(name, [...(byComponent.get(name) ?? []), workload]);
  }
  const version = (text: string) => code(clip(text.replace(/(sha\d+:\w{12})\w+/g, '$1…'), 100));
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
    const sum = (field: 'ready' | 'desired') => workloads.reduce((total, each) => total + each[field], 0);
    const converged =
      status === 'FAIL' ? '–' : duration(Math.max(0, ...workloads.map((each) => each.converged_seconds ?? 0)));
    return [
      MARKS[status],
      code(clip(name, 100)),
      version(expected),
      workloads.length ? running.slice(0, 5).map(version).join(' ') || 'no pods' : 'not found',
      workloads.length ? `${sum('ready')}/${sum('desired')}` : '–',
      status === 'SKIPPED' ? 'skipped' : converged,
    ];
  });
  if (!rows.length) return undefined;
  const headings = ['', 'Component', 'Expected', 'Running', 'Ready', 'Time to converge'];
  const kept = fitting(rows, BYTES.table, (row) => row.join(''));
  const rest = kept.slice(MOST_ROWS_UNFOLDED);
  const more = rest.length ? `\n\n${folded(count(rest.length, 'more component'), table(headings, rest))}` : '';
  return table(headings, kept.slice(0, MOST_ROWS_UNFOLDED)) + more + leftOut(rows.length - kept.length, 'component');
}

function failures(report: Report): string[] {
  const groups = groupByObject(report.findings.filter((each) => each.severity === 'error'));
  const kept = fitting(
    groups.slice(0, MOST_FAILURES).map((group, index) => failure(group, index === 0)),
    BYTES.failures,
    String,
  );
  return groups.length ? [kept.join('\n\n') + leftOut(groups.length - kept.length, 'failure')] : [];
}

function failure(findings: [Finding, ...Finding[]], isFirst: boolean): string {
  const [{ object, components, commands, next_step: nextStep }] = findings;
  const subject = object
    ? `${code(titleOf(object))}${object.namespace && ` in ${code(object.namespace)}`}`
    : components.length
      ? code(clip(some(components), 200))
      : 'What to do';
  const shown = findings.slice(0, 10);
  const items = shown.map(({ code: id, cause, message, pods, pod_count: podCount = 0 }) => {
    const where = pods?.[0]
      ? `<br><sub>Pod ${code(pods[0])}${podCount > 1 ? ` and ${podCount - 1} more` : ''}</sub>`
      : '';
    return `<li>${prose(clip(message, 2000))} <sub>${code(id)} · ${html(cause)}</sub>${where}</li>`;
  });
  const [step = '', ...block] = nextStep.split('\n');
  const events = unique(shown.flatMap((each) => each.events ?? []).map(describeEvent));
  return [
    `<h3>${subject}</h3>`,
    `<ul>${items.join('')}</ul>`,
    `<p><b>Next:</b> ${prose(clip(step, 2000))}</p>`,
    block.length && fenced(block.slice(0, 100).map((line) => clip(line, 500))),
    commands && fenced([commands.inspect, ...(commands.rollback ? ['# to roll back:', commands.rollback] : [])], 'sh'),
    ...shown.flatMap(({ termination_message: text }) =>
      text ? folded('Termination message', fenced([clip(text.trimEnd(), 4096)])) : [],
    ),
    events.length && folded(count(events.length, 'Warning event'), fenced(events.slice(0, 20))),
    ...withOwnLog(shown)
      .flatMap((each) => each.log ?? [])
      .slice(0, 3)
      .map((log) => {
        const lines = fitting(log.lines.toReversed(), BYTES.log, String).reverse();
        return folded(html(describeLog({ ...log, lines })), fenced(lines), isFirst && lines.length <= 20);
      }),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function notes({ findings, namespace }: Report): string | undefined {
  const [warnings = [], infos = []] = (['warning', 'info'] as const).map((severity) =>
    findings.filter((each) => each.severity === severity),
  );
  const listOf = (items: Finding[]) => {
    const kept = fitting(
      items.map((each) => `<li>${prose(describeFinding(each, namespace))}</li>`),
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
