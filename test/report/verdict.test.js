import { expect, test } from 'vitest';
import { headline, oneLine } from '../../src/report/sentences.js';
import { renderSummary } from '../../src/report/summary/summary.js';
import { failureSections, noteLines, verdictLines } from '../../src/report/text.js';
import { judgeObjects, replay, shop } from '../support/recordings.js';

const logOf = (report) =>
  [...failureSections(report).flatMap(({ lines }) => lines), ...noteLines(report), ...verdictLines(report)].join('\n');
const FORMS = [logOf, renderSummary];
const healthy = await judgeObjects(shop().items, { manifest: '', workloads: 'api', 'wait-for': 'deploy/web create' });

test.for(FORMS)('%# a PASS tells what held, what changed and how long nothing served', (render) => {
  expect(render(healthy)).toMatch(/no version checked.*Check passed.*deploy\/web create/s);
  const workloads = healthy.workloads.map((each) => ({ ...each, unserved_seconds: 6 }));
  const text = render({ ...healthy, workloads, changed: ['api v1 → v2'] });
  expect(text).toMatch(/PASS: api verified.*api v1 → v2.*api had no Ready pod for 6s/s);
  expect(text).not.toMatch(/no version checked|name no version/);
});

test('the one line of a PASS has what changed', () =>
  expect(oneLine({ ...healthy, changed: ['api v1 → v2'] })).toMatch(/\. Changed: api v1 → v2\.$/));

test('no line is said to have held where the run did not pass', async () => {
  expect((await judgeObjects(shop().items, { 'wait-for': 'deploy/web delete' })).held).toBeUndefined();
});

test.for(FORMS)('%# a warning is given once, with its fix', async (render) => {
  const text = render(await replay('delete-line-in-an-absent-namespace'));
  expect(text.match(/nowhere does not exist.*\s*.*Check the name/g)).toHaveLength(1);
  expect(text.match(/does not exist/g)).toHaveLength(1);
});

test.for(FORMS)('%# a failure says whether users are served', async (render) => {
  expect(render(await replay('one-crashes-while-another-starts'))).toMatch(/Right now:.* no Ready pod for/);
});

test('a rollback gives its cause once', async () => {
  const report = await replay('deployment-rolled-back');
  expect(report.findings.map(({ code }) => code)).toContain(report.findings[0].retells);
  expect(logOf(report)).not.toMatch(/Also: Earlier in this run: .*exit code 1/);
});

test('with a manifest the headline names the component, and spares one that was still starting', async () => {
  const report = await replay('one-crashes-while-another-starts', { images: '', manifest: 'web=v2,index=v2' });
  expect(headline(report)).toMatch(/^FAIL: web \(1 of 2 components\) failed/);
});

test('across all namespaces, the cause says which', async () => {
  const report = await judgeObjects(shop().items, { namespace: '*', manifest: 'api=v3' });
  expect(oneLine(report)).toMatch(/^FAIL: api failed across all namespaces .* Deployment\/api in shop/);
});

const FAILURES = [
  'crash-loop',
  'readiness-probe',
  'image-missing',
  'flux-is-suspended',
  'run-forgets-a-workload',
  'run-helm-rolls-back-a-crash',
  'release-fails-its-migration',
  'rollout-changes-the-selected-label',
];

test.for(FAILURES)('the log and the summary of %s give its cause and its advice once', async (name) => {
  const report = await replay(name);
  const [{ message, next_step: nextStep }] = report.findings;
  const bare = (text) => text.replace(/<[^>]*>|&#\d+;|\W/g, '');
  for (const render of FORMS)
    for (const sentence of [message, nextStep]) expect(bare(render(report)).split(bare(sentence))).toHaveLength(2);
});

test.for(['flux-is-suspended', 'release-fails-its-migration'])('%s says once who is served', async (name) => {
  const report = await replay(name);
  expect(report.findings.filter(({ serving }) => serving)).toHaveLength(2);
  for (const render of FORMS) expect(render(report).match(/Right now/g)).toHaveLength(1);
});

test('a log that the verdict quotes whole is not printed again, and a longer one is', async () => {
  const report = await replay('crash-loop');
  expect(logOf(report).match(/reading settings/g)).toHaveLength(1);
  report.findings[0].log.lines = Array.from({ length: 9 }, (_, index) => `line ${index}`);
  expect(
    logOf(report)
      .match(/(?<=\| line )\d/g)
      .join(''),
  ).toBe('01234567845678');
});

test('a workload that was only still starting is not marked as failed', async () => {
  const titles = failureSections(await replay('one-crashes-while-another-starts')).map(({ title }) => title);
  expect(titles).toEqual([
    expect.stringMatching(/^Not finished: Deployment\/search/),
    expect.stringMatching(/^Details of/),
  ]);
});
