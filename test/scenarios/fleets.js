// What large and varied clusters have: lost nodes, operators, webhooks and rebuilt images.
import { expect } from 'vitest';
import { call, now, simulateNode, simulateStatus } from '../cluster/api.js';
import { leadsWith, neverSays } from './checks.js';
import { allOn, isOn, NEVER_READY } from './pods.js';

const DB = { manifest: 'db=v2', 'include-statefulsets': true };
const sha = (digit) => `sha256:${digit.repeat(64)}`;

/** What the node controller writes when a kubelet goes silent. */
async function lose(node, { metadata }) {
  await simulateNode(node, { ready: 'Unknown' });
  await call('PATCH', `/api/v1/namespaces/${metadata.namespace}/pods/${metadata.name}/status`, {
    status: { conditions: [{ type: 'Ready', status: 'False', lastTransitionTime: now() }] },
  });
}

async function oldPodOnLostNode(s, kubeconfig) {
  await simulateNode(s.namespace);
  await s.apply(s.deployment('api', 'api:v1', { pod: { nodeName: s.namespace, terminationGracePeriodSeconds: 1 } }));
  const [pod] = await s.until((pods) => pods.length);
  await simulateStatus(pod);
  await lose(s.namespace, pod);
  await s.apply(s.deployment('api', 'api:v2'));
  s.verify({ kubeconfig });
  await s.pause(28);
}

/** Two pods of one tag report two digests. `listed` says whether their node lists both for one image. */
const rebuilt = (tag, listed) =>
  async function play(s) {
    const repository = s.image('api');
    await simulateNode(s.namespace);
    const pod = { nodeName: s.namespace, terminationGracePeriodSeconds: 0 };
    await s.apply(s.deployment('api', s.container(`api:${tag}`, { pushed: false }), { replicas: 2, pod }));
    const names = ['1', '2'].map((digit) => `${repository}@${sha(digit)}`);
    for (const [index, each] of (await s.until((pods) => pods.length === 2)).entries())
      await simulateStatus(each, { imageID: names[index] });
    if (listed) await call('PATCH', `/api/v1/nodes/${s.namespace}/status`, { status: { images: [{ names }] } });
    s.verify();
  };

async function orphaned(s) {
  await s.settle(s.deployment('legacy', 'api:v1'));
  await s.kubectl('delete', 'deployment/legacy', '--cascade=orphan');
}

