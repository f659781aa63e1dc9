// What happened during the run counts, and not only how things stand.
import { expect } from 'vitest';
import { call, now, simulateNode, simulateStatus } from '../cluster/api.js';
import { leadsWith, neverSays } from './checks.js';
import { allOn, crashing, deletesCrashingWorkerAfter, isOn, readyAfter, restarts, SERVE } from './pods.js';

const KINDS = { deployment: 'Deployment', statefulset: 'StatefulSet', daemonset: 'DaemonSet' };
const ANY_KIND = { 'include-statefulsets': true, 'include-daemonsets': true };
const FORBIDDEN_SYSCTL = { securityContext: { sysctls: [{ name: 'kernel.msgmax', value: '65536' }] } };
const OWN_STORAGE = 'Pod ephemeral local storage usage exceeds the total limit of containers 1Mi. ';

/** The same scenario for each kind that has revisions. */
function forEachKind(name, scenario) {
  return Object.fromEntries(
    Object.entries(KINDS).map(([type, kind]) => {
      // An ordered StatefulSet would wait for someone to delete its broken pod.
      const fixed = kind === 'StatefulSet' ? { podManagementPolicy: 'Parallel' } : {};
      const play = (s) =>
        scenario.play(s, {
          api: (container, fields) => s.workload(kind, 'api', container, { ...fixed, ...fields }),
          undo: () => s.kubectl('rollout', 'undo', `${type}/api`),
        });
      const core = scenario.core && kind === 'Deployment';
      return [`${type}-${name}`, { ...scenario, core, inputs: { ...ANY_KIND, ...scenario.inputs }, play }];
    }),
  );
}

/** The test kubelet measures no storage and never shuts down, so these pods run on a simulated node. */
async function dying(s, workload, { times, survives }, status) {
  await simulateNode(s.namespace);
  await s.apply(workload);
  s.verify();
  const gone = new Set();
  for (let turn = 0; ; turn++) {
    if (turn === times && !survives) return;
    const isNew = (pod) => !gone.has(pod.metadata.uid);
    const pod = (await s.until((pods) => pods.some(isNew))).find(isNew);
    await simulateStatus(pod);
    if (turn === times) return;
    await s.pause(4);
    gone.add(pod.metadata.uid);
    const conditions = [{ type: 'Ready', status: 'False', lastTransitionTime: now() }];
    await call('PATCH', `/api/v1/namespaces/${s.namespace}/pods/${pod.metadata.name}/status`, {
      status: { phase: 'Failed', conditions, ...status },
    });
  }
}

const onSimulatedNode = (s) => ({
  pod: { nodeName: s.namespace, tolerations: [{ key: 'simulated' }], terminationGracePeriodSeconds: 0 },
});
const withoutProbe = (s) => s.container('api:v2', { script: SERVE });
const liveness = (path, more) => ({
  livenessProbe: { httpGet: { path, port: 8080 }, periodSeconds: 3, ...more },
  command: ['sh', '-c', `mkdir /www; touch /www/alive; cd /www; ${SERVE}`],
});

