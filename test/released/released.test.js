// Each folder holds what a user stored with one release: a recording, and that release's report on it. Most are named
// after the release's commit. A Role is in the folder of the first release that had it, and that of c8d4bac beside them.
// `passes.json.br` holds the recordings that the release was the first to pass, with inputs. `keep-passes` writes it.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { verify } from '../../dist/index.js';
import { verifyWith } from '../../src/verify.js';
import { scratch } from '../support/programs.js';
import { expectValidReport } from '../support/schema.js';

const RELEASES = readdirSync(import.meta.dirname, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);
const FIRST_OPTIONS = { manifest: { api: 'v2' }, anchor: 'shop' };
const ADDED_ADVISORIES = ['no-prestop'];
const FREE_TO_CHANGE = ['timestamp', 'message', 'next_step', 'errors', 'why', 'fix'];

describe.for(RELEASES)('release %s', (release) => {
  const path = (name) => join(import.meta.dirname, release, name);
  const stored = readFileSync(path('report.json'), 'utf8');

  test('its report fits the schema', () => expectValidReport(JSON.parse(stored)));

  test('its recording replays to a report with the same fields and values', async () => {
    const options = existsSync(path('options.json')) ? JSON.parse(readFileSync(path('options.json'))) : FIRST_OPTIONS;
    const report = await verify({ ...options, replay: path('recording.jsonl.gz') });
    const advisories = report.advisories.filter(({ id }) => !ADDED_ADVISORIES.includes(id));
    expect({ ...report, advisories }).toMatchObject(
      JSON.parse(stored, (key, value) => (FREE_TO_CHANGE.includes(key) ? undefined : value)),
    );
  });
});

/** Where a release was wrong to pass: the case, the code that it gets now, and why that is right. */
const CORRECTIONS = {};

const PASSES = RELEASES.flatMap((release) => {
  const path = join(import.meta.dirname, release, 'passes.json.br');
  const passes = existsSync(path) ? JSON.parse(brotliDecompressSync(readFileSync(path))) : [];
  return passes.flatMap(({ name, inputs, passesStrict, files }) => [
    { release, name, inputs, files },
    ...(passesStrict && !inputs.strict
      ? [{ release, name: `${name} under strict`, inputs: { ...inputs, strict: true }, files }]
      : []),
  ]);
});

describe('a deploy that a release passed', () => {
  test.for(PASSES.map((each) => [each.release, each.name, each]))('%s: %s', async ([, name, { inputs, files }]) => {
    const path = scratch(files);
    const rendered = existsSync(path('rendered')) ? path('rendered') : undefined;
    const { status, findings } = await verifyWith(() => ({ ...inputs, rendered, replay: path('recording') }));
    const correction = CORRECTIONS[name];
    if (correction) expect([status === 'PASS', findings[0].code], correction.why).toEqual([false, correction.code]);
    else expect(status, JSON.stringify(findings, null, 1)).toBe('PASS');
  });

  test('is known for every correction', () => {
    expect(PASSES.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(CORRECTIONS)));
  });
});