export default {
  'old-pod-on-lost-node': {
    ends: 'PASS node-lost',
    says: ['Node old-pod-on-lost-node is lost'],
    play: (s) => oldPodOnLostNode(s),
  },
  'lost-node-with-released-role': {
    ends: 'PASS node-lost',
    play: async (s) => oldPodOnLostNode(s, await s.accountFrom('test/released/role.yaml')),
  },
  'lost-node-under-strict': {
    ends: 'TIMEOUT node-lost',
    inputs: { strict: true, timeout: 60 },
    play: (s) => oldPodOnLostNode(s),
  },
  'daemonset-with-a-lost-node': {
    ends: 'PASS node-lost',
    inputs: { manifest: 'agent=v2', 'include-daemonsets': true },
    says: ['daemonset-with-a-lost-node'],
    async play(s) {
      const node = s.namespace;
      const { status } = await call('GET', '/api/v1/nodes/node-1');
      await simulateNode(node, { labels: { 'kubernetes.io/hostname': node } });
      await call('PATCH', `/api/v1/nodes/${node}/status`, { status: { allocatable: status.allocatable } });
      const matchExpressions = [{ key: 'kubernetes.io/hostname', operator: 'In', values: ['node-1', node] }];
      const required = { nodeSelectorTerms: [{ matchExpressions }] };
      const pod = {
        affinity: { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: required } },
        tolerations: [{ key: 'simulated', operator: 'Exists' }],
        terminationGracePeriodSeconds: 1,
      };
      const agent = (image) =>
        s.workload('DaemonSet', 'agent', image, { pod, updateStrategy: { rollingUpdate: { maxUnavailable: 2 } } });
      await s.apply(agent('agent:v1'));
      const isThere = ({ spec }) => spec.nodeName === node;
      const remote = (await s.until((pods) => pods.some(isThere))).find(isThere);
      await simulateStatus(remote);
      await s.until(allOn('v1', 2));
      await lose(node, remote);
      await s.kubectl('taint', 'node', node, 'node.kubernetes.io/unreachable:NoSchedule', '--overwrite');
      await s.apply(agent('agent:v2'));
      s.verify();
      await s.until((pods) => pods.some(isOn('v2')));
    },
  },
  'node-lists-two-digests-as-one-image': { ends: 'PASS', play: rebuilt('v2', true) },
  'commit-tag-has-two-digests': {
    ends: 'PASS mixed-digests',
    inputs: { manifest: 'api=3f2a9c1' },
    play: rebuilt('3f2a9c1', false),
  },
  'commit-tag-has-two-digests-strict': {
    ends: 'FAIL mixed-digests',
    inputs: { manifest: 'api=3f2a9c1', strict: true },
    play: rebuilt('3f2a9c1', false),
  },
  'expected-digest-is-another-name': {
    ends: 'PASS',
    inputs: { manifest: `api=v2@${sha('2')}` },
    play: rebuilt('v2', true),
  },
  'limit-is-respelt': {
    ends: 'PASS',
    async play(s) {
      for (const memory of ['1073741824', '1Gi']) {
        const resources = { limits: { memory }, requests: { memory: '8Mi' } };
        await s.settle(s.deployment('api', s.container('api:v2', { resources })));
      }
      s.verify();
    },
  },
  'webhook-is-away': {
    ends: 'PASS',
    inputs: { 'fail-fast-grace': 2 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v1'));
      const configurations = '/apis/admissionregistration.k8s.io/v1/validatingwebhookconfigurations';
      const webhook = {
        name: 'away.example.com',
        clientConfig: { url: 'https://127.0.0.1:9/' },
        rules: [{ operations: ['CREATE'], apiGroups: [''], apiVersions: ['v1'], resources: ['pods'] }],
        namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': s.namespace } },
        sideEffects: 'None',
        admissionReviewVersions: ['v1'],
      };
      await call('POST', configurations, { metadata: { name: s.namespace }, webhooks: [webhook] });
      await s.pause(2);
      await s.apply(s.deployment('api', 'api:v2'));
      s.verify();
      await s.pause(12);
      await call('DELETE', `${configurations}/${s.namespace}`);
    },
  },
  'zones-are-rolled-in-turn': {
    ends: 'PASS',
    inputs: { ...DB, 'fail-fast-grace': 20 },
    async play(s) {
      const spec = { replicas: 3, updateStrategy: { type: 'OnDelete' }, podManagementPolicy: 'Parallel' };
      const zones = (image) => ['db-a', 'db-b'].map((name) => s.workload('StatefulSet', name, image, spec));
      await s.apply(...zones('db:v1'));
      await s.until(allOn('v1', 6));
      await s.apply(...zones('db:v2'));
      s.verify();
      for (const pod of ['a-0', 'a-1', 'a-2', 'b-0', 'b-1', 'b-2']) {
        await s.pause(pod.startsWith('a') ? 7 : 1);
        await s.kubectl('delete', `pod/db-${pod}`);
      }
    },
  },
  'orphan-runs-the-old-version': {
    ends: 'PASS kind-left-out',
    says: ['at v1 and not v2'],
    async play(s) {
      await orphaned(s);
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify();
    },
  },
  'only-an-orphan-runs': {
    ends: 'TIMEOUT zero-replicas',
    inputs: { 'allow-zero-replicas': true, timeout: 5 },
    async play(s) {
      await orphaned(s);
      await s.settle(s.deployment('api', 'api:v2', { replicas: 0 }));
      s.verify();
    },
  },
  'rollout-that-is-not-included': {
    ends: 'TIMEOUT zero-replicas',
    needs: 'argo-rollouts',
    inputs: { 'allow-zero-replicas': true, timeout: 8 },
    says: ['kind-left-out', 'at v1 and not v2'],
    async play(s) {
      const workloadRef = { apiVersion: 'apps/v1', kind: 'Deployment', name: 'api' };
      await s.apply(s.deployment('api', 'api:v1', { replicas: 0 }));
      const strategy = { blueGreen: { activeService: 'api', autoPromotionEnabled: false } };
      await s.apply(s.service('api', { app: 'api' }, 8080));
      await s.settle(s.workload('Rollout', 'api', [], { template: undefined, workloadRef, strategy }));
      await s.patch('rollout/api', { spec: { paused: true } });
      await s.apply(s.deployment('api', 'api:v2', { replicas: 0 }));
      s.verify();
    },
  },
  'statefulset-behind-a-pod-that-is-not-ready': {
    // It may only be slow, so the wait goes on.
    ends: 'TIMEOUT old-pod-stuck',
    inputs: DB,
    says: ['Delete pod db-0'],
    async play(s) {
      await s.apply(s.workload('StatefulSet', 'db', s.container('db:v1', { readinessProbe: NEVER_READY })));
      await s.until(([pod]) => pod?.status.phase === 'Running');
      await s.apply(s.workload('StatefulSet', 'db', 'db:v2'));
      s.verify();
    },
  },
  'claim-stays-pending': {
    ends: 'TIMEOUT claim-pending',
    inputs: DB,
    says: ['data-db-0', 'no storage class'],
    async play(s) {
      const spec = { accessModes: ['ReadWriteOnce'], resources: { requests: { storage: '1Gi' } } };
      const volumeClaimTemplates = [{ metadata: { name: 'data' }, spec }];
      await s.apply(s.workload('StatefulSet', 'db', 'db:v2', { volumeClaimTemplates }));
      s.verify();
    },
    check(report) {
      leadsWith({ next_step: expect.stringContaining('storage class') })(report);
      neverSays(/raise timeout/i)(report);
    },
  },
};
