// Trouble that Kubernetes, or a later deploy, puts right. None of it may end the wait.
import { call } from '../cluster/api.js';
import { allOn, failingAtFirst, isReady, NEVER_READY, restarts, somePhase, stopsAfter } from './pods.js';

async function restartedTwice(s) {
  const { container, pod } = failingAtFirst(2);
  await s.apply(s.deployment('api', s.container('api:v2', container), { pod }));
  await s.until((pods) => pods.some((each) => restarts(each) === 2 && isReady(each)));
}

export default {
  'gitops-replaces-broken-version': {
    ends: 'PASS',
    core: true,
    inputs: { 'restart-threshold': 1, 'fail-fast-grace': 2 },
    async play(s) {
      await s.apply(s.deployment('api', s.container('api:v1', { script: 'exit 1' })));
      s.verify();
      await s.until((pods) => pods.some((pod) => restarts(pod) >= 2));
      await s.apply(s.deployment('api', 'api:v2'));
    },
  },
  'image-pushed-late': {
    ends: 'PASS',
    inputs: { 'fail-fast-grace': 60 },
    async play(s) {
      await s.upgrade(s.container('api:v2', { pushed: false }));
      s.verify();
      await s.pause(10);
      await s.push('api:v2');
    },
  },
  'secret-created-late': {
    ends: 'PASS',
    inputs: { 'fail-fast-grace': 60 },
    async play(s) {
      await s.upgrade(s.container('api:v2', { envFrom: [{ secretRef: { name: 'db' } }] }));
      s.verify();
      await s.pause(10);
      await s.kubectl('create', 'secret', 'generic', 'db');
    },
  },
  'restarts-then-settles': {
    ends: 'PASS',
    async play(s) {
      s.verify();
      await restartedTwice(s);
      await s.pause(24);
    },
  },
  'too-many-restarts': {
    ends: 'TIMEOUT too-many-restarts',
    inputs: { 'restart-threshold': 1, 'min-uptime': 0, timeout: 12 },
    async play(s) {
      await restartedTwice(s);
      s.verify();
    },
  },
  'old-restarts-stop-counting': {
    ends: 'PASS',
    inputs: { 'restart-threshold': 1, 'min-uptime': 0, 'restart-window': '20s' },
    async play(s) {
      await restartedTwice(s);
      s.verify();
      await s.pause(10);
    },
  },
  'recreate-behind-broken-pod': {
    ends: 'PASS',
    inputs: { 'restart-threshold': 1, 'fail-fast-grace': 3 },
    async play(s) {
      const strategy = { type: 'Recreate' };
      const old = [
        s.container('api:v1', { script: 'exit 1' }),
        s.container('/vendor/proxy:1', { script: stopsAfter(15) }),
      ];
      await s.apply(s.deployment('api', old, { strategy }));
      await s.until((pods) => pods.some((pod) => restarts(pod) >= 2));
      await s.apply(s.deployment('api', 'api:v2', { strategy }));
      s.verify();
      await s.pause(12);
    },
  },
  'quota-frees-up': {
    ends: 'PASS',
    inputs: { 'fail-fast-grace': 40 },
    async play(s) {
      const strategy = { rollingUpdate: { maxSurge: 0, maxUnavailable: 1 } };
      await s.settle(s.deployment('api', s.container('api:v1', { script: stopsAfter(12) }), { strategy }));
      await s.fillPodQuota(1);
      await s.apply(s.deployment('api', 'api:v2', { strategy }));
      s.verify();
      await s.until(allOn('v2', 1));
    },
  },
  'deadline-of-earlier-revision': {
    ends: 'PASS',
    inputs: { 'fail-fast-grace': 2 },
    async play(s) {
      const broken = s.container('api:v1', { readinessProbe: NEVER_READY });
      await s.apply(s.deployment('api', broken, { progressDeadlineSeconds: 2 }));
      await s.kubectl('wait', 'deployment/api', '--for=condition=Progressing=False', '--timeout=60s');
      s.verify();
      await s.pause(4);
      await s.apply(s.deployment('api', 'api:v2', { progressDeadlineSeconds: 600 }));
    },
  },
  'dead-pod-lingers': {
    ends: 'PASS',
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      await s.patch(`pod/${(await s.pods())[0].metadata.name}`, { spec: { activeDeadlineSeconds: 1 } });
      await s.until(somePhase('Failed'));
      s.verify();
    },
  },
  evicted: {
    ends: 'PASS',
    inputs: { 'min-uptime': 15, 'restart-threshold': 0, 'fail-fast-grace': 0 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify();
      await s.pause(2);
      const { name } = (await s.pods())[0].metadata;
      const eviction = { apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } };
      await call('POST', `/api/v1/namespaces/${s.namespace}/pods/${name}/eviction`, eviction);
      await s.pause(14);
    },
  },
};
