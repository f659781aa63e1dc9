import { clip, count, some, unique } from '../../text/words.js';
import type { Finding, Report } from '../../types.js';
import { describeEvent, describeLog, groupByObject, titleOf, withOwnLog } from '../sentences.js';
import { BYTES, fitting, leftOut } from './budget.js';
import { code, fenced, folded, html, prose } from './markdown.js';

const MOST_FAILURES = 100;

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
