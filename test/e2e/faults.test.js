// The real API server, behind a proxy that misbehaves.
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { verify } from '../../dist/index.js';
import { adminAgent, call, clusterFile, SERVER } from '../cluster/api.js';
import { allOn, NEVER_READY, stopsAfter } from '../scenarios/pods.js';
import { atFirst, FAULTS, faultProxy, inSequences } from '../support/fault-proxy.js';
import { kubeconfigOf } from '../support/kubeconfig.js';
import { stallingRelay } from '../support/proxies.js';
import { Stage } from './stage.js';

const metadata = { annotations: { note: 'größer 🚀' } };

async function open(context, name) {
  const s = await new Stage(`faults-${name}`).open();
  context.onTestFinished(() => s.close());
  await s.settle(s.deployment('api', s.container('api:v1', { script: stopsAfter(5) }), { replicas: 2, metadata }));
  return s;
}

async function start(context, { namespace }, choose, options, tls) {
  const proxy = await faultProxy(context, { upstream: SERVER, agent: adminAgent(), choose, tls });
  const verifying = verify({
    manifest: 'api=v2',
    namespace,
    kubeconfig: proxy.kubeconfig({ token: 'any' }),
    timeout: 200,
    ...options,
  });
  return { proxy, ended: verifying.then((report) => ({ report, at: performance.now() })) };
}

async function rollOut(s) {
  await s.apply(s.deployment('api', 'api:v2', { replicas: 2, metadata }));
  await s.until(allOn('v2', 2));
}

describe.concurrent('one fault at a time', () => {
  test('each delays a PASS, and none brings it forward', async (context) => {
    const s = await open(context, 'each');
    const runs = await Promise.all(
      Object.keys(FAULTS).map((fault) => start(context, s, atFirst(fault, fault === 'stall' ? 1 : 2))),
    );
    await sleep(15_000);
    await rollOut(s);
    for (const { proxy, ended } of runs) {
      const { report, at } = await ended;
      expect([report.status, at > s.notBefore, proxy.injected.length > 3], proxy.injected[0]).toEqual([
        'PASS',
        true,
        true,
      ]);
    }
  });

  test('an outage of a minute is outlasted, or is an ERROR at the timeout', async (context) => {
    const s = await open(context, 'outage');
    const [patient, hasty] = await Promise.all([200, 20].map((timeout) => start(context, s, undefined, { timeout })));
    await sleep(5000);
    for (const { proxy } of [patient, hasty]) proxy.goAway(60);
    await rollOut(s);
    expect((await patient.ended).report.status).toBe('PASS');
    const { report } = await hasty.ended;
    expect([report.status, report.findings.map(({ code }) => code)]).toEqual(['ERROR', ['api-unavailable']]);
    expect(report.duration_seconds).toBeLessThan(25);
    // It backs off: a dozen feeds that each ask about every five seconds.
    expect(patient.proxy.injected.length).toBeLessThan(400);
  });
});

/** The administrator's kubeconfig, or another user's, for a server's address. */
function kubeconfigFor(server, user) {
  const admin = { 'client-certificate': clusterFile('admin.crt'), 'client-key': clusterFile('admin.key') };
  return JSON.stringify(kubeconfigOf({ server, 'certificate-authority': clusterFile('ca.crt') }, user ?? admin));
}

// The API server also closes the connection of a user whom it does not know, with all else that is on it.
describe.concurrent("the API server's own refusals", () => {
  test.for([
    ['a wrong token', { token: 'wrong' }, /refused the credentials/],
    ['no credentials', {}, /No credentials were sent/],
  ])('%s', async ([, user, words]) => {
    const { findings } = await verify({ manifest: 'api=v2', kubeconfig: kubeconfigFor(SERVER, user), timeout: 200 });
    expect(findings).toMatchObject([{ code: 'credentials-failed', message: expect.stringMatching(words) }]);
  });

  test('an account that is deleted in the middle of the wait', async (context) => {
    const s = await open(context, 'revoked');
    const kubeconfig = await s.accountWith({ verbs: 'list,watch', resources: 'pods,deployments,replicasets' });
    const [hasty, patient] = [50, 300].map((timeout) =>
      verify({ manifest: 'api=v2', namespace: s.namespace, kubeconfig, timeout }),
    );
    await sleep(3000);
    await s.kubectl('delete', 'serviceaccount', '--all');
    for (const { findings, duration_seconds } of [await hasty, await patient]) {
      expect(findings).toMatchObject([{ code: 'credentials-failed', message: expect.stringContaining('revoked') }]);
      expect(duration_seconds).toBeLessThan(200);
    }
  });
});

