import { clip, count, some, unique } from '../../text/words.js';
import type { Finding, Report, TemplateChange } from '../../types.js';
import { describeEvent, describeLog, groupByObject, isToldBy, titleOf, withOwnLog } from '../sentences.js';
import { BYTES, code, fenced, fitting, folded, html, leftOut, prose, table } from './markdown.js';

const MOST_FAILURES = 100;

/** What changed, what to do, and the one command that goes with that. */
export function guidance({
  change_summary: change,
  next_step: nextStep,
  way_back: wayBack,
  commands,
}: Finding): string {
  const [step = '', ...block] = nextStep.split('\n');
  const lines = [
    change && `<b>What changed:</b> ${prose(clip(change, 1000))}`,
    `<b>Next:</b> ${prose(clip(step, 2000))}`,
    wayBack && `<b>The way back:</b> ${prose(clip(wayBack, 1000))}`,
    commands?.rollback && '<b>The way back:</b>',
  ];
  return [
    `<p>${lines.filter(Boolean).join('<br>')}</p>`,
    block.length && fenced(block.slice(0, 100).map((line) => clip(line, 500))),
    commands?.rollback && fenced([commands.rollback], 'sh'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export function failures(report: Report): string[] {
  const groups = groupByObject(report.findings.filter((each) => each.severity === 'error'));
  const kept = fitting(
    groups.slice(0, MOST_FAILURES).map((group, index) => failure(group, index === 0)),
    BYTES.failures,
    String,
  );
  return groups.length ? [kept.join('\n\n') + leftOut(groups.length - kept.length, 'failure')] : [];
}

function failure(findings: [Finding, ...Finding[]], isFirst: boolean): string {
  const [root] = findings;
  const { object, components, commands, file } = root;
  const subject = object
    ? `${code(titleOf(object))}${object.namespace && ` in ${code(object.namespace)}`}`
    : components.length
      ? code(clip(some(components), 200))
      : 'This run';
  const shown = findings.slice(0, 10);
  const items = shown
    .filter((each) => !isToldBy(root, each))
    .map(({ code: id, cause, message, pods, pod_count: podCount = 0 }) => {
      const where = pods?.[0]
        ? `<br><sub>Pod ${code(pods[0])}${podCount > 1 ? ` and ${podCount - 1} more` : ''}</sub>`
        : '';
      return `<li>${prose(clip(message, 2000))} <sub>${code(id)} · ${html(cause)}</sub>${where}</li>`;
    });
  const events = unique(shown.flatMap((each) => each.events ?? []).map(describeEvent));
  return [
    `<h3>${subject}${file ? `, from ${code(clip(file, 200))}` : ''}</h3>`,
    `<ul>${items.join('')}</ul>`,
    // Those of the first stand at the top.
    !isFirst && root.serving && `<p><b>Meanwhile:</b> ${prose(clip(root.serving, 300))}</p>`,
    !isFirst && guidance(root),
    commands && fenced([commands.inspect], 'sh'),
    ...shown.flatMap(({ changes }) => (changes ? folded(count(changes.length, 'change'), changeTable(changes)) : [])),
    ...shown.flatMap(({ termination_message: text }) =>
      text ? folded('Termination message', fenced([clip(text.trimEnd(), 4096)])) : [],
    ),
    events.length && folded(count(events.length, 'Warning event'), fenced(events.slice(0, 20))),
    ...unique(shown.flatMap((each) => each.no_log ?? [])).map(
      (why) => `<p><b>No log:</b> ${prose(clip(why, 500))}</p>`,
    ),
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

function changeTable(changes: readonly TemplateChange[]): string {
  const value = (text: string | undefined) => (text === undefined ? '' : code(text));
  return table(
    ['Field', '', 'From', 'To'],
    changes.map(({ field, change, from, to }) => [code(clip(field, 200)), change, value(from), value(to)]),
  );
}
