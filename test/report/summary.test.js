import { expect, test } from 'vitest';
import { outputsOf } from '../../src/action/outputs.js';
import { renderSummary } from '../../src/report/summary/summary.js';
import { replay } from '../support/recordings.js';
import { expectValidReport } from '../support/schema.js';

const failure = await replay('crash-loop');

function certificate(name, state, message = '') {
  return { api_version: 'cert-manager.io/v1', kind: 'Certificate', namespace: 'shop', name, state, message };
}

test('a failure leads with the verdict and its cause, then gives the evidence', () => {
  const summary = renderSummary(failure);
  const [first, second] = summary.split('\n');
  expect(first).toContain('FAIL: api failed in staging');
  expect(second).toMatch(/exit code 1.*DATABASE_URL is not set/);
  for (const part of [
    'Done after',
    'kubectl logs',
    'kubectl rollout undo deployment/api',
    'BackOff',
    'reading settings',
    '```mermaid',
  ]) {
    expect(summary).toContain(part);
  }
});

test('failures come first in the table', async () => {
  const summary = renderSummary(await replay('rolling-update', { manifest: 'api=v2,web=v9' }));
  expect(summary.match(/<tr><td>.+?<\/code>/g)).toEqual([
    '<tr><td>❌</td><td><code>web</code>',
    '<tr><td>✅</td><td><code>api</code>',
    ...summary.match(/<tr><td><code>.+?<\/code>/g),
  ]);
});

test('the other objects stand below the workloads, and a pass counts them', async () => {
  const objects = [certificate('a', 'ready'), certificate('b', 'unknown'), certificate('c', 'waiting', 'Issuing')];
  const summary = renderSummary({ ...(await replay('rolling-update')), objects });
  expect(summary).toContain('1 ready, 1 not ready, 1 with no status that could be read');
  expect(summary).toMatch(/Done after.*⏳.*Certificate\/c.*Issuing.*➖.*Certificate\/b.*✅.*Certificate\/a/s);
});

test('a pass reads as one: its advisories are folded away', async () => {
  const summary = renderSummary(await replay('rolling-update'));
  expect(summary).toMatch(/^<h2>✅ PASS: 2 components verified/);
  expect(summary.replace(/<details>[\s\S]*?<\/details>/g, '')).not.toMatch(/no-requests|⚠️|❌/);
  expect(summary).toContain('no-requests');
});

test('with several namespaces, the cause says which', async () => {
  const [, cause] = renderSummary(await replay('one-namespace-behind')).split('\n');
  expect(cause).toContain('Deployment/api in one-namespace-behind-eu');
});

test('a word that could become a link is code, and keeps the spaces around it', async () => {
  expect(renderSummary(await replay('readiness-probe'))).toMatch(/dial tcp <code>[\d.:]+<\/code> connect/);
});

test('no rollback is offered for a deploy that never arrived', async () => {
  expect(renderSummary(await replay('rollback', { manifest: 'api=v3' }))).not.toContain('undo');
});

test('1,000 failing workloads stay within the limits, and it says what is left out', () => {
  const names = Array.from({ length: 1000 }, (_, index) => `service-${index}`);
  const copies = (part) => names.flatMap((name) => JSON.parse(JSON.stringify(part).replaceAll('"api"', `"${name}"`)));
  const findings = copies(failure.findings).map((each) => ({
    ...each,
    log: each.log && { ...each.log, lines: Array(100).fill('語'.repeat(300)) },
  }));
  const report = {
    ...failure,
    findings,
    workloads: copies(failure.workloads),
    objects: names.map((name, index) => certificate(name, index < 999 ? 'ready' : 'failed', '語'.repeat(1000))),
    details: Object.fromEntries(names.map((name) => [name, failure.details.api])),
  };

  const summary = renderSummary(report);
  expect(Buffer.byteLength(summary)).toBeLessThan(2 ** 20);
  expect(summary).toMatch(/Left out: 9\d\d more failures/);

  const outputs = outputsOf(report, 'file');
  expect(Buffer.byteLength(outputs.report)).toBeLessThanOrEqual(120_000);
  expect(JSON.parse(outputs.report)).toMatchObject({ status: 'FAIL', truncated: true });
  expect(JSON.parse(outputs.report).objects[0].state).toBe('failed');
  expectValidReport(JSON.parse(outputs.report));
  expect(JSON.parse(outputs['failed-components'])).toEqual(names);
});

test.for([
  ['deployment-drops-a-setting', /exit code 1.*What changed:.*removed env DATABASE.*What to do:.*rollout undo/s],
  ['memory-limit-is-lowered', /OOMKilled.*from 512Mi to 24Mi.*What to do:.*rollout undo/s],
  ['deployment-rolled-back', /exit code 1.*rolled back.*column email is missing.*What changed:.*What to do:/s],
  ['rollout-changes-the-selected-label', /Service\/shop.*selector wants.*label track from one to two.*What to do:/s],
  ['flux-is-suspended', /Kustomization\/shop.*suspended.*What to do:.*flux resume/s],
])('%s has its cause, its change and its step above the table', async ([name, words]) => {
  const [top] = renderSummary(await replay(name)).split('<table>');
  expect(top).toMatch(words);
  expect(top).not.toContain('<details');
});

test.for([40, 1800, 90_000])('the axis of a run of %d seconds starts at zero, and shows no time of day', (seconds) => {
  const summary = renderSummary({ ...failure, duration_seconds: seconds });
  expect(summary).toMatch(/axisFormat %s[smh]\n.*section api\n[^\n]* 0, \d+\n/s);
});
