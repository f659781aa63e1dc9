import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { fakeApi } from '../support/fake-api.js';
import { atFirst, FAULTS, faultProxy, inSequences } from '../support/fault-proxy.js';
import { kubeconfigOf } from '../support/kubeconfig.js';
import { eventually } from '../support/programs.js';
import { codesOf, shop } from '../support/recordings.js';
import { listen, sendForbidden, sendJson, sendStatus } from '../support/server.js';

// Making it blocks the process, and with it the tests that are already waiting.
beforeAll(() => void certificate('server'), 60_000);

const answering = (test, answer) => (request, response) =>
  Boolean(test(request)) && (answer(response, request) ?? true);

describe.concurrent('it recovers', () => {
  test.for(Object.keys(FAULTS).filter((fault) => fault !== 'stall'))('from: %s', async (fault, context) => {
    const api = await fakeApi(context);
    const proxy = await faultProxy(context, { upstream: api.url, choose: atFirst(fault) });
    api.change(api.find('Pod', 'api'), ({ metadata }) =>
      Object.assign(metadata, { annotations: { note: 'größer 🚀' } }),
    );
    api.setReady(false);
    let isRolling = false;
    const onProgress = ({ type }) => {
      isRolling ||= type === 'component';
    };
    const verifying = api.verify({ kubeconfig: proxy.kubeconfig() }, { onProgress });
    await eventually(() => isRolling);
    api.setReady(true);
    expect([(await verifying).status, proxy.injected.length > 1]).toEqual(['PASS', true]);
  });

  test.for([1, 2, 3, 4, 5, 6])('from sequences of different faults, with seed %i', async (seed, context) => {
    const api = await fakeApi(context);
    let until = Number.POSITIVE_INFINITY;
    const quick = Object.keys(FAULTS).filter((fault) => fault !== 'stall');
    const choose = inSequences(seed, () => performance.now() > until, quick);
    const proxy = await faultProxy(context, { upstream: api.url, choose, tls: { http1: seed % 2 === 1 } });
    api.setReady(false);
    const ending = api.verify({ kubeconfig: proxy.kubeconfig(), timeout: 45 });
    // A busy machine takes longer to meet them. If it never does, the run's timeout ends this.
    for (let drops = 0; drops < 3 || new Set(proxy.injected).size < 6; drops++) {
      expect(await Promise.race([ending, sleep(2000)])).toBeUndefined();
      proxy.dropConnections();
    }
    until = performance.now() + 2000;
    api.setReady(true);
    expect((await ending).status).toBe('PASS');
  });

  test.for(['403', '404'])('from an outage, and then a %s of a server that starts', async (refusal, context) => {
    const api = await fakeApi(context);
    let script = [];
    const choose = ({ pathname }) => (pathname.endsWith('/pods') ? script.shift() : undefined);
    const proxy = await faultProxy(context, { upstream: api.url, choose });
    api.setReady(false);
    const verifying = api.verify({ kubeconfig: proxy.kubeconfig(), timeout: 45 });
    await eventually(api.isWatched);
    script = [...Array(5).fill('503'), refusal];
    proxy.dropConnections();
    api.setReady(true);
    expect([(await verifying).status, script]).toEqual(['PASS', []]);
  });

  test('from one 404 for a built-in kind, which it does not leave out', async (context) => {
    let asked = 0;
    const api = await fakeApi(context, {
      before: ({ plural }) => plural === 'deployments' && sleep(300),
      intercept: answering(
        ({ plural }) => plural === 'deployments' && !asked++,
        (response) => sendStatus(response, 404, 'Not found'),
      ),
    });
    expect((await api.verify({ 'dry-run': true })).status).toBe('PASS');
  });

  test('from one 403 on a watch, by watching again', async (context) => {
    let watches = 0;
    const intercept = answering(
      ({ query, plural }) => query.watch && plural === 'pods' && !watches++,
      (response) => sendForbidden(response, 'ci', 'watch'),
    );
    const api = await fakeApi(context, { intercept });
    api.setReady(false);
    const verifying = api.verify();
    await eventually(() => watches > 1);
    api.setReady(true);
    expect((await verifying).status).toBe('PASS');
  });

  test('no sooner than Retry-After says', async (context) => {
    const asked = [];
    const intercept = answering(
      ({ plural }) => plural === 'pods' && asked.push(performance.now()) === 1,
      (response) => sendStatus(response, 429, 'Too many requests', { 'retry-after': '2' }),
    );
    expect((await (await fakeApi(context, { intercept })).verify()).status).toBe('PASS');
    expect(asked[1] - asked[0]).toBeGreaterThan(1950);
  });

  test('by polling, where it may not watch, and says so once', async (context) => {
    const api = await fakeApi(context, {
      intercept: answering(
        ({ query }) => query.watch,
        (response) => sendForbidden(response, 'ci', 'watch'),
      ),
    });
    const notices = [];
    api.setReady(false);
    const verifying = api.verify({}, { onProgress: ({ type, message }) => type === 'notice' && notices.push(message) });
    await eventually(api.isWatched);
    api.setReady(true);
    expect([(await verifying).status, notices]).toEqual(['PASS', [expect.stringContaining('polled')]]);
  });
});

