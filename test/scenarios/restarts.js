// Which crashes count, whose they are, and how long a pod has to show that it lives.
import { expect } from 'vitest';
import { call, now, simulateNode } from '../cluster/api.js';
import { lasts, leadsWith, neverSays } from './checks.js';
import { allOn, crashing, failingAtFirst, IDLE, NEVER_READY, readyAfter, restarts, SERVE } from './pods.js';

const BOTH = { manifest: 'api=v2, db=v2' };
const replacedOnExit = (s, exitCode) =>
  s.deployment(
    'api',
    s.container('api:v2', { script: `sleep 4; echo out of work; exit ${exitCode}`, restartPolicy: 'Never' }),
  );

/** The api crashes four times, which is once more than the default allows, and the db is Ready only then. */
async function installWithDatabase(s) {
  const { container, pod } = failingAtFirst(4);
  const db = s.container('db:v2', { readinessProbe: { exec: { command: ['ls', '/up'] }, periodSeconds: 1 } });
  await s.apply(s.deployment('api', s.container('api:v2', container), { pod }), s.deployment('db', db));
}

async function startDatabase(s) {
  const isDownAgain = (pod) => restarts(pod) >= 3 && !pod.status.containerStatuses[0].state.running;
  await s.until((pods) => pods.some(isDownAgain));
  await s.pause(2);
  await s.kubectl('exec', 'deployment/db', '--', 'touch', '/up');
  await s.kubectl('rollout', 'status', 'deployment/db');
}

export default {
  'replaced-after-each-exit': {
    since: '1.35',
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 1 },
    says: ['exit code 3', 'pods were replaced, because its restartPolicy is Never'],
    async play(s) {
      await s.apply(replacedOnExit(s, 3));
      s.verify();
    },
    check: leadsWith({ container: 'api', log: { lines: ['out of work'] } }),
  },
  'replaced-after-each-clean-exit': {
    since: '1.35',
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 1 },
    says: ['exit code 0'],
    async play(s) {
      await s.apply(replacedOnExit(s, 0));
      s.verify();
    },
  },
  'deleted-pod-is-no-crash': {
    since: '1.35',
    ends: 'PASS',
    inputs: { 'restart-threshold': 0, 'min-uptime': 10 },
    async play(s) {
      const script = IDLE.replace('exit 0', 'exit 143');
      await s.settle(s.deployment('api', s.container('api:v2', { script, restartPolicy: 'Never' })));
      s.verify();
      await s.pause(4);
      await s.kubectl('delete', 'pods', '--all');
    },
  },
  'judged-once-just-after-a-restart': {
    ends: 'FAIL uptime-too-short',
    inputs: { 'dry-run': true },
    says: ['after a restart of container api'],
    async play(s) {
      const { container, pod } = failingAtFirst(1);
      await s.settle(s.deployment('api', s.container('api:v2', container), { pod }));
      s.verify();
    },
  },
  'only-probe-has-a-late-turn': {
    ends: 'TIMEOUT liveness-probe-failing',
    inputs: { timeout: 60 },
    async play(s) {
      const livenessProbe = { ...NEVER_READY, initialDelaySeconds: 32, failureThreshold: 1 };
      await s.apply(s.deployment('api', s.container('api:v2', { script: SERVE, livenessProbe })));
      s.verify();
    },
  },
  'liveness-turns-one-after-another': {
    ends: 'PASS',
    async play(s) {
      const probed = (initialDelaySeconds) => {
        const livenessProbe = { exec: { command: ['true'] }, initialDelaySeconds, periodSeconds: 10 };
        return s.deployment(`api-${initialDelaySeconds}`, s.container('api:v2', { livenessProbe }));
      };
      await s.settle(...[4, 19, 34, 49].map(probed));
      s.verify();
    },
    check: lasts(0, 40),
  },
  'crashes-while-its-database-starts': {
    ends: 'PASS',
    inputs: { ...BOTH, timeout: 240 },
    async play(s) {
      await installWithDatabase(s);
      s.verify();
      await startDatabase(s);
      await s.until(allOn('v2', 2));
      await s.pause(24);
    },
  },
  'crashed-before-its-database-was-ready': {
    ends: 'PASS',
    inputs: { ...BOTH, timeout: 240 },
    async play(s) {
      await installWithDatabase(s);
      await startDatabase(s);
      s.verify();
      await s.until(allOn('v2', 2));
      await s.pause(24);
    },
  },
  'own-threshold-waits-for-no-database': {
    ends: 'FAIL container-crashing',
    inputs: { ...BOTH, 'restart-threshold': 1 },
    async play(s) {
      await s.apply(
        s.deployment('api', s.container('api:v2', crashing('no database'))),
        s.deployment('db', s.container('db:v2', readyAfter(300))),
      );
      s.verify();
    },
  },
  'two-crash-loops-excuse-nothing': {
    ends: 'FAIL container-crashing',
    inputs: { ...BOTH, timeout: 240 },
    async play(s) {
      const script = 'sleep 3; exit 1';
      const slowCrash = (name) =>
        s.deployment(name, s.container(`${name}:v2`, { script, readinessProbe: NEVER_READY }));
      await s.apply(slowCrash('api'), slowCrash('db'));
      s.verify();
    },
  },
  'one-exit-restarts-all-containers': {
    since: '1.36',
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 2 },
    async play(s) {
      const worker = s.container('/vendor/worker:1', {
        script: 'sleep 3; echo lost the queue; exit 7',
        restartPolicy: 'Always',
        restartPolicyRules: [{ action: 'RestartAllContainers', exitCodes: { operator: 'In', values: [7] } }],
      });
      await s.apply(s.deployment('api', ['api:v2', worker]));
      s.verify();
    },
    check(report) {
      leadsWith({ container: 'worker', message: expect.stringContaining('exit code 7') })(report);
      neverSays(/Container api (ended|has restarted|was stopped)/)(report);
    },
  },
  'readiness-gate-says-why': {
    ends: 'TIMEOUT readiness-gate-unmet',
    inputs: { timeout: 5 },
    says: ['Target.Timeout: Request timed out'],
    async play(s) {
      const type = 'target-health.example.com/api';
      await s.apply(s.deployment('api', 'api:v2', { pod: { readinessGates: [{ conditionType: type }] } }));
      const [{ metadata }] = await s.until((pods) => pods[0]?.status.containerStatuses?.[0].ready);
      const condition = { type, status: 'False', reason: 'Target.Timeout', message: 'Request timed out' };
      const change = JSON.stringify({ status: { conditions: [{ ...condition, lastTransitionTime: now() }] } });
      await s.kubectl('patch', `pod/${metadata.name}`, '--subresource=status', '-p', change);
      s.verify();
    },
  },
  'provider-says-why': {
    ends: 'TIMEOUT pod-starting',
    inputs: { timeout: 5 },
    says: ['ProviderFailed: the region has no capacity'],
    async play(s) {
      await simulateNode(s.namespace);
      const pod = { nodeName: s.namespace, tolerations: [{ key: 'simulated' }], terminationGracePeriodSeconds: 0 };
      await s.apply(s.deployment('api', 'api:v2', { pod }));
      const [{ metadata }] = await s.until((pods) => pods.length);
      await call('PATCH', `/api/v1/namespaces/${s.namespace}/pods/${metadata.name}/status`, {
        status: { reason: 'ProviderFailed', message: 'the region has no capacity' },
      });
      s.verify();
    },
  },
};