test.for([
  ['a manifest', { manifest: 'api=v2' }],
  ['all workloads', { manifest: 'api=v2', workloads: 'all' }],
])('waiting on 100 namespaces for %s holds at most 12 connections', async ([name, options], context) => {
  const s = await open(context, `many-${name.split(' ')[1]}`);
  const namespace = [s.namespace, ...Array.from({ length: 99 }, (_, index) => `team-${index}`)].join();
  for (const name of namespace.split(',')) await call('POST', '/api/v1/namespaces', { metadata: { name } });
  const relay = await stallingRelay(context, { port: new URL(SERVER).port });
  const front = await faultProxy(context, { upstream: SERVER, agent: adminAgent(), tls: { http1: true } });
  const runs = [kubeconfigFor(relay.url), front.kubeconfig()].map((kubeconfig) =>
    verify({ ...options, namespace, kubeconfig, timeout: 200 }),
  );
  const most = { shared: 0, http1: 0 };
  const counting = setInterval(() => {
    most.shared = Math.max(most.shared, relay.sockets.size);
    most.http1 = Math.max(most.http1, front.sockets.size);
  }, 20);
  context.onTestFinished(() => clearInterval(counting));
  // Long enough for every watch to be renewed.
  await sleep(45_000);
  if (process.env.SHOW) console.log(name, most);
  expect(most.shared).toBeLessThanOrEqual(12);
  relay.stall();
  await rollOut(s);
  expect((await Promise.all(runs)).map(({ status }) => status)).toEqual(['PASS', 'PASS']);
});

const STORIES = {
  'a rolling update': ['PASS', {}, rollOut],
  'a crash loop': [
    'FAIL',
    { restartThreshold: 2 },
    (s) => s.apply(s.deployment('api', s.container('api:v2', { script: 'exit 1', readinessProbe: NEVER_READY }))),
  ],
  'a missing image': [
    'FAIL',
    { failFastGrace: 10 },
    (s) => s.apply(s.deployment('api', s.container('api:v2', { pushed: false }))),
  ],
  'a deploy that never arrives': ['TIMEOUT', { timeout: 60 }, () => {}],
};
const RUNS_EACH = 50;

/** For 30 seconds requests meet sequences of faults, and now and then every connection drops. Odd seeds use HTTP/1.1. */
async function startWithRandomFaults(context, s, seed, options) {
  const until = performance.now() + 30_000;
  const choose = inSequences(seed, () => performance.now() > until);
  const run = await start(context, s, choose, options, { http1: seed % 2 === 1 });
  for (const after of fc.sample(fc.noBias(fc.nat(20_000)), { seed, numRuns: 2 }))
    setTimeout(run.proxy.dropConnections, 3000 + after).unref();
  return run;
}

test.for(Object.entries(STORIES))(
  `${RUNS_EACH} runs with random faults end as the one without: %s`,
  async ([name, [status, options, play]], context) => {
    const index = Object.keys(STORIES).indexOf(name);
    const s = await open(context, index);
    const plain = await start(context, s, undefined, options);
    const runs = [];
    for (let seed = index * RUNS_EACH; runs.length < RUNS_EACH; seed++) {
      runs.push({ seed, ...(await startWithRandomFaults(context, s, seed, options)) });
      await sleep(100);
    }
    await play(s);

    const gist = ({ report, at }) => [
      report.status,
      report.findings.find((each) => each.severity === 'error')?.code,
      at > s.notBefore,
    ];
    const expected = gist(await plain.ended);
    expect(expected[0]).toBe(status);
    for (const { seed, proxy, ended } of runs) {
      expect(gist(await ended), `seed ${seed}: ${JSON.stringify((await ended).report.findings[0])}`).toEqual(expected);
      expect(proxy.injected.length).toBeGreaterThan(0);
    }
  },
);