describe.concurrent('a server that throttles one list each time that a verdict is confirmed', () => {
  /** `pauses` are its Retry-After in each round, the last for ever. Gives the verdict, and how many rounds it took. */
  async function throttled(context, pauses, { turnsReady = true, timeout = 45 } = {}) {
    let [isThrottling, rounds, refused] = [false, 0, undefined];
    const intercept = ({ plural, query }, response) => {
      if (!isThrottling || query.watch || !['pods', 'deployments', 'replicasets'].includes(plural)) return false;
      if (refused) {
        if (plural === refused) refused = undefined;
        return false;
      }
      refused = plural;
      sendStatus(response, 429, 'Too many requests', { 'retry-after': String(pauses[rounds++] ?? pauses.at(-1)) });
      return true;
    };
    const api = await fakeApi(context, { intercept });
    api.setReady(false);
    const verifying = api.verify({ timeout });
    await eventually(() => api.isWatched());
    // So that all is quiet, and is listed again for the verdict.
    await sleep(1500);
    isThrottling = true;
    if (turnsReady) api.setReady(true);
    return { status: (await verifying).status, rounds };
  }

  test('does not keep it from being reached', async (context) => {
    expect(await throttled(context, [3])).toEqual({ status: 'PASS', rounds: 2 });
  });

  test('does not turn a TIMEOUT into an ERROR', async (context) => {
    expect(await throttled(context, [10], { turnsReady: false, timeout: 10 })).toEqual({
      status: 'TIMEOUT',
      rounds: 1,
    });
  });

  test('has the other lists read again after a pause that is much longer', async (context) => {
    expect(await throttled(context, [3, 15, 3])).toEqual({ status: 'PASS', rounds: 3 });
  });
});

describe.concurrent('a wrong set-up is an ERROR long before the timeout', () => {
  const always = (answer) => ({ tls: {}, intercept: answering(() => true, answer) });

  test.for([
    ['a closed port', {}, () => ({ server: 'https://127.0.0.1:1' }), 'cluster-unreachable'],
    ['https to a plain port', {}, ({ port }) => ({ server: `https://127.0.0.1:${port}` }), 'cluster-unreachable'],
    ['a web page', always((response) => response.end('<html>Log in</html>')), undefined, 'cluster-unreachable'],
    [
      'a server that has nothing',
      always((response) => sendStatus(response, 404, 'Not found')),
      undefined,
      'cluster-unreachable',
    ],
    ['an unknown authority', { tls: {} }, ({ url }) => ({ server: url }), 'certificate-untrusted'],
    [
      'a refused token',
      always((response) => sendStatus(response, 401, 'hunter2 is no good')),
      undefined,
      'credentials-failed',
    ],
  ])('%s', async ([, options, clusterOf = ({ cluster }) => cluster, code], context) => {
    const api = await fakeApi(context, options);
    const report = await api.verify({
      timeout: 600,
      kubeconfig: JSON.stringify(kubeconfigOf(clusterOf(api), { token: 'hunter2' })),
    });
    expect([report.status, ...codesOf(report)]).toEqual(['ERROR', code]);
    expect(JSON.stringify(report)).not.toContain('hunter2');
  });
});

