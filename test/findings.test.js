/**
 * Keeps docs/findings.md in step with the source. `npm run examples` rewrites its examples.
 *
 * An example stands between `<!-- example: RECORDING -->` and `<!-- end -->`. If the marker names no recording, the
 * first one that ends with the section's code is used, and the example stays empty until there is one.
 */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ADVISORIES } from '../src/judge/checks/advisories.js';
import { CODES, DEPLOY_WARNINGS } from '../src/model/codes.js';
import { describeFinding } from '../src/report/sentences.js';
import { advisorySection, noteLines } from '../src/report/text.js';
import { safeLine } from '../src/text/safe.js';
import { SCENARIOS } from './scenarios/index.js';
import { ROOT } from './support/programs.js';
import { inputsOf, replay, scenarioNamed } from './support/recordings.js';

const PAGE = join(ROOT, 'docs/findings.md');
const EXAMPLE = /(<!-- example(?:: ([\w-]+))? -->\n)[\s\S]*?(<!-- end -->)$/m;
const WIDTH = 100;

const parts = readFileSync(PAGE, 'utf8')
  .split(/^(?=##+ )/m)
  .map((text) => ({ code: /^### (.*)/.exec(text)?.[1], text }));
const sections = parts.filter(({ code }) => code);

/** The words in which the log states a finding. The verdict before them is left out, because it tells of the test. */
function findingLines(report, code) {
  const finding = report.findings.find((each) => each.code === code);
  if (!finding) return [];
  if (finding.severity === 'error') return [safeLine(describeFinding(finding, report.namespace))];
  return noteLines({ ...report, findings: [finding] }).slice(0, 1);
}

function advisoryLines({ advisories }, id) {
  return advisorySection({ advisories: advisories.filter((each) => each.id === id) })?.lines ?? [];
}

/** A code block does not wrap by itself, and the end of a message is often what matters. */
function wrapped(line) {
  const rows = line.match(new RegExp(`.{1,${WIDTH}}(?= |$)| ?\\S+`, 'g'));
  return rows.map((row, index) => (index ? `    ${row.trim()}` : row));
}

async function withExample({ code, text }) {
  const [marked, start, named, end] = EXAMPLE.exec(text) ?? [];
  const name = named ?? SCENARIOS.find((each) => each.code === code && existsSync(each.recording))?.name;
  if (!marked || !name) return text;
  const inputs = inputsOf(scenarioNamed(name));
  const report = await replay(name, inputs);
  const lines = code in ADVISORIES ? advisoryLines(report, code) : findingLines(report, code);
  expect(lines, `the log of ${name} shows ${code}`).not.toEqual([]);
  // A scenario's rendered file has another temporary path in each run.
  const stable = lines.map((line) => (inputs.rendered ? line.replaceAll(inputs.rendered, 'applied.yaml') : line));
  return text.replace(marked, () => [`${start}\`\`\`text`, ...stable.flatMap(wrapped), '```', end].join('\n'));
}

test('every finding code and every advisory has one section, with a place for an example', () => {
  expect(sections.map(({ code }) => code).sort()).toEqual([...Object.keys(CODES), ...Object.keys(ADVISORIES)].sort());
  expect(sections.filter(({ text }) => !EXAMPLE.test(text)).map(({ code }) => code)).toEqual([]);
});

test('a section offers ignore for exactly the codes that it takes', () => {
  const offering = sections.filter(({ code, text }) => text.replace(EXAMPLE, '').includes(`\`ignore: ${code}`));
  expect(offering.map(({ code }) => code).sort()).toEqual(DEPLOY_WARNINGS.toSorted());
});

test('the examples are what the recordings print today (npm run examples rewrites them)', async () => {
  const texts = [];
  for (const part of parts) texts.push(await withExample(part));
  await expect(texts.join('')).toMatchFileSnapshot(PAGE);
});
