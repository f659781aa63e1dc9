// Deployments on their way to a version.
import { expect } from 'vitest';
import { allOn, isOn, isReady, stopsAfter } from './pods.js';

const slowToStop = (fields) =>
  async function play(s) {
    await s.settle(s.deployment('api', s.container('api:v1', { script: stopsAfter(25) }), fields));
    await s.apply(s.deployment('api', 'api:v2', fields));
    s.verify();
    await s.until(allOn('v2', 1));
  };

/** More ReplicaSets than the first look asks for, all listed before those of `api`. */
const crowd = (s) =>
  s.apply(...Array.from({ length: 35 }, (_, index) => s.deployment(`a-${index}`, '/vendor/idle:v1', { replicas: 0 })));

export default {
  'already-deployed': {
    ends: 'PASS',
    core: true,
    inputs: { manifest: '{"api": "v2", "web": 1.10}' },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2', { replicas: 2 }), s.deployment('web', 'web:1.10'));
      s.verify();
    },
    check: ({ summary }) => expect(summary).toMatchObject({ total_components: 2, passing_components: 2 }),
  },
  'rolling-update': {
    ends: 'PASS',
    core: true,
    namespace: 'prod',
    inputs: { manifest: 'api=v2,web=v8' },
    async play(s) {
      const both = (api, web) => [
        s.deployment('api', api, { replicas: 3, minReadySeconds: 2 }),
        s.deployment('web', web, { replicas: 2 }),
      ];
      await s.settle(...both('api:v1', 'web:v7'));
      await s.apply(...both('api:v2', 'web:v8'));
      s.verify();
      await s.until((pods) => pods.filter(isOn('v2')).length === 3 && pods.filter(isOn('v8')).length === 2);
    },
  },
  'never-arrives': {
    ends: 'TIMEOUT version-mismatch',
    core: true,
    says: ['expected at v2, but the template has v1'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1'));
      s.verify();
    },
    check: ({ details }) =>
      expect(details.api).toMatchObject({
        status: 'FAIL',
        workloads: [{ name: 'api', type: 'Deployment', version_error: 'Version mismatch: expected v2, found v1' }],
      }),
  },
  'dry-run': {
    ends: 'FAIL version-mismatch',
    says: ['the \\"v\\" prefix'],
    inputs: { timeout: 0, manifest: 'api=1.4.0' },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1.4.0'));
      s.verify();
    },
  },
  rollback: {
    ends: 'PASS',
    core: true,
    inputs: { manifest: 'api=v1' },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1', { replicas: 2 }));
      await s.settle(s.deployment('api', 'api:v2', { replicas: 2 }));
      await s.kubectl('rollout', 'undo', 'deployment/api');
      s.verify();
      await s.until((pods) => pods.filter(isOn('v1')).length === 2);
    },
  },
  'settled-among-many-replicasets': {
    ends: 'PASS',
    inputs: { timeout: 0 },
    async play(s) {
      await crowd(s);
      await s.settle(s.deployment('api', 'api:v1'));
      await s.settle(s.deployment('api', 'api:v2'));
      await s.until(allOn('v2', 1));
      s.verify();
    },
  },
  'podless-among-many-replicasets': {
    ends: 'FAIL quota-exceeded',
    async play(s) {
      await crowd(s);
      await s.fillPodQuota(0);
      await s.apply(s.deployment('api', 'api:v2'));
      s.verify();
    },
  },
  'old-pod-slow-to-stop': { ends: 'PASS', core: true, play: slowToStop() },
  'old-pod-outlives-replicaset': { ends: 'PASS', play: slowToStop({ revisionHistoryLimit: 0 }) },
  'terminating-pods-ignored': {
    ends: 'PASS',
    inputs: { 'ignore-terminating-pods': true, timeout: 50 },
    async play(s) {
      const pod = { terminationGracePeriodSeconds: 90 };
      await s.settle(s.deployment('api', s.container('api:v1', { script: stopsAfter(80) }), { pod }));
      await s.apply(s.deployment('api', 'api:v2'));
      s.verify();
    },
  },
  'scale-down': {
    ends: 'PASS',
    inputs: { timeout: 10, 'min-uptime': 0 },
    async play(s) {
      await s.settle(s.deployment('api', s.container('api:v2', { script: stopsAfter(28) }), { replicas: 2 }));
      await s.kubectl('scale', 'deployment/api', '--replicas=1');
      s.verify();
    },
  },
  'same-version-new-settings': {
    ends: 'PASS',
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      const env = [{ name: 'DB_PASSWORD', value: 'never-to-be-seen' }];
      await s.apply(s.deployment('api', s.container('api:v2', { env }), { minReadySeconds: 8 }));
      s.verify();
      await s.pause(7);
    },
    check: ({ advisories }) =>
      expect(advisories.find(({ id }) => id === 'secret-in-env').objects).toMatchObject([{ detail: 'DB_PASSWORD' }]),
  },
  'no-probe-needs-uptime': {
    ends: 'PASS',
    async play(s) {
      await s.apply(s.deployment('api', s.container('api:v2', { readinessProbe: undefined })));
      s.verify();
      await s.until((pods) => pods.some(isReady));
      await s.pause(5);
    },
  },
  'min-uptime': {
    ends: 'TIMEOUT uptime-too-short',
    inputs: { 'min-uptime': '5m', timeout: 35 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify();
    },
  },
  paused: {
    ends: 'FAIL rollout-paused',
    core: true,
    async play(s) {
      await s.upgrade('api:v2', { paused: true });
      s.verify();
      await s.pause(7);
    },
  },
  'paused-when-done': {
    ends: 'PASS',
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      await s.kubectl('rollout', 'pause', 'deployment/api');
      s.verify();
    },
  },
  'being-deleted': {
    ends: 'TIMEOUT being-deleted',
    inputs: { timeout: 5 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2', { metadata: { finalizers: ['example.com/hold'] } }));
      await s.kubectl('delete', 'deployment/api', '--wait=false');
      s.verify();
    },
  },
  'pod-image-edited': {
    ends: 'TIMEOUT version-mismatch',
    says: ['v1 runs in 1 pod'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      await s.push('api:v1');
      await s.kubectl('set', 'image', 'pods', '--all', `api=${s.image('api:v1')}`);
      s.verify();
    },
  },
  'zero-replicas': {
    ends: 'TIMEOUT zero-replicas',
    inputs: { manifest: 'api=v2,web=v8', 'allow-zero-replicas-for': 'we', timeout: 5 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2', { replicas: 0 }), s.deployment('web', 'web:v8', { replicas: 0 }));
      s.verify();
    },
    check: ({ details }) => expect([details.api.status, details.web.status]).toEqual(['FAIL', 'PASS']),
  },
  'zero-replicas-allowed': {
    ends: 'PASS',
    inputs: { 'allow-zero-replicas': true },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2', { replicas: 0 }));
      s.verify();
    },
  },
  'look-alike-pod': {
    ends: 'PASS',
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      const stranger = s.container('/vendor/debug:1', { script: 'exit 1' });
      await s.apply(s.workload('Pod', 'stranger', stranger, { metadata: { labels: { app: 'api' } } }));
      await s.push('api:v1');
      const { metadata } = (await s.pods()).find(isReady);
      await s.kubectl('debug', metadata.name, '--profile=general', `--image=${s.image('api:v1')}`);
      s.verify();
    },
  },
};
