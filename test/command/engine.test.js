import { createWriteStream, existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { LiveSource } from '../../src/cluster/live.js';
import { Judge } from '../../src/judge/judge.js';
import { verifyWith } from '../../src/verify.js';
import { faultProxy } from '../support/fault-proxy.js';
import { eventually } from '../support/programs.js';
import { codesOf, DUMP, scenarioNamed } from '../support/recordings.js';
import { expectValidReport } from '../support/schema.js';
import { sendJson, sendStatus, serve } from '../support/server.js';
import { deployment } from './support.js';

describe.concurrent('a run around a command', () => {
  test('gives no verdict while it runs, and counts the timeout from its end', async (context) => {
    const { api, verify, held, started, release, starts } = await deployment(context);
    const running = verify({ run: held, timeout: 10 });
    await started();
    api.setReady(false);
    await sleep(10_500);
    release();
    await sleep(300);
    api.setReady(true);
    const report = await running;
    expect([report.status, report.command.exit_code, starts()]).toEqual(['PASS', 0, 1]);
    expect(report.command.duration_seconds).toBeGreaterThan(9);
    expectValidReport(report);
  });

  test('judges what the cluster shows after it, though no watch told of that', async (context) => {
    const { api, verify } = await deployment(context);
    const run = () => {
      api.find('Deployment', 'api').spec.template.spec.containers[0].image += '-other';
    };
    expect(codesOf(await verify({ run, timeout: 10 }))).toContain('rollout-incomplete');
  });

  test('runs it to its end with timeout 0, and then judges once', async (context) => {
    const { api, verify, path } = await deployment(context);
    api.setReady(false);
    const { status, command } = await verify({ run: `sleep 1; touch ${path('ran')}`, timeout: 0 });
    expect([status, command.exit_code, existsSync(path('ran'))]).toEqual(['FAIL', 0, true]);
  });

  test.for([true, false])('fails at once where it fails, with fail-fast %s', async (failFast, context) => {
    const { verify } = await deployment(context);
    const report = await verify({ run: 'exit 7', manifest: 'api=v3', 'fail-fast': failFast, timeout: 600 });
    expect(report).toMatchObject({ status: 'FAIL', command: { exit_code: 7 } });
    expect(report.findings[0]).toMatchObject({ code: 'command-failed', exit_code: 7 });
  });
});

describe.concurrent('a change near the start of the command', () => {
  const addReplica = (api) =>
    api.change(api.find('Deployment', 'api'), ({ metadata, spec }) => {
      metadata.generation++;
      spec.replicas++;
    });

  test('is not its own if it comes while a slow list holds up the start', async (context) => {
    const listed = Promise.withResolvers();
    const before = ({ plural, query }) => {
      if (plural === 'services') return listed.promise;
      // By then the watches are being held back for the command.
      return plural === 'deployments' && !query.watch && sleep(1000);
    };
    const { api, verify } = await deployment(context, { before });
    const running = verify({ run: 'sleep 1', timeout: 0 });
    await eventually(() => api.isWatched('deployments'));
    addReplica(api);
    await sleep(500);
    listed.resolve();
    const { command, changed = [] } = await running;
    expect([command.exit_code, changed]).toEqual([0, []]);
  });

  test('is its own if it comes after the start, though no watch is open yet', async (context) => {
    const opened = Promise.withResolvers();
    const before = ({ query }) => query.watch && opened.promise;
    const { api, verify, held, started, release } = await deployment(context, { before });
    const running = verify({ run: held, timeout: 0 });
    await started();
    addReplica(api);
    opened.resolve();
    release();
    expect((await running).changed).toEqual(['api: replicas 2 → 3']);
  });

  test('has time to come through the watches, though the command ends at once', async (context) => {
    let [startedAt, listedAt] = [];
    const before = ({ plural, query }) => {
      if (plural === 'jobs' && !query.watch && startedAt) listedAt ??= performance.now();
    };
    const onStart = () => {
      startedAt = performance.now();
    };
    const { verify } = await deployment(context, { before });
    await verify({ run: 'true', manifest: '', timeout: 0 }, { command: { onStart } });
    expect(listedAt - startedAt).toBeGreaterThan(90);
  });
});

describe.concurrent('a recording of a command', () => {
  test.for([0, 3])('replays the exit code %i, holds no script or output, and runs nothing', async (code, context) => {
    const { verify, path, held, release, starts } = await deployment(context);
    release();
    const run = `${held}; echo never-to-be-seen; exit ${code}`;
    const live = await verify({ run, record: path('recording') });
    const recorded = readFileSync(path('recording'), 'utf8');
    expect(recorded + JSON.stringify(live)).not.toContain('never-to-be-seen');
    expect(JSON.parse(recorded.split('\n')[0]).version).toBe(2);
    for (const more of [{ run }, {}]) {
      const report = await verify({ replay: path('recording'), ...more });
      expect([report.status, codesOf(report), report.command.exit_code]).toEqual([live.status, codesOf(live), code]);
    }
    expect(starts()).toBe(1);
  });

  test('holds the receipts of both streams, and not the text of an error', async (context) => {
    const { verify, path, output } = await deployment(context);
    const run = `echo deployment.apps/api unchanged; printf 'service/api created\\nThe request is invalid: hush' >&2`;
    let shown;
    const onEnd = (lines) => {
      shown = lines;
    };
    const report = await verify({ run, record: path('recording') }, { command: { onEnd } });
    const recorded = readFileSync(path('recording'), 'utf8');
    for (const part of ['"kind":"deployment"', '"kind":"service"', '"errors":1']) expect(recorded).toContain(part);
    expect(recorded + JSON.stringify(report)).not.toContain('hush');
    expect(output.text()).toBe('deployment.apps/api unchanged\nservice/api created\nThe request is invalid: hush\n');
    expect(shown).toEqual(['The request is invalid: hush']);
  });

  test('needs no other input', async (context) => {
    const { verify, path } = await deployment(context);
    await verify({ run: 'exit 3', manifest: '', record: path('recording') });
    expect(codesOf(await verifyWith(() => ({ replay: path('recording') })))[0]).toBe('command-failed');
  });

  test.for([DUMP, scenarioNamed('rolling-update').recording])('is what run asks of a replay', async (replay) => {
    const { status, findings } = await verifyWith(() => ({ run: 'true', replay }));
    expect([status, findings[0].message]).toEqual(['ERROR', expect.stringContaining('holds no deploy command')]);
  });
});

describe.concurrent('a type that the command installs', () => {
  const WIDGETS = '/apis/example.com/v1';
  const widget = { kind: 'Widget', metadata: { name: 'w', namespace: 'shop', uid: 'w' } };
  const version = { groupVersion: 'example.com/v1', version: 'v1' };
  const answers = {
    '/apis': {
      kind: 'APIGroupList',
      groups: [{ name: 'example.com', versions: [version], preferredVersion: version }],
    },
    [WIDGETS]: { ...version, resources: [{ name: 'widgets', kind: 'Widget', namespaced: true, verbs: ['list'] }] },
    [`${WIDGETS}/namespaces/shop/widgets`]: { kind: 'WidgetList', metadata: { resourceVersion: '1' }, items: [widget] },
  };

  test.for([
    [true, 'PASS'],
    [false, 'ERROR'],
  ])('can be waited for (installed: %s)', async ([installs, status], context) => {
    let isInstalled = false;
    const intercept = ({ path, query }, response) => {
      if (!isInstalled || !answers[path]) return false;
      if (query.watch) response.writeHead(200).flushHeaders();
      else sendJson(response, 200, answers[path]);
      return true;
    };
    const { verify, path } = await deployment(context, { intercept });
    const run = () => {
      isInstalled = installs;
    };
    const inputs = { 'wait-for': 'widget/w create' };
    const live = await verify({ ...inputs, run, record: path('recording') });
    const replayed = await verify({ ...inputs, replay: path('recording') });
    expect([live.status, live.command.exit_code, replayed.status]).toEqual([status, 0, status]);
  });
});

describe.concurrent('nothing is run', () => {
  const forbidding = { intercept: ({ plural }, response) => plural === 'pods' && !sendStatus(response, 403, 'no') };

  test.for([
    ['under dry-run', { 'dry-run': true }, 'invalid-input'],
    ['with rendered files on standard input', { manifest: '', rendered: '-' }, 'invalid-input'],
    ['with a bad input', { timeout: 'soon' }, 'invalid-input'],
    ['with an unknown context', { context: 'other' }, 'kubeconfig-invalid'],
    ['where pods may not be listed', {}, 'access-denied', forbidding],
    [
      'where the first view is never whole',
      { timeout: 1 },
      'api-unavailable',
      { intercept: ({ plural }) => plural === 'pods' },
    ],
    ['after a cancellation', {}, 'cancelled', {}, { signal: AbortSignal.abort() }],
  ])('%s', async ([, inputs, code, options, hooks], context) => {
    const { verify, held, release, starts } = await deployment(context, options);
    release();
    const { status, findings, command } = await verify({ run: held, ...inputs }, hooks);
    expect([status, findings[0].code, command, starts()]).toEqual(['ERROR', code, undefined, 0]);
    expect(findings[0].message).toMatch(/ Nothing was run\.$/);
  });
});

describe.concurrent('the command outlasts', () => {
  test.for([401, 403, 500])('an API that answers %i meanwhile', async (code, context) => {
    let isBroken = false;
    const intercept = (_, response) => isBroken && !sendStatus(response, code, 'no');
    const { api, verify, held, started, release } = await deployment(context, { intercept });
    const proxy = await faultProxy(context, { upstream: api.url });
    const running = verify({ run: held, kubeconfig: proxy.kubeconfig() });
    await started();
    isBroken = true;
    proxy.dropConnections();
    await sleep(4000);
    isBroken = false;
    release();
    expect(await running).toMatchObject({ status: 'PASS', command: { exit_code: 0 } });
  });

  test.for([
    [0, 'ERROR', 'api-unavailable'],
    [4, 'FAIL', 'command-failed'],
  ])('an API that is lost for good, and exit code %i is %s', async ([exitCode, status, code], context) => {
    const { api, verify, held, started, release, hasFinished } = await deployment(context);
    const proxy = await faultProxy(context, { upstream: api.url });
    const running = verify({ run: `${held}; exit ${exitCode}`, kubeconfig: proxy.kubeconfig(), timeout: 4 });
    await started();
    proxy.goAway(600);
    await sleep(500);
    release();
    const report = await running;
    expect([report.status, codesOf(report)[0], report.command.exit_code, hasFinished()]).toEqual([
      status,
      code,
      exitCode,
      true,
    ]);
  });

  test.runIf(existsSync('/dev/full'))('a full disk', async (context) => {
    const { verify } = await deployment(context);
    const full = createWriteStream('/dev/full');
    const inputs = { run: 'seq 200000; exit 5', record: '/dev/full' };
    const report = await verify(inputs, { command: { stdout: full, stderr: full } });
    expect(report.command.exit_code).toBe(5);
    expect(report.findings.map(({ code }) => code)).toContain('file-not-written');
  });
});

test.for([
  [Judge.prototype, 'judge'],
  [LiveSource.prototype, 'next'],
])('the command outlasts a bug of ours (%#)', async ([owner, method], context) => {
  const { api, verify, held, started, release, hasFinished } = await deployment(context);
  const running = verify({ run: held });
  await started();
  const bug = vi.spyOn(owner, method).mockImplementation(() => {
    throw new TypeError('a bug');
  });
  context.onTestFinished(() => bug.mockRestore());
  api.setReady(false);
  await eventually(() => bug.mock.calls.length);
  expect(await Promise.race([running, sleep(300)])).toBeUndefined();
  release();
  const report = await running;
  expect([codesOf(report), report.command.exit_code, hasFinished()]).toEqual([['internal-error'], 0, true]);
});

test('an answer from before the end of the command proves nothing', async (context) => {
  let status = 200;
  const site = await serve(context, (_, response) => response.writeHead(status).end());
  const { verify } = await deployment(context);
  const run = async () => {
    await sleep(1500);
    status = 500;
  };
  expect(codesOf(await verify({ run, http: site.url, timeout: 8 }))).toContain('http-check-failed');
});

test('a TIMEOUT keeps its cause where lists are slower than the last look', async (context) => {
  let isSlow = false;
  const { api, verify } = await deployment(context, { before: () => isSlow && sleep(3500) });
  api.setReady(false);
  const running = verify({ timeout: 5 });
  await eventually(() => api.isWatched('pods') && api.isWatched('deployments') && api.isWatched('replicasets'));
  isSlow = true;
  const report = await running;
  expect([report.status, report.workloads.map(({ name }) => name)]).toEqual(['TIMEOUT', ['api']]);
});
