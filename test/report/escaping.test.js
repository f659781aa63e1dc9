import fc from 'fast-check';
import { marked } from 'marked';
import { expect, test } from 'vitest';
import { outputsOf } from '../../src/action/outputs.js';
import { renderSummary } from '../../src/report/summary/summary.js';
import { advisorySection, failureSections, noteLines, progressLine, verdictLines } from '../../src/report/text.js';
import { safeJson } from '../../src/text/safe.js';
import { HOSTILE_LINES } from '../support/hostile.js';
import { soupOf } from '../support/parsers.js';
import { replay } from '../support/recordings.js';
import { commandsIn } from '../support/runner.js';

const certificate = { api_version: 'cert-manager.io/v1', kind: 'Certificate', namespace: 'shop', name: 'shop' };
const report = { ...(await replay('crash-loop')), objects: [{ ...certificate, state: 'failed', message: 'Denied' }] };
const pieces = [
  '\n',
  '\r',
  '\n\n',
  '::',
  '##',
  '[',
  'error]',
  '#',
  '`',
  '```',
  '~~~',
  '<',
  '>',
  '|',
  '*',
  '_',
  '\x1b',
  '\x9b',
  '\0',
  '\u2028',
  '&',
  '%%',
  ' ',
  'www.example.com',
];
const hostile = fc.oneof(soupOf([...pieces, ...HOSTILE_LINES]), fc.string({ unit: 'binary' }));
const FROM_OUTSIDE =
  /^(name|namespace|context|message|reason|container|pod|expected|termination_message|component|inspect|detail)$/;

/** The report with some text in every place that a user or a cluster fills. */
function tainted(text) {
  return JSON.parse(JSON.stringify(report), (key, value) => {
    if (['lines', 'running', 'pods'].includes(key)) return [`${text}x`];
    if (key === 'details') return { [`x${text}`]: value.api };
    return FROM_OUTSIDE.test(key) && typeof value === 'string'
      ? key === 'component'
        ? `x${text}`
        : `${text}x`
      : value;
  });
}

test('no text in a log can issue a command or move a cursor, even with no stop token', () => {
  fc.assert(
    fc.property(hostile, (text) => {
      const spoiled = tainted(text);
      const sections = [...failureSections(spoiled), advisorySection(spoiled)];
      const log = [
        progressLine({ seconds: 1, message: text }),
        progressLine({ seconds: 1, message: `Last output:\n${text}`, type: 'log' }),
        ...sections.flatMap(({ title, lines }) => [title, ...lines]),
        ...noteLines(spoiled),
        ...verdictLines(spoiled),
        safeJson(spoiled, 2),
      ].join('\n');
      expect(commandsIn(log)).toEqual([]);
      expect(log.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u2028]|##\[/u);
      expect(JSON.parse(safeJson(text))).toBe(text);
    }),
  );
});

test("no text changes the summary's structure, or gets into its chart", () => {
  const structureOf = (markdown) =>
    marked
      .parse(markdown)
      .replace(/<\/?code[^>]*>/g, '')
      .match(/<[^>]*>/g);
  const expected = structureOf(renderSummary(tainted('')));
  fc.assert(
    fc.property(hostile, (text) => {
      const summary = renderSummary(tainted(text));
      expect(structureOf(summary)).toEqual(expected);
      const chart = marked.lexer(summary).find(({ lang }) => lang === 'mermaid');
      for (const line of chart.text.split('todayMarker off\n')[1].split('\n'))
        expect(line).toMatch(/^ {2}(section [\w.…-]+|\S+ :\w+, \d+, \d+)$/);
    }),
  );
});

test('outputs stay one line, and whole JSON', () => {
  fc.assert(
    fc.property(hostile, (text) => {
      const outputs = outputsOf(tainted(text), 'file');
      expect(Object.values(outputs).join()).not.toMatch(/[\r\n]/);
      expect(JSON.parse(outputs['failed-components'])).toEqual([`x${text}`]);
    }),
  );
});
