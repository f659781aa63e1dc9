// Each folder holds what a user stored with one released format: a recording, and the report on it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { verify } from '../../dist/index.js';
import { expectValidReport } from '../support/schema.js';

const FORMATS = readdirSync(import.meta.dirname).filter((name) => /^\d+$/.test(name));
const FREE_TO_CHANGE = ['timestamp', 'message', 'next_step', 'errors', 'why', 'fix'];

describe.for(FORMATS)('format %s', (format) => {
  const path = (name) => join(import.meta.dirname, format, name);
  const stored = readFileSync(path('report.json'), 'utf8');

  test('its report fits the schema', () => expectValidReport(JSON.parse(stored)));

  test('its recording replays to a report with the same fields and values', async () => {
    const report = await verify({ manifest: { api: 'v2' }, anchor: 'shop', replay: path('recording.jsonl.gz') });
    expect(report).toMatchObject(
      JSON.parse(stored, (key, value) => (FREE_TO_CHANGE.includes(key) ? undefined : value)),
    );
  });
});