test.concurrent('a port that takes the connection and never shakes hands cannot be reached', async (context) => {
  const { port } = await listen(context, createServer());
  const kubeconfig = JSON.stringify(kubeconfigOf({ server: `https://127.0.0.1:${port}` }));
  const { findings } = await (await fakeApi(context)).verify({ kubeconfig, timeout: 600 });
  expect(findings).toMatchObject([{ code: 'cluster-unreachable', message: expect.stringContaining('after 8s') }]);
});

test.concurrent('a server that never answers gets the whole timeout', async (context) => {
  const report = await (await fakeApi(context, { tls: {}, intercept: () => true })).verify({ timeout: 2 });
  expect([report.status, ...codesOf(report)]).toEqual(['ERROR', 'api-unavailable']);
});

test.concurrent.for([-600, 600])("a runner's clock that is %i seconds off changes nothing", async (skew, context) => {
  const api = await fakeApi(context, { skew });
  const startedAt = new Date(Date.now() + (skew - 60) * 1000).toISOString();
  for (const { status } of api.items.filter(({ kind }) => kind === 'Pod')) {
    for (const each of status.conditions) each.lastTransitionTime = startedAt;
    status.containerStatuses[0].state = { running: { startedAt } };
  }
  const verdicts = [30, 120].map(
    async (uptime) => (await api.verify({ 'dry-run': true, 'min-uptime': uptime })).status,
  );
  expect(await Promise.all(verdicts)).toEqual(['PASS', 'FAIL']);
});

