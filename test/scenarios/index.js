/**
 * Rollouts and their right verdicts, model-labelled from docs/how-it-decides.md. `npm run test:e2e` plays them on a real
 * cluster, and `npm test` replays what `npm run record` recorded of that.
 *
 * ends    the verdict, then the code of the first finding. After PASS, the code of a warning or note.
 * says    words that the findings hold
 * inputs  beyond DEFAULTS
 * play    stages the rollout, and calls verify() once. Inputs that only it knows, such as a digest, go to that call.
 * check   further assertions on the report
 * needs   the extra of test/cluster/install that it needs
 * since   the oldest Kubernetes that can stage it, such as '1.33'
 * core    it is in the subset that CI plays
 */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { expectScopedCommands } from '../helm/commands.js';
import { expectValidReport } from '../support/schema.js';

const DEFAULTS = { manifest: 'api=v2', anchor: 'shop', timeout: 120, 'fail-fast-grace': 8 };

/** Each file here with a default export is a table. */
const TABLES = await Promise.all(
  readdirSync(import.meta.dirname)
    .filter((file) => file !== 'index.js')
    .map((file) => file.replace(/\.js$/, ''))
    .map(async (group) => [group, (await import(join(import.meta.dirname, `${group}.js`))).default ?? {}]),
);

export const SCENARIOS = TABLES.flatMap(([group, table]) =>
  Object.entries(table).map(([name, scenario]) => {
    const [status, code] = scenario.ends.split(' ');
    const recording = join(import.meta.dirname, `../recordings/${name}.jsonl.gz`);
    const given = { ...DEFAULTS, ...(status === 'TIMEOUT' && { timeout: 20 }), ...scenario.inputs };
    return {
      ...scenario,
      group,
      name,
      status,
      code,
      inputs: given,
      recording,
      lateInputs: recording.replace('l.gz', ''),
    };
  }),
);

export function expectVerdict(report, { status, code, says = [], check }) {
  const findings = JSON.stringify(report.findings, null, 1);
  expect(report.status, findings).toBe(status);
  const codes = report.findings.map((each) => each.code);
  if (status !== 'PASS') expect(codes[0], findings).toBe(code);
  else if (code) expect(codes).toContain(code);
  else expect(report.findings.filter((each) => each.severity !== 'info')).toEqual([]);
  for (const words of says) expect(findings).toContain(words);
  expectValidReport(report);
  expectScopedCommands(report);
  check?.(report);
}
