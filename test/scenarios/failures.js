// Broken rollouts, each to be named with its cause.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect } from 'vitest';
import { simulateNode } from '../cluster/api.js';
import { HOSTILE_SCRIPT } from '../support/hostile.js';
import { IDLE, NEVER_READY, SERVE } from './pods.js';

/** A rollout to an api:v2 with these fields. `fields` may be a function of the stage. */
const to = (container, fields) =>
  async function play(s) {
    await s.upgrade(s.container('api:v2', container), typeof fields === 'function' ? fields(s) : fields);
    s.verify();
  };
const ONE_RESTART = { 'restart-threshold': 1 };

export default {
  'crash-loop': {
    ends: 'FAIL container-crashing',
    core: true,
    namespace: 'staging',
    inputs: { timeout: 300 },
    says: ['DATABASE_URL is not set', 'rollout undo deployment/api'],
    async play(s) {
      const start = 'echo "api is starting"; echo "reading settings"';
      const script = `${start}; [ -n "$DATABASE_URL" ] || { echo "fatal: DATABASE_URL is not set"; exit 1; }; ${SERVE}`;
      const api = (tag, env) =>
        s.deployment('api', s.container(`api:${tag}`, { command: ['sh', '-c', script], env }), { replicas: 2 });
      await s.settle(api('v1', [{ name: 'DATABASE_URL', value: 'never-to-be-seen' }]));
      await s.apply(api('v2'));
      s.verify();
    },
    check: ({ findings }) =>
      expect(findings[0]).toMatchObject({ cause: 'application', exit_code: 1, ended_wait: true }),
  },
  'hostile-output': {
    ends: 'FAIL container-crashing',
    core: true,
    inputs: ONE_RESTART,
    says: ['::error', 'binary output'],
    play: to({ script: HOSTILE_SCRIPT, readinessProbe: NEVER_READY }),
  },
  'many-pods-one-fault': {
    ends: 'FAIL container-config-error',
    says: ['db-password'],
    async play(s) {
      const api = s.container('api:v2', { envFrom: [{ secretRef: { name: 'db-password' } }] });
      await s.apply(s.deployment('api', api, { replicas: 4 }));
      await s.until((pods) => pods.filter((pod) => JSON.stringify(pod.status).includes('ConfigError')).length === 4);
      s.verify();
    },
    check: ({ findings }) =>
      expect(findings.filter(({ cause }) => cause === 'configuration')).toMatchObject([{ pod_count: 4 }]),
  },
  'fail-fast-off': {
    ends: 'TIMEOUT container-crashing',
    inputs: { ...ONE_RESTART, 'fail-fast': false, 'log-lines': 0, timeout: 25 },
    play: to({ script: 'echo oops; exit 1', readinessProbe: NEVER_READY }),
    check: ({ findings }) => expect(findings[0].log).toBeUndefined(),
  },
  'crashes-soon-after-start': {
    ends: 'FAIL container-crashing',
    inputs: ONE_RESTART,
    says: ['lost the broker'],
    play: to({ script: 'sleep 4; echo lost the broker; exit 1' }),
  },
  'exits-with-zero': {
    ends: 'FAIL container-crashing',
    inputs: ONE_RESTART,
    says: ['exit code 0'],
    play: to({ script: 'true' }),
  },
  'termination-message': {
    ends: 'FAIL container-crashing',
    inputs: ONE_RESTART,
    play: to({ script: 'echo licence expired > /dev/termination-log; exit 78', readinessProbe: NEVER_READY }),
    check: ({ findings }) =>
      expect(findings[0]).toMatchObject({ exit_code: 78, termination_message: 'licence expired\n' }),
  },
  'out-of-memory': {
    ends: 'FAIL out-of-memory',
    inputs: ONE_RESTART,
    says: ['24Mi'],
    play: to({
      script: 'sleep 2; exec dd if=/dev/zero of=/dev/null bs=200M',
      resources: { limits: { memory: '24Mi' } },
      readinessProbe: NEVER_READY,
    }),
  },
  'no-such-command': {
    ends: 'FAIL container-start-error',
    inputs: ONE_RESTART,
    says: ['/srv/start'],
    play: to({ command: ['/srv/start'] }),
  },
  'liveness-probe': {
    ends: 'FAIL liveness-probe-failing',
    inputs: ONE_RESTART,
    play: to({ script: IDLE, livenessProbe: { ...NEVER_READY, failureThreshold: 1 }, readinessProbe: NEVER_READY }),
  },
  'init-container-crashes': {
    ends: 'FAIL container-crashing',
    inputs: ONE_RESTART,
    says: ['Init container migrate', 'no such table'],
    play: to({}, (s) => ({
      pod: { initContainers: [s.container('migrate:v2', { script: 'echo no such table; exit 2' })] },
    })),
  },
  'sidecar-crashes': {
    ends: 'FAIL container-crashing',
    inputs: ONE_RESTART,
    says: ['Sidecar proxy', 'bad certificate'],
    play: to({}, (s) => {
      const proxy = { script: 'sleep 1; echo bad certificate; exit 2', restartPolicy: 'Always' };
      return { pod: { initContainers: [s.container('/vendor/proxy:1', proxy)] } };
    }),
  },
  'image-missing': { ends: 'FAIL image-missing', core: true, says: ['api:v2: not found'], play: to({ pushed: false }) },
  'image-denied': {
    ends: 'FAIL image-denied',
    async play(s) {
      const registry = createServer((_, response) => response.writeHead(403).end()).listen(5001, '127.0.0.1');
      await once(registry.unref(), 'listening');
      await to({ image: 'private.example.com/shop/api:v2' })(s);
    },
  },
  'registry-unreachable': {
    ends: 'TIMEOUT image-pull-failing',
    inputs: { timeout: 30 },
    play: to({ image: '127.0.0.1:1/shop/api:v2' }),
  },
  'image-name-invalid': {
    ends: 'FAIL image-name-invalid',
    inputs: { 'fail-fast-grace': 600 },
    play: to({ image: 'registry.example.com/Acme/shop/api:v2' }),
  },
  'image-never-pulled': {
    ends: 'FAIL image-never-pulled',
    inputs: { 'fail-fast-grace': 600 },
    play: to({ imagePullPolicy: 'Never' }),
  },
  'quota-exceeded': {
    ends: 'FAIL quota-exceeded',
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1'));
      await s.fillPodQuota(1);
      await s.apply(s.deployment('api', 'api:v2'));
      s.verify();
    },
  },
  'admission-refuses': {
    ends: 'FAIL pod-creation-refused',
    says: ['PodSecurity'],
    async play(s) {
      await s.kubectl('label', 'namespace', s.namespace, 'pod-security.kubernetes.io/enforce=baseline');
      await to({}, { pod: { hostPID: true } })(s);
    },
  },
  unschedulable: {
    ends: 'TIMEOUT unschedulable',
    core: true,
    says: ['Insufficient cpu'],
    play: to({ resources: { requests: { cpu: '512' } } }),
  },
  'scheduling-gate': {
    ends: 'TIMEOUT scheduling-gated',
    play: to({}, { pod: { schedulingGates: [{ name: 'budget' }] } }),
  },
  'volume-missing': {
    ends: 'TIMEOUT volume-error',
    says: ['settings'],
    play: to(
      { volumeMounts: [{ name: 'settings', mountPath: '/settings' }] },
      { pod: { volumes: [{ name: 'settings', configMap: { name: 'settings' } }] } },
    ),
  },
  'sandbox-fails': {
    ends: 'TIMEOUT sandbox-error',
    async play(s) {
      await s.apply({
        apiVersion: 'node.k8s.io/v1',
        kind: 'RuntimeClass',
        metadata: { name: 'absent' },
        handler: 'absent',
      });
      await to({}, { pod: { runtimeClassName: 'absent' } })(s);
    },
  },
  'readiness-probe': {
    ends: 'TIMEOUT readiness-probe-failing',
    inputs: { timeout: 30 },
    says: ['9090'],
    play: to({ script: SERVE, readinessProbe: NEVER_READY }),
  },
  'readiness-gate': {
    ends: 'TIMEOUT readiness-gate-unmet',
    inputs: { timeout: 30 },
    says: ['example.com/registered'],
    play: to({}, { pod: { readinessGates: [{ conditionType: 'example.com/registered' }] } }),
  },
  'node-not-ready': {
    ends: 'TIMEOUT node-not-ready',
    inputs: { timeout: 10 },
    async play(s) {
      await simulateNode('lost', { ready: 'Unknown' });
      await s.apply(s.deployment('api', 'api:v2', { pod: { nodeName: 'lost', terminationGracePeriodSeconds: 0 } }));
      s.verify();
    },
  },
  'progress-deadline': {
    ends: 'FAIL readiness-probe-failing',
    inputs: { 'fail-fast-grace': 600 },
    says: ['ProgressDeadlineExceeded'],
    play: to({ readinessProbe: NEVER_READY }, { progressDeadlineSeconds: 25 }),
  },
  'deadline-passed-before': {
    ends: 'FAIL unschedulable',
    says: ['ProgressDeadlineExceeded'],
    async play(s) {
      await s.apply(
        s.deployment('api', 'api:v2', { progressDeadlineSeconds: 2, pod: { nodeSelector: { gpu: 'yes' } } }),
      );
      await s.kubectl('wait', 'deployment/api', '--for=condition=Progressing=False', '--timeout=60s');
      await s.pause(2);
      s.verify();
      await s.pause(7);
    },
  },
};