describe.concurrent('requests', () => {
  function crowded(copies) {
    const objects = shop();
    const original = JSON.stringify(objects.items.filter(({ metadata }) => metadata.labels?.app === 'web'));
    for (let copy = 0; copy < copies; copy++)
      objects.items.push(...JSON.parse(original.replace(/"(name|uid)":"(?=web|\w{8}-)/g, `$&${copy}`)));
    return objects;
  }

  test('that leave out empty ReplicaSets still find one that cannot create pods', async (context) => {
    const objects = crowded(40);
    const isApi = (kind) => (each) => each.kind === kind && each.metadata.labels?.app === 'api';
    objects.items = objects.items.filter((each) => !isApi('Pod')(each));
    const current = objects.items.filter(isApi('ReplicaSet')).find(({ spec }) => spec.replicas);
    current.status.conditions = [{ type: 'ReplicaFailure', status: 'True', message: 'exceeded quota: pods' }];
    const api = await fakeApi(context, { objects });
    expect(codesOf(await api.verify({ 'dry-run': true }))[0]).toBe('quota-exceeded');
    expect(api.requests.some(({ query }) => query.labelSelector)).toBe(true);
  });

  test.for([
    [1900, 4],
    [2100, 0],
  ])('for %i running revisions use %i selectors', async ([revisions, selectors], context) => {
    const objects = crowded(40);
    const { namespace } = objects.find('Pod', 'api').metadata;
    for (let index = 0; index < revisions; index++) {
      const name = `other-${index}`;
      const metadata = { name, uid: name, namespace, labels: { 'pod-template-hash': `${index}` } };
      objects.items.push({ kind: 'Pod', metadata, spec: { containers: [] }, status: {} });
    }
    const api = await fakeApi(context, { objects });
    expect((await api.verify()).status).toBe('PASS');
    expect(api.requests.filter(({ query }) => query.labelSelector)).toHaveLength(selectors);
  });

  test('are reads, do not grow with the workloads, and open no watch for a settled rollout', async (context) => {
    const [small, large] = await Promise.all([40, 90].map((copies) => fakeApi(context, { objects: crowded(copies) })));
    const reports = await Promise.all([small, large].map((api) => api.verify({ manifest: 'web=v8' })));
    expect(reports.map(({ status, workloads }) => [status, workloads.length])).toEqual([
      ['PASS', 41],
      ['PASS', 91],
    ]);
    expect(large.requests).toHaveLength(small.requests.length);
    expect(large.requests.filter(({ method, query }) => method !== 'GET' || query.watch)).toEqual([]);
  });

  test('stop while the namespace is quiet', async (context) => {
    const api = await fakeApi(context);
    const stop = new AbortController();
    api.setReady(false);
    const verifying = api.verify({}, { signal: stop.signal });
    await eventually(() => api.isWatched('events'));
    await sleep(1000);
    const before = api.requests.length;
    await sleep(3000);
    stop.abort();
    expect([codesOf(await verifying)[0], api.requests.length]).toEqual(['cancelled', before]);
  });
});

async function logOf(context, options) {
  const api = await fakeApi(context, options);
  api.setReady(false);
  Object.assign(api.find('Pod', 'api').status.containerStatuses[0], {
    ready: false,
    restartCount: 3,
    state: { waiting: { reason: 'CrashLoopBackOff' } },
    lastState: { terminated: { exitCode: 1, finishedAt: new Date().toISOString() } },
  });
  const { status, findings } = await api.verify();
  expect([status, findings[0].code]).toEqual(['FAIL', 'container-crashing']);
  return findings[0].log;
}

describe.concurrent('a log', () => {
  const isLog = ({ path }) => path.endsWith('/log');

  test("that is gone is replaced by the other run's", async (context) => {
    const intercept = answering(
      ({ query }) => query.previous === 'true',
      (response) => response.end('unable to retrieve container logs for containerd://1'),
    );
    expect(await logOf(context, { intercept, log: 'one\ntwo\n' })).toMatchObject({
      previous: false,
      lines: ['one', 'two'],
    });
  });

  test('that never comes does not change the verdict', async (context) => {
    expect(await logOf(context, { intercept: answering(isLog, () => {}) })).toBeUndefined();
  });
});

// These have short timeouts, so they run when the crowd above has ended.
describe('a view that may be stale', () => {
  const stalled = answering(
    ({ query, plural }) => query.watch && plural === 'pods',
    (response) => response.writeHead(200).flushHeaders(),
  );

  test.concurrent('does not pass when only time has passed', async (context) => {
    const api = await fakeApi(context, { intercept: stalled });
    api.change(api.find('Pod', 'api'), ({ status }) => {
      status.containerStatuses[0].state.running.startedAt = new Date().toISOString();
    });
    const verifying = api.verify({ 'min-uptime': 4, timeout: 7 });
    await eventually(api.isWatched);
    api.setReady(false);
    expect((await verifying).status).toBe('TIMEOUT');
  });

  test.concurrent('is read again at the timeout', async (context) => {
    const api = await fakeApi(context, { intercept: stalled });
    api.setReady(false);
    const verifying = api.verify({ timeout: 4 });
    await eventually(api.isWatched);
    api.setReady(true);
    expect((await verifying).status).toBe('PASS');
  });

  test.concurrent('is an ERROR at the timeout, which does not blame the rollout', async (context) => {
    const api = await fakeApi(context);
    const proxy = await faultProxy(context, { upstream: api.url });
    api.setReady(false);
    const verifying = api.verify({ kubeconfig: proxy.kubeconfig(), timeout: 4 });
    await eventually(api.isWatched);
    proxy.goAway(600);
    const report = await verifying;
    expect([report.status, codesOf(report), report.details]).toEqual(['ERROR', ['api-unavailable'], {}]);
  });
});

test.concurrent('uptime counts from when a late node reports that a pod is Ready', async (context) => {
  const api = await fakeApi(context);
  api.setReady(false);
  const verifying = api.verify({ 'min-uptime': 20, timeout: 5 });
  await eventually(api.isWatched);
  // Its own timestamps are long past.
  api.setReady(true);
  expect(codesOf(await verifying)).toEqual(['uptime-too-short']);
});

// These two move so many bytes that they would starve the timed tests beside them.
describe('a reply beyond the limit', () => {
  test('an object is an ERROR', async (context) => {
    const intercept = answering(
      ({ plural }) => plural === 'pods',
      (response) => sendJson(response, 200, { items: [{ data: 'x'.repeat(2 ** 24) }] }),
    );
    const { status, findings } = await (await fakeApi(context, { intercept })).verify({ timeout: 600 });
    expect([status, findings[0].message]).toEqual(['ERROR', expect.stringContaining('limit of 16 MiB')]);
  });

  test('a log line of 100 MB is cut', async (context) => {
    const { lines } = await logOf(context, { log: Buffer.alloc(100e6, 'x') });
    expect(lines.map((line) => line.length)).toEqual([2000]);
  });
});
