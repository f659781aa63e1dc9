// What a kubelet says of probes, and leaves unsaid, and the waits of a cluster that adds nodes and volumes on demand.
import { expect } from 'vitest';
import { call, simulateNode, simulateStatus } from '../cluster/api.js';
import { scratchFile } from '../support/programs.js';
import { lasts, leadsWith, neverSays } from './checks.js';
import { allOn, failingAtFirst, IDLE, NEVER_READY, NO_MANIFEST, readyAfter, render, restarts, SERVE } from './pods.js';

const LISTENS = { tcpSocket: { port: 8080 }, periodSeconds: 1 };

/** Its startup probe fails some 35 times, which is more than the kubelet sends events for. */
const slowStarter = (livenessProbe) => async (s) => {
  const api = s.container('api:v2', {
    ...readyAfter(35),
    startupProbe: { ...LISTENS, failureThreshold: 120 },
    livenessProbe: { periodSeconds: 5, ...livenessProbe },
  });
  await s.apply(s.deployment('api', api, { pod: { terminationGracePeriodSeconds: 1 } }));
  s.verify();
};

/** A simulated node stands in for a kubelet that is `seconds` behind with its events, as a real one is under load. */
const reportsLate = (seconds, failure) => async (s) => {
  await simulateNode(s.namespace);
  const livenessProbe = { httpGet: { port: 8080 }, periodSeconds: 3 };
  const pod = { nodeName: s.namespace };
  await s.apply(s.deployment('api', s.container('api:v2', { livenessProbe, pushed: false }), { pod }));
  const [started] = await s.until((pods) => pods.length);
  const { name, namespace, uid, creationTimestamp } = started.metadata;
  const send = (secondsAfterStart, fields) =>
    call('POST', `/api/v1/namespaces/${namespace}/events`, {
      metadata: { generateName: `${name}.` },
      involvedObject: { kind: 'Pod', namespace, name, uid, fieldPath: 'spec.containers{api}' },
      lastTimestamp: new Date(Date.parse(creationTimestamp) + secondsAfterStart * 1000).toISOString(),
      ...fields,
    });
  await simulateStatus(started);
  s.verify();
  await s.pause(seconds);
  await send(0, { type: 'Normal', reason: 'Started', message: 'Started container api' });
  await s.pause(6);
  if (failure) await send(9, { type: 'Warning', reason: 'Unhealthy', message: failure, count: 3 });
};

const withProbes = (probes) => async (s) => {
  await s.upgrade(s.container('api:v2', probes));
  s.verify();
};

/** A pod with this gets no node until `addNode`, as if an autoscaler had yet to add one. */
const NEEDS_A_NODE = {
  affinity: {
    podAffinity: {
      requiredDuringSchedulingIgnoredDuringExecution: [
        { topologyKey: 'kubernetes.io/hostname', labelSelector: { matchLabels: { app: 'node' } } },
      ],
    },
  },
};
const addNode = (s) => s.apply(s.workload('Pod', 'node', '/tools/node:1'));

/** The api crashes four times, which is once more than the default allows. Only then does the db get what it lacks. */
const databaseLacks = (db, provide) => ({
  ends: 'PASS',
  inputs: { manifest: 'api=v2, db=v2', timeout: 240 },
  async play(s) {
    const { container, pod } = failingAtFirst(4);
    await s.apply(
      s.deployment('api', s.container('api:v2', container), { pod }),
      s.deployment('db', s.container('db:v2', db.container), { pod: db.pod }),
    );
    s.verify();
    await s.until((pods) =>
      pods.some((each) => restarts(each) >= 3 && !each.status.containerStatuses[0].state.running),
    );
    await s.pause(2);
    await provide(s);
    await s.until((pods) => allOn('v2', 2)(pods.filter(({ metadata }) => metadata.ownerReferences)));
  },
});

const reloadedWhile = (reason, container, pod, after) => ({
  ends: 'PASS',
  inputs: { ...NO_MANIFEST, 'fail-fast-grace': 3 },
  async play(s) {
    await s.settle(s.deployment('api', 'api:v1'));
    const file = scratchFile(render(s.deployment('api', s.container('api:v2', container), { pod })));
    await s.push('api:v2');
    s.verify({ run: `kubectl -n "$NAMESPACE" apply -f ${file}` });
    const events = `/api/v1/namespaces/${s.namespace}/events?fieldSelector=type=Warning`;
    await s.until((pods) => pods.length > 1);
    while (!JSON.stringify(await call('GET', events)).includes(reason)) await s.pause(1);
    await s.pause(4);
    await s.kubectl('set', 'env', 'deployment/api', 'RELOADED=1', '--field-manager=reloader');
    await s.pause(8);
    await after?.(s);
    await s.until((pods) => allOn('v2', 1)(pods.filter(({ metadata }) => metadata.ownerReferences)));
  },
});

