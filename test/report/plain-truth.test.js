/** What the output says of pods, outages and earlier revisions is as true as the verdict. */
import { expect, test } from 'vitest';
import { renderSummary } from '../../src/report/summary/summary.js';
import { noteLines, progressLine, verdictLines } from '../../src/report/text.js';
import { judgeObjects, replay, shop } from '../support/recordings.js';

async function progressOf(name, inputs) {
  const lines = [];
  await replay(name, inputs, { onProgress: ({ message }) => lines.push(message) });
  return lines;
}

test.for([
  ['crash-loop', 'api: failing. v2: 0 of 2 ready; v1: 2 serving.'],
  ['run-is-superseded', 'api: rolling out. v2: 0 of 1 ready; v1: 1 serving.'],
  ['flux-is-suspended', 'api: waiting. v1: 1 of 1 ready. The expected version is v2.'],
  ['release-fails-in-a-command-that-hides-it', 'migrate: failing. v1: not complete.'],
])('the progress of %s shows new and old pods apart', async ([name, line]) => {
  const lines = await progressOf(name);
  expect(lines).toContain(line);
  expect(lines.join()).not.toContain('any version');
});

test.for([
  ['run-helm-rolls-back-a-crash', 'Deployment/api', 'no settings', 15],
  ['run-helm-removes-its-failed-hook', 'Job/migrate', 'column exists', 1],
  ['crash-loop', 'Deployment/api', 'fatal: DATABASE_URL is not set', 40],
])('%s shows the last output of %s once, well before the verdict', async ([name, object, line, lead]) => {
  const events = [];
  const report = await replay(name, {}, { onProgress: (event) => events.push(event) });
  const [log, ...more] = events.filter(({ type }) => type === 'log');
  expect(more).toEqual([]);
  expect(progressLine(log)).toContain(`] ${object}: Last output of container api:\n`);
  expect(progressLine(log).split('\n').at(-1)).toBe(`         | ${line}`);
  expect(report.duration_seconds - log.seconds).toBeGreaterThan(lead);
});

test('the progress shows no output under log-lines 0', async () => {
  expect((await progressOf('crash-loop', { 'log-lines': 0 })).join()).not.toMatch(/Last output|DATABASE_URL/);
});

test.for([
  ['run-undoes-a-healthy-deploy', 'rolled back while the deploy command ran'],
  ['run-helm-rolls-back-a-crash', 'Read its log'],
  ['failing-addition-is-removed', 'Read its log'],
  ['argo-rolled-back', 'what rolled it back'],
])('the advice on the rollback in %s is: %s', async ([name, words]) => {
  const { findings } = await replay(name);
  expect(findings.find(({ code }) => code === 'rolled-back').next_step).toContain(words);
});

test('the summary shows new and old pods apart, and expects no version where none was given', async () => {
  expect(renderSummary(await replay('crash-loop'))).toContain('<td>0 of 2 new, 2 old</td>');
  expect(renderSummary(await replay('run-is-superseded'))).not.toContain('any version');
});

test.for([
  ['helm', false],
  ['every-pod-answers', false],
  ['pass-after-a-time-with-no-ready-pod', true],
  ['run-deletes-pods', true],
])('%s had an outage, which takes having served before: %s', async ([name, isOutage]) => {
  const report = await replay(name);
  expect(report.workloads.some(({ timeline }) => timeline.length > 1)).toBe(true);
  expect(verdictLines(report).join().includes('Outage')).toBe(isOutage);
});

test.for(['rollout-changes-the-selected-label', 'command-changes-only-a-selector', 'route-has-a-wrong-port'])(
  'in %s, pods that traffic does not reach are not said to serve',
  async (name) => {
    const [{ serving }] = (await replay(name)).findings;
    expect(serving).toMatch(/1 pod Ready, but a broken Service or route/);
    expect(serving).not.toContain('serves');
  },
);

test.for([
  [
    'run-makes-a-job-that-fails',
    'the new version is serving without this Job (Deployment/api: v2 serves, 1 of 1 Ready)',
  ],
  ['release-hook-fails-while-awaited', 'Deployment/api: v1 still serves, 1 of 1 Ready'],
  ['job-fails', undefined],
])('the failed Job of %s says what serves beside it', async ([name, serving]) => {
  expect((await replay(name)).findings[0].serving).toBe(serving);
});

test("a workload's first revision is not called that beside the revisions of its Helm release", async () => {
  const { findings } = await replay('run-helm-changes-one-of-a-broken-release');
  const summaries = findings.flatMap((each) => each.change_summary ?? []);
  expect(summaries).toContainEqual(expect.stringContaining('has never had another pod template'));
  expect(summaries.join()).not.toContain('revision');
});

test.for([
  ['shop/apii', 'shop/api'],
  ['store/api', 'shop/api'],
  ['ci/builder', undefined],
  ['shop/ui', undefined],
])('for the missing image %s, the likeness is %s', async ([path, likeness]) => {
  const { items, find } = shop();
  const prefix = find('Deployment', 'api').spec.template.spec.containers[0].image.replace(/shop\/api.*/, '');
  const { findings } = await judgeObjects(items, { manifest: '', images: `${prefix}${path}:v2` });
  expect(/Did you mean (\S+)\?/.exec(findings[0].message)?.[1]).toBe(likeness && prefix + likeness);
});

test('a note that an error repeats is left out, and one that adds something is kept', async () => {
  const [repeated, adding] = await Promise.all([replay('run-makes-a-job-that-fails'), replay('run-is-superseded')]);
  for (const report of [repeated, adding]) expect(JSON.stringify(report.findings)).toContain('Earlier in this run');
  expect(noteLines(repeated).join()).not.toContain('Earlier in this run');
  expect(noteLines(adding).join()).toContain('Earlier in this run');
});

test('the version that superseded the deploy is not said to "still" serve', async () => {
  expect((await replay('run-is-superseded')).findings[0].serving).toBe('v3 serves, 1 of 1 Ready');
});

test('nobody is sent to read a log that is empty', async () => {
  const [{ no_log: why, next_step: nextStep }] = (await replay('setting-alone-causes-the-crash')).findings;
  expect(why).toContain('is empty');
  expect(nextStep).toMatch(/^Its log is empty/);
});

test("a refused canary is not called its primary's first revision", async () => {
  const [{ code, change_summary: change }] = (await replay('flagger-refuses-the-commands-deploy')).findings;
  expect([code, change]).toEqual(['canary-failed', undefined]);
});

test('the pod that a rollback is still removing is no further failure', async () => {
  const report = await replay('dropped-setting-is-undone-in-a-statefulset');
  expect(report.findings.map(({ code }) => code)).toContain('old-pod-terminating');
  expect(verdictLines(report).join()).not.toContain('Also');
});

test('a pass with no workload and a warning does not say that every check passed', async () => {
  const [verdict] = verdictLines(await replay('run-repeats-a-good-deploy-in-silence'));
  expect(verdict).toMatch(/^PASS: the deploy touched no workload, and no check failed .* with 1 warning/);
});