export default {
  ...forEachKind('rolled-back', {
    ends: 'FAIL rolled-back',
    core: true,
    inputs: { 'restart-threshold': 100 },
    says: ['exit code 1', 'rolled back to v1'],
    async play(s, { api, undo }) {
      await s.settle(api('api:v1'));
      await s.apply(api(s.container('api:v2', crashing('column email is missing'))));
      s.verify();
      await s.until((pods) => pods.some(restarts));
      await s.pause(6);
      await undo();
    },
    check(report) {
      leadsWith({ log: { lines: ['column email is missing'] } })(report);
      neverSays(/rollout undo/)(report);
    },
  }),
  ...forEachKind('superseded', {
    ends: 'FAIL superseded',
    says: ['of v2 was applied, and then superseded by a deploy of v3'],
    async play(s, { api }) {
      await s.settle(api('api:v1'));
      await s.apply(api(s.container('api:v2', readyAfter(300))));
      s.verify();
      await s.pause(8);
      await s.apply(api('api:v3'));
    },
    check: neverSays(/rollout undo/),
  }),
  ...forEachKind('rolled-back-before', {
    ends: 'TIMEOUT rolled-back',
    inputs: { timeout: 10, 'fail-fast-grace': 1 },
    says: ['before this run', 'api:v2: not found'],
    async play(s, { api, undo }) {
      await s.settle(api('api:v1'));
      await s.apply(api(s.container('api:v2', { pushed: false })));
      await s.until((pods) => /ErrImagePull|ImagePullBackOff/.test(JSON.stringify(pods)));
      await undo();
      await s.until(allOn('v1', 1));
      s.verify();
    },
  }),
  ...forEachKind('rejected', {
    ends: 'FAIL pod-rejected',
    says: ['kernel.msgmax'],
    inputs: { 'restart-threshold': 2 },
    async play(s, { api }) {
      await s.settle(api('api:v1'));
      await s.apply(api('api:v2', { pod: FORBIDDEN_SYSCTL }));
      s.verify();
    },
    check: neverSays(/raise timeout/i),
  }),
  ...forEachKind('liveness-kills-a-ready-pod', {
    ends: 'FAIL liveness-probe-failing',
    inputs: { 'restart-threshold': 0 },
    says: ['404'],
    async play(s, { api }) {
      await s.apply(api(s.container('api:v2', liveness('/gone'))));
      s.verify();
      await s.until((pods) => pods.some(restarts));
    },
  }),
  ...forEachKind('evicted-for-its-storage', {
    ends: 'FAIL pod-evicted',
    inputs: { 'restart-threshold': 1 },
    says: ['2 of its pods were evicted', 'ephemeral local storage'],
    play: (s, { api }) =>
      dying(s, api(withoutProbe(s), onSimulatedNode(s)), { times: 2 }, { reason: 'Evicted', message: OWN_STORAGE }),
  }),
  'node-pressure-is-not-counted': {
    ends: 'PASS',
    inputs: { 'restart-threshold': 0 },
    play: (s) =>
      dying(
        s,
        s.deployment('api', withoutProbe(s), onSimulatedNode(s)),
        { times: 2, survives: true },
        {
          reason: 'Evicted',
          message: 'The node was low on resource: memory. ',
        },
      ),
  },
  'liveness-has-its-turn': {
    ends: 'PASS',
    async play(s) {
      await s.apply(s.deployment('api', s.container('api:v2', liveness('/alive', { initialDelaySeconds: 6 }))));
      s.verify();
      await s.until(allOn('v2', 1));
      await s.pause(4);
    },
  },
  'liveness-turn-is-far-off': {
    ends: 'PASS',
    inputs: { timeout: 100 },
    async play(s) {
      await s.settle(s.deployment('api', s.container('api:v2', liveness('/gone', { initialDelaySeconds: 600 }))));
      s.verify();
    },
    check: ({ duration_seconds }) => expect(duration_seconds).toBeLessThan(30),
  },
  'failed-install-is-removed': {
    ends: 'TIMEOUT container-crashing',
    inputs: { 'restart-threshold': 100, timeout: 25 },
    says: ['The Deployment was then deleted', 'no database', 'component-missing'],
    async play(s) {
      await s.apply(s.deployment('api', s.container('api:v2', crashing('no database'))));
      await s.until((pods) => pods.some(restarts));
      s.verify();
      await s.pause(8);
      await s.kubectl('delete', 'deployment/api');
    },
  },
  'failing-addition-is-removed': {
    ends: 'PASS rolled-back',
    inputs: { manifest: '', anchor: '', workloads: 'all', 'restart-threshold': 100 },
    says: ['The Deployment was then deleted', 'no queue'],
    play: deletesCrashingWorkerAfter(8),
  },
  'deployed-again-after-a-rollback': {
    ends: 'PASS',
    inputs: { 'fail-fast-grace': 40 },
    async play(s) {
      const api = s.container('api:v2', readyAfter(15));
      await s.upgrade(api);
      s.verify();
      await s.pause(6);
      await s.kubectl('rollout', 'undo', 'deployment/api');
      await s.pause(4);
      await s.apply(s.deployment('api', api));
    },
  },
  ...Object.fromEntries(
    [
      ['same-tag-rolled-back', 'PASS rolled-back', {}],
      ['same-tag-rolled-back-strict', 'FAIL rolled-back', { strict: true }],
      ['same-tag-rolled-back-ignored', 'PASS', { strict: true, ignore: 'rolled-back' }],
    ].map(([name, ends, inputs]) => [
      name,
      {
        ends,
        inputs: { 'restart-threshold': 100, ...inputs },
        async play(s) {
          await s.settle(s.deployment('api', 'api:v2'));
          await s.apply(s.deployment('api', s.container('api:v2', crashing('bad setting'))));
          s.verify();
          await s.until((pods) => pods.some(restarts));
          await s.pause(6);
          await s.kubectl('rollout', 'undo', 'deployment/api');
        },
      },
    ]),
  ),
  ...Object.fromEntries(
    ['Deployment', 'StatefulSet'].map((kind) => [
      `${kind.toLowerCase()}-is-being-scaled`,
      {
        ends: 'PASS being-scaled',
        inputs: { ...ANY_KIND, timeout: 60 },
        async play(s) {
          const parallel = kind === 'StatefulSet' && { podManagementPolicy: 'Parallel' };
          await s.apply(s.workload(kind, 'api', s.container('api:v2', readyAfter(20)), parallel || {}));
          s.verify();
          await s.pause(12);
          await s.kubectl('scale', `${kind}/api`, '--replicas=3');
          await s.until((pods) => pods.some(isOn('v2')));
        },
      },
    ]),
  ),
};