export default {
  'mistyped-liveness-after-a-slow-start': {
    ends: 'TIMEOUT container-crashing',
    inputs: { timeout: 75 },
    says: ['its liveness probe may have stopped it'],
    play: slowStarter({ httpGet: { path: '/typo', port: 8080 } }),
    check: neverSays(/stopped by its probe/),
  },
  'healthy-liveness-after-a-slow-start': { ends: 'PASS', play: slowStarter({ exec: { command: ['true'] } }) },
  'liveness-failure-is-reported-late': {
    ends: 'TIMEOUT liveness-probe-failing',
    inputs: { timeout: 30 },
    play: reportsLate(10, 'Liveness probe failed: HTTP probe failed with statuscode: 404'),
  },
  'healthy-liveness-on-a-node-that-reports-late': { ends: 'PASS', play: reportsLate(8), check: lasts(0, 38) },
  'startup-probe-outlasts-the-events': {
    ends: 'TIMEOUT liveness-probe-failing',
    inputs: { timeout: 15 },
    says: ['stopped by its probe (Startup probe failed'],
    async play(s) {
      const startupProbe = { ...NEVER_READY, periodSeconds: 1, failureThreshold: 35 };
      await s.apply(s.deployment('api', s.container('api:v2', { startupProbe })));
      await s.until((pods) => pods.some(restarts));
      s.verify();
    },
  },
  'exit-after-a-startup-probe-that-passed': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 1, 'min-uptime': 30 },
    says: ['exit code 0'],
    play: withProbes({ script: 'sleep 3; httpd -p 8080; sleep 5', startupProbe: { ...LISTENS, failureThreshold: 30 } }),
    check: neverSays(/stopped by its probe/),
  },
  'not-ready-after-a-startup-probe-that-passed': {
    ends: 'TIMEOUT pod-starting',
    inputs: { timeout: 50 },
    play: withProbes({
      ...readyAfter(35),
      startupProbe: { ...LISTENS, failureThreshold: 120 },
      readinessProbe: NEVER_READY,
    }),
  },
  // Each of its messages has another id, so the kubelet combines them.
  'probe-program-is-missing': {
    ends: 'TIMEOUT readiness-probe-failing',
    says: ['probe errored', '/healthcheck', 'in the image'],
    play: withProbes({ readinessProbe: { exec: { command: ['/healthcheck'] }, periodSeconds: 1 } }),
    check: neverSays(/raise timeout|combined from/i),
  },
  'token-in-a-probe': {
    ends: 'TIMEOUT readiness-probe-failing',
    says: ['/ready?token=***'],
    async play(s) {
      const probe = (path, port) => ({ script: SERVE, readinessProbe: { httpGet: { path, port }, periodSeconds: 2 } });
      await s.apply(s.deployment('api', s.container('api:v1', { script: SERVE })));
      await s.until(allOn('v1', 1));
      await s.apply(s.deployment('api', s.container('api:v2', probe('/ready?token=never-to-be-seen', 9090))));
      s.verify();
    },
    check: ({ findings: [{ changes }] }) => expect(changes[0].to).toContain('/ready?token=***'),
  },
  'proxy-is-injected-first': {
    ends: 'TIMEOUT readiness-probe-failing',
    says: ['at v1)'],
    async play(s) {
      const meshed = (api) => s.deployment('api', [s.container('/mesh/linkerd-proxy:edge', { script: IDLE }), api]);
      await s.settle(meshed('api:v1'));
      await s.apply(meshed(s.container('api:v2', { readinessProbe: NEVER_READY })));
      s.verify();
    },
  },
  'termination-message-without-logs': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 1, 'log-lines': 0 },
    play: withProbes({ script: 'echo never-to-be-seen > /dev/termination-log; exit 78', readinessProbe: NEVER_READY }),
    check: leadsWith({ exit_code: 78 }),
  },
  'crashes-while-its-database-waits-for-a-node': databaseLacks({ pod: NEEDS_A_NODE }, addNode),
  'crashes-while-its-database-waits-for-a-volume': databaseLacks(
    {
      container: { volumeMounts: [{ name: 'data', mountPath: '/data' }] },
      pod: { volumes: [{ name: 'data', secret: { secretName: 'data' } }] },
    },
    (s) => s.kubectl('create', 'secret', 'generic', 'data'),
  ),
  'reloader-acts-while-a-pod-waits-for-a-node': reloadedWhile('FailedScheduling', {}, NEEDS_A_NODE, addNode),
  'reloader-acts-before-a-startup-probe-passes': reloadedWhile('Startup probe', {
    ...readyAfter(15),
    startupProbe: { ...LISTENS, failureThreshold: 60 },
  }),
};
