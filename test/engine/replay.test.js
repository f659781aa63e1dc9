import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectVerdict, SCENARIOS } from '../scenarios/index.js';
import { scratchFile } from '../support/programs.js';
import { DUMP, linesOf, replay, scenarioNamed } from '../support/recordings.js';

describe('a recorded rollout', () => {
  test.for(SCENARIOS)('$group: $name', async (scenario) => {
    const report = await replay(scenario.name);
    expectVerdict(report, scenario);
    // The live run was shown not to be premature. After its verdict it followed the cluster for at most 1.5 seconds.
    const earliest = linesOf(scenario).findLast((entry) => entry.changes?.length)?.at / 1000 - 1.5;
    // A verdict that came at the first look cannot be premature.
    if (earliest > 0) expect(report.duration_seconds, 'the verdict was premature').toBeGreaterThan(earliest);
  });

  test('has a scenario', () => {
    const names = readdirSync(dirname(DUMP)).map((file) => file.split('.')[0]);
    expect(new Set(names)).toEqual(new Set([...SCENARIOS.map(({ name }) => name), 'kubectl-get']));
  });
});

describe('the same rollout with other inputs', () => {
  test.for([
    ['crash-loop', { 'restart-threshold': 1 }, 'FAIL', 25],
    ['crash-loop', { 'restart-threshold': -1, timeout: 30 }, 'TIMEOUT', 31],
    ['crash-loop', { manifest: 'api=v3', 'restart-threshold': 0, timeout: 30 }, 'TIMEOUT', 31],
    ['release-hook-has-a-tag-of-its-own', { rendered: '', manifest: 'api=v2' }, 'FAIL', 10],
    ['rolling-update', { 'dry-run': true }, 'FAIL', 10],
    ['external-secret-of-a-release-fails', { ignore: 'object-not-ready' }, 'PASS', 60],
    ['owned-workload-of-a-release-crashes', { ignore: 'object-not-ready' }, 'FAIL', 90],
    ['image-pushed-late', { 'fail-fast-grace': 1 }, 'FAIL', 12],
    ['old-pod-slow-to-stop', { 'ignore-terminating-pods': true }, 'PASS', 24],
    ['old-restarts-stop-counting', { 'restart-window': 0 }, 'TIMEOUT', 25],
    ['old-restarts-stop-counting', { 'restart-threshold': 2 }, 'PASS', 3],
  ])('%s with %j', async ([name, inputs, status, within]) => {
    const report = await replay(name, inputs);
    expect(report.status).toBe(status);
    expect(report.duration_seconds).toBeLessThan(within);
  });

  test('says so where the recording ends before the timeout', async () => {
    const { status, findings } = await replay('already-deployed', { manifest: 'api=v3' });
    expect([status, findings.at(-1).code]).toEqual(['TIMEOUT', 'replay-incomplete']);
  });

  test('says which kinds the recording lacks', async () => {
    const lines = linesOf(scenarioNamed('already-deployed')).map((entry) => ({
      ...entry,
      feeds: entry.feeds?.filter((key) => !key.includes('/jobs')),
      changes: entry.changes?.filter(({ feed }) => !feed.includes('/jobs')),
    }));
    const file = scratchFile(lines.map((line) => JSON.stringify(line)).join('\n'));
    const { findings } = await replay('already-deployed', { workloads: 'all', replay: file });
    expect(findings).toContainEqual(
      expect.objectContaining({ code: 'replay-incomplete', message: expect.stringContaining('jobs') }),
    );
  });

  test('says which values of rendered files it could not compare', async () => {
    const api = {
      name: 'api',
      image: 'registry.example.com/already-deployed/shop/api:v2',
      env: [{ name: 'MODE', value: 'new' }],
    };
    const spec = { selector: {}, template: { spec: { containers: [api] } } };
    const rendered = scratchFile({ apiVersion: 'apps/v1', kind: 'Deployment', metadata: { name: 'api' }, spec });
    const { findings } = await replay('already-deployed', { manifest: '', anchor: '', rendered });
    expect(findings.map(({ message }) => message)).toContainEqual(expect.stringContaining('of api were not compared'));
  });

  test('refuses a namespace that was not recorded', async () => {
    const { status, findings } = await replay('already-deployed', { namespace: 'other' });
    expect([status, findings[0].message]).toEqual(['ERROR', expect.stringContaining('does not hold')]);
  });
});

describe('progress', () => {
  async function progressOf(name, inputs) {
    const events = [];
    return { events, report: await replay(name, inputs, { onProgress: (event) => events.push(event) }) };
  }

  test('gives a cause once, a whole grace period before it ends the wait', async () => {
    const { events, report } = await progressOf('image-missing');
    const told = events.filter(({ finding }) => finding?.code === 'image-missing');
    expect(told).toHaveLength(1);
    expect(told[0].message).toContain('fails the run if it lasts 8s');
    expect(report.duration_seconds - told[0].seconds).toBeGreaterThan(6.5);
  });

  test('has a heartbeat when nothing changes', async () => {
    const quiet = await progressOf('min-uptime');
    expect(quiet.events.find(({ type }) => type === 'heartbeat').message).toMatch(
      /^Still waiting for Deployment\/api \(a pod has not been Ready for long enough\); .* left/,
    );
  });

  test('says under verbose why each workload was kept or left out', async () => {
    const { events } = await progressOf('namesake-outside-anchor', { verbose: true });
    const said = events.filter(({ type }) => type === 'debug').map(({ message }) => message);
    expect(said.join('\n')).toMatch(
      /api in .* is judged[\s\S]*metrics in .* is left out: its image is outside the anchor/,
    );
  });

  test('says under verbose why another object is judged', async () => {
    const { events } = await progressOf('external-secret-of-a-release-fails', { verbose: true });
    expect(events.map(({ message }) => message)).toContainEqual(
      expect.stringMatching(/^ExternalSecret\/shop in .* is judged because it is in the Helm release shop/),
    );
  });

  test('survives a listener that throws', async () => {
    const onProgress = () => {
      throw new Error('listener');
    };
    expect((await replay('rolling-update', {}, { onProgress })).status).toBe('PASS');
  });
});
