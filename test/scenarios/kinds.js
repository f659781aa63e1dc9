// StatefulSets, DaemonSets and bare pods.
import { expect } from 'vitest';
import { simulateNode } from '../cluster/api.js';
import { allOn, isReady, NEVER_READY, restarts, somePhase } from './pods.js';

const DB = { manifest: 'db=v2', 'include-statefulsets': true };
const AGENT = { manifest: 'agent=v2', 'include-daemonsets': true };
const PODS = { 'include-kinds': 'pods' };
const ON_DELETE = { updateStrategy: { type: 'OnDelete' } };
const db = (s, container, spec) => s.workload('StatefulSet', 'db', container, { replicas: 2, ...spec });
const agent = (s, container, spec) => s.workload('DaemonSet', 'agent', container, spec);

export default {
  'statefulset-update': {
    ends: 'PASS',
    core: true,
    inputs: DB,
    async play(s) {
      await s.settle(db(s, 'db:v1'));
      await s.apply(db(s, 'db:v2'));
      s.verify();
      await s.until(allOn('v2', 2));
    },
  },
  'statefulset-partition': {
    ends: 'FAIL pods-held-back',
    inputs: DB,
    says: ['db-0 at v1', 'partition of 1'],
    async play(s) {
      await s.settle(db(s, 'db:v1'));
      await s.apply(db(s, 'db:v2', { updateStrategy: { rollingUpdate: { partition: 1 } } }));
      s.verify();
    },
  },
  'statefulset-on-delete': {
    ends: 'FAIL pods-held-back',
    inputs: DB,
    says: ['OnDelete', 'db-0, db-1'],
    async play(s) {
      await s.settle(db(s, 'db:v1'));
      await s.apply(db(s, 'db:v2', { updateStrategy: { type: 'OnDelete', rollingUpdate: null } }));
      s.verify();
    },
  },
  'statefulset-held-at-right-version': {
    ends: 'PASS',
    inputs: DB,
    async play(s) {
      await s.settle(db(s, 'db:v2'));
      const changed = s.container('db:v2', { env: [{ name: 'MODE', value: 'fast' }] });
      await s.apply(db(s, changed, { updateStrategy: { rollingUpdate: { partition: 2 } } }));
      s.verify();
    },
  },
  'statefulset-run-by-operator': {
    ends: 'PASS',
    inputs: { ...DB, 'fail-fast-grace': 2 },
    async play(s) {
      const { metadata } = JSON.parse(await s.kubectl('create', 'configmap', 'operator', '-o', 'json'));
      const ownerReferences = [
        { apiVersion: 'v1', kind: 'ConfigMap', name: 'operator', uid: metadata.uid, controller: true },
      ];
      const spec = { ...ON_DELETE, replicas: 1, metadata: { ownerReferences } };
      await s.apply(db(s, 'db:v1', spec));
      await s.until(allOn('v1', 1));
      await s.apply(db(s, 'db:v2', spec));
      s.verify();
      await s.pause(8);
      await s.kubectl('delete', 'pod/db-0');
    },
  },
  'statefulset-stuck-behind-old-pod': {
    ends: 'FAIL old-pod-stuck',
    inputs: DB,
    says: ['Delete pod db-0'],
    async play(s) {
      await s.apply(db(s, s.container('db:v1', { script: 'exit 1', readinessProbe: NEVER_READY })));
      await s.until((pods) => pods.some((pod) => restarts(pod) >= 2));
      await s.apply(db(s, 'db:v2'));
      s.verify();
    },
  },
  'daemonset-update': {
    ends: 'PASS',
    core: true,
    inputs: AGENT,
    async play(s) {
      await s.settle(agent(s, 'agent:v1'));
      await s.apply(agent(s, 'agent:v2'));
      s.verify();
      await s.until(allOn('v2', 1));
    },
  },
  'daemonset-rollback': {
    ends: 'PASS',
    inputs: AGENT,
    async play(s) {
      // With a surge the first pod stays, and carries a generation that the rollback leaves behind.
      const spec = { updateStrategy: { rollingUpdate: { maxSurge: 1, maxUnavailable: 0 } } };
      await s.settle(agent(s, 'agent:v2', spec));
      await s.apply(agent(s, s.container('agent:v3', { pushed: false }), spec));
      await s.until((pods) => pods.length === 2);
      await s.kubectl('rollout', 'undo', 'daemonset/agent');
      s.verify();
    },
  },
  'daemonset-on-delete': {
    ends: 'FAIL pods-held-back',
    inputs: AGENT,
    async play(s) {
      await s.apply(agent(s, 'agent:v1', ON_DELETE));
      await s.until(allOn('v1', 1));
      await s.apply(agent(s, 'agent:v2', ON_DELETE));
      s.verify();
    },
  },
  'daemonset-node-lags': {
    ends: 'TIMEOUT pod-starting',
    inputs: { ...AGENT, timeout: 8 },
    says: ['Nodes that are not done: slow-node'],
    async play(s) {
      await simulateNode('slow-node', { labels: { 'kubernetes.io/hostname': 'slow-node' } });
      const matchExpressions = [{ key: 'kubernetes.io/hostname', operator: 'In', values: ['node-1', 'slow-node'] }];
      const affinity = {
        nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms: [{ matchExpressions }] } },
      };
      const { status } = JSON.parse(await s.kubectl('get', 'node/node-1', '-o', 'json'));
      await s.patch('node/slow-node', { status: { allocatable: status.allocatable } }, '--subresource=status');
      await s.apply(agent(s, 'agent:v2', { pod: { affinity, tolerations: [{ operator: 'Exists' }] } }));
      await s.until((pods) => pods.some(isReady));
      s.verify();
    },
  },
  'daemonset-fits-no-node': {
    ends: 'TIMEOUT zero-replicas',
    inputs: { ...AGENT, timeout: 5 },
    async play(s) {
      await s.settle(agent(s, 'agent:v2', { pod: { nodeSelector: { gpu: 'yes' } } }));
      s.verify();
    },
  },
  'bare-pods': {
    ends: 'PASS',
    inputs: { ...PODS, manifest: 'api=v2,seed=v2' },
    async play(s) {
      const seed = s.workload('Pod', 'seed', s.container('seed:v2', { script: 'sleep 14' }), {
        pod: { restartPolicy: 'Never' },
      });
      await s.apply(s.workload('Pod', 'api', 'api:v2'), seed);
      s.verify();
    },
    check: ({ advisories }) => expect(advisories.map(({ id }) => id)).toContain('bare-pod'),
  },
  'bare-pod-fails': {
    ends: 'FAIL pod-failed',
    inputs: PODS,
    says: ['disk full'],
    async play(s) {
      const api = s.container('api:v2', { script: 'echo disk full; exit 3' });
      await s.apply(s.workload('Pod', 'api', api, { pod: { restartPolicy: 'Never' } }));
      s.verify();
      await s.until(somePhase('Failed'));
    },
  },
  'bare-pod-changed-in-place': {
    ends: 'PASS',
    inputs: { ...PODS, 'min-uptime': 0 },
    async play(s) {
      const slow = { lifecycle: { preStop: { sleep: { seconds: 10 } } } };
      await s.settle(s.workload('Pod', 'api', s.container('api:v1', slow)));
      await s.apply(s.workload('Pod', 'api', s.container('api:v2', slow)));
      s.verify();
      await s.until(([pod]) => restarts(pod) === 1);
    },
  },
};
