import { clip, count, some, unique } from '../../text/words.js';
import type { Finding, Report, TemplateChange } from '../../types.js';
import {
  addsTo,
  describeLog,
  eventsBeyond,
  groupByObject,
  helpOn,
  rootCause,
  servingBeyond,
  titleOf,
  withOwnLog,
} from '../sentences.js';
import { BYTES, code, fenced, fitting, folded, html, leftOut, prose, table } from './markdown.js';

const MOST_FAILURES = 100;

/** What changed, what to do, and the commands that go with that. */
export function guidance({
  change_summary: change,
  next_step: nextStep,
  way_back: wayBack,
  commands,
}: Finding): string {
  const [step = '', ...block] = nextStep.split('\n');
  const lines = [
    change && `<b>What changed:</b> ${prose(clip(change, 1000))}`,
    `<b>What to do:</b> ${prose(clip(step, 2000))}`,
    wayBack && `<b>To roll back:</b> ${prose(clip(wayBack, 1000))}`,
    commands?.rollback && '<b>To roll back:</b>',
  ];
  return [
    `<p>${lines.filter(Boolean).join('<br>')}</p>`,
    block.length && fenced(block.slice(0, 100).map((line) => clip(line, 500))),
    commands?.rollback && fenced([commands.rollback], 'sh'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** A finding's code, as a link to its section if the manual's address is known. */
export function codeOf(finding: Finding, manual: string | undefined): string {
  return manual ? `<a href="${html(helpOn(finding, manual))}">${code(finding.code)}</a>` : code(finding.code);
}

export function failures(report: Report, manual: string | undefined): string[] {
  const groups = groupByObject(report.findings.filter((each) => each.severity === 'error'));
  const kept = fitting(
    groups.slice(0, MOST_FAILURES).map((group) => failure(group, rootCause(report), manual)),
    BYTES.failures,
    String,
  );
  return groups.length ? [kept.join('\n\n') + leftOut(groups.length - kept.length, 'failure')] : [];
}

/** The summary opens with the first failure's message and advice, so only its details are given here. */
function failure(findings: [Finding, ...Finding[]], cause: Finding | undefined, manual: string | undefined): string {
  const [root] = findings;
  const isFirst = root === cause;
  const serving = servingBeyond(cause, root);
  const { object, components, commands, file, pods: [pod] = [], pod_count: podCount = 0 } = root;
  const subject = object
    ? `${code(titleOf(object))}${object.namespace && ` in ${code(object.namespace)}`}`
    : components.length
      ? code(clip(some(components), 200))
      : isFirst
        ? 'the deploy'
        : 'The deploy';
  const shown = findings.slice(0, 10);
  const items = shown
    .filter((each) => (each === root ? !isFirst : addsTo(root, each)))
    .map((each) => `<li>${prose(clip(each.message, 2000))} <sub>${codeOf(each, manual)}</sub></li>`);
  const events = eventsBeyond(shown);
  const blocks = [
    items.length && `<ul>${items.join('')}</ul>`,
    serving && `<p><b>Right now:</b> ${prose(clip(serving, 300))}</p>`,
    !isFirst && guidance(root),
    pod && `<p><b>Pod:</b> ${code(pod)}${podCount > 1 ? ` and ${podCount - 1} more` : ''}</p>`,
    commands && `<p><b>To see more:</b></p>\n\n${fenced([commands.inspect], 'sh')}`,
    ...shown.flatMap(({ changes }) => (changes ? folded(count(changes.length, 'change'), changeTable(changes)) : [])),
    ...shown.flatMap(({ termination_message: text }) =>
      text ? folded('Termination message', fenced([clip(text.trimEnd(), 4096)])) : [],
    ),
    events.length && folded(count(events.length, 'Warning event'), fenced(events.slice(0, 20))),
    ...unique(shown.flatMap((each) => each.no_log ?? [])).map(
      (why) => `<p><b>No log to show:</b> ${prose(clip(why, 500))}</p>`,
    ),
    ...withOwnLog(shown)
      .flatMap((each) => each.log ?? [])
      .slice(0, 3)
      .map((log) => {
        const lines = fitting(log.lines.toReversed(), BYTES.log, String).reverse();
        return folded(
          html(describeLog({ ...log, lines })),
          fenced(lines),
          isFirst && lines.length > 1 && lines.length <= 20,
        );
      }),
  ].filter(Boolean);
  const title = `${isFirst ? 'Details of ' : ''}${subject}${file ? `, from ${code(clip(file, 200))}` : ''}`;
  return blocks.length ? [`<h3>${title}</h3>`, ...blocks].join('\n\n') : '';
}

function changeTable(changes: readonly TemplateChange[]): string {
  const value = (text: string | undefined) => (text === undefined ? '' : code(text));
  return table(
    ['Field', '', 'From', 'To'],
    changes.map(({ field, change, from, to }) => [code(clip(field, 200)), change, value(from), value(to)]),
  );
}
