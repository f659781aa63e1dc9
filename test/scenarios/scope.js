// Which workloads answer for a component, and what else has to hold.
import { readFileSync } from 'node:fs';
import { load } from 'js-yaml';
import { expect } from 'vitest';
import { allOn, NEVER_READY } from './pods.js';

/** Settles Deployments, given as name → images, and verifies. */
const running = (deployments) =>
  async function play(s) {
    await s.settle(...Object.entries(deployments).map(([name, images]) => s.deployment(name, images)));
    s.verify();
  };
const SOON = { timeout: 4 };

async function apiAndStatefulSet(s) {
  await s.settle(
    s.deployment('api', 'api:v2'),
    s.workload('StatefulSet', 'db', 'db:v2'),
    s.workload('StatefulSet', 'queue', 'api:v1'),
  );
  s.verify();
}

async function twoNamespaces(s, image) {
  const namespace = `${s.namespace}-eu`;
  await s.open(namespace);
  const abroad = [
    s.deployment('api', image, { metadata: { namespace } }),
    s.deployment('web', 'web:v8', { metadata: { namespace } }),
  ];
  await s.settle(s.deployment('api', 'api:v2'), ...abroad);
  s.verify({ namespace: `${s.namespace},${namespace}` });
}

export default {
  'misspelt-component': {
    ends: 'TIMEOUT component-missing',
    inputs: { ...SOON, manifest: 'paymnets=v2' },
    says: ['Did you mean payments?'],
    play: running({ payments: 'payments:v2' }),
    check: ({ details }) => expect(details._missing_components).toEqual(["Component 'paymnets' not found in cluster"]),
  },
  'wrong-anchor': {
    ends: 'TIMEOUT component-missing',
    inputs: { ...SOON, anchor: 'store' },
    says: ['with the anchor shop it would match'],
    play: running({ api: 'api/server:v2' }),
  },
  'kind-left-out': {
    ends: 'TIMEOUT component-missing',
    inputs: { ...SOON, manifest: 'db=v2' },
    says: ['include-statefulsets'],
    play: apiAndStatefulSet,
  },
  'old-version-in-kind-left-out': { ends: 'PASS kind-left-out', says: ['at v1 and not v2'], play: apiAndStatefulSet },
  'namesake-outside-anchor': {
    ends: 'PASS image-outside-anchor',
    inputs: { manifest: 'api=v2,redis=7' },
    says: ['vendor/redis:7'],
    play: running({ api: 'api:v2', metrics: '/vendor/api:v9', cache: '/vendor/redis:7' }),
  },
  'nested-names': {
    ends: 'PASS',
    inputs: { manifest: 'api: v2\napi/worker: v5' },
    play: running({ server: 'api/server:v2', worker: 'api/worker:v5' }),
  },
  'shared-image': {
    ends: 'PASS',
    inputs: { manifest: 'ingest=v2,ingest-eu=v3,app=v4', 'component-aliases': 'ingest=app,ingest-eu=app' },
    play: running({ ingest: 'app:v2', 'ingest-eu': 'app:v3', other: 'app:v4' }),
  },
  'init-container-left-behind': {
    ends: 'TIMEOUT version-mismatch',
    inputs: { ...SOON, manifest: 'api=v2,migrate=v2' },
    says: ['migrate is expected at v2'],
    async play(s) {
      await s.settle(
        s.deployment('api', 'api:v2', { pod: { initContainers: [s.container('migrate:v1', { script: 'true' })] } }),
      );
      s.verify();
    },
  },
  'skipped-component': {
    ends: 'PASS component-skipped',
    inputs: { manifest: 'api=v2,web=v8', 'skip-containers': 'we' },
    play: running({ api: 'api:v2', web: 'web:v7' }),
  },
  'everything-skipped': {
    ends: 'ERROR everything-skipped',
    inputs: { 'skip-containers': 'api' },
    play: running({ api: 'api:v2' }),
  },
  'required-workloads': {
    ends: 'TIMEOUT workload-missing',
    inputs: { 'required-workloads': 'cache,gateway', 'restart-threshold': 0 },
    says: ['gateway', 'container-crashing'],
    async play(s) {
      await s.apply(
        s.deployment('cache', s.container('/vendor/redis:7', { script: 'exit 1', readinessProbe: NEVER_READY })),
      );
      await running({ api: 'api:v2' })(s);
    },
  },
  selector: {
    ends: 'PASS',
    inputs: { selector: 'app notin (canary)' },
    play: running({ api: 'api:v2', canary: 'api:v3' }),
  },
  'two-namespaces': {
    ends: 'PASS',
    inputs: { manifest: 'api=v2,web=v8' },
    play: (s) => twoNamespaces(s, 'api:v2'),
    check: ({ namespace, workloads }) =>
      expect([namespace, workloads.length]).toEqual(['two-namespaces,two-namespaces-eu', 3]),
  },
  'one-namespace-behind': {
    ends: 'TIMEOUT version-mismatch',
    inputs: SOON,
    says: ['one-namespace-behind-eu'],
    play: (s) => twoNamespaces(s, 'api:v1'),
  },
  'absent-namespace': {
    ends: 'TIMEOUT namespace-empty',
    inputs: { ...SOON, namespace: 'nowhere' },
    says: ['nowhere does not exist'],
    play: (s) => s.verify(),
  },
  'role-may-not-watch': {
    ends: 'PASS',
    core: true,
    async play(s) {
      const kubeconfig = await s.accountWith({ verbs: 'get,list', resources: 'pods,deployments,replicasets' });
      await s.upgrade('api:v2', { minReadySeconds: 5 });
      s.verify({ kubeconfig });
      await s.until(allOn('v2', 1));
    },
  },
  'role-sees-no-logs': {
    ends: 'FAIL container-crashing',
    inputs: { 'restart-threshold': 1 },
    says: ['Not checked'],
    async play(s) {
      const kubeconfig = await s.accountWith({ verbs: 'get,list', resources: 'pods,deployments,replicasets' });
      await s.apply(s.deployment('api', s.container('api:v2', { script: 'exit 1' })));
      s.verify({ kubeconfig });
    },
  },
  'role-may-not-list': {
    ends: 'ERROR access-denied',
    says: ['kind: Role', 'resources: [deployments, replicasets, '],
    async play(s) {
      s.verify({ kubeconfig: await s.accountWith({ verbs: 'get,list', resources: 'pods,deployments' }) });
    },
  },
  'shipped-role': {
    ends: 'FAIL container-crashing',
    core: true,
    inputs: { 'restart-threshold': 1, 'include-kinds': 'all' },
    says: ['no route to the database', 'BackOff'],
    async play(s) {
      const kubeconfig = await s.accountWith(load(readFileSync('docs/role.yaml', 'utf8')));
      await s.apply(s.deployment('api', s.container('api:v2', { script: 'echo no route to the database; exit 1' })));
      s.verify({ kubeconfig });
    },
    check: ({ findings }) => expect(findings.map(({ code }) => code)).not.toContain('not-checked'),
  },
  'kind-not-served': {
    ends: 'ERROR kind-not-served',
    inputs: { 'include-kinds': 'virtualmachines' },
    play: (s) => s.verify(),
  },
  'all-kinds': { ends: 'PASS', inputs: { 'include-kinds': 'all' }, play: running({ api: 'api:v2' }) },
  'advisories-fail': {
    ends: 'FAIL advisory-raised',
    inputs: { advisories: 'fail', 'advisories-ignore': 'no-requests,no-memory-limit,may-run-as-root' },
    says: ['single-replica'],
    play: running({ api: 'api:v2' }),
    check: ({ findings }) => expect(findings).toHaveLength(1),
  },
  'advisories-none': {
    ends: 'PASS',
    inputs: { advisories: 'fail', 'advisories-ignore': 'replicas-on-one-node' },
    async play(s) {
      await s.kubectl('create', 'pdb', 'api', '--selector=app=api', '--max-unavailable=1');
      const resources = { requests: { cpu: '1m' }, limits: { memory: '64Mi' } };
      const api = s.container('api:v2', { resources, securityContext: { runAsUser: 1000 } });
      await s.settle(s.deployment('api', api, { replicas: 2 }));
      s.verify();
    },
  },
  'wait-for-holds-late': {
    ends: 'PASS',
    core: true,
    inputs: { 'wait-for': 'deploy/api condition=Available\ncm/old delete\nconfigmap/new jsonpath={.data.state}=ready' },
    async play(s) {
      await s.kubectl('create', 'configmap', 'old');
      await running({ api: 'api:v2' })(s);
      await s.pause(2);
      await s.kubectl('create', 'configmap', 'new', '--from-literal=state=ready');
      await s.pause(2);
      await s.kubectl('delete', 'configmap', 'old');
    },
  },
  'wait-for-never-holds': {
    ends: 'TIMEOUT wait-for-unmet',
    inputs: { ...SOON, 'wait-for': 'service/web jsonpath={.status.loadBalancer.ingress}' },
    async play(s) {
      await s.kubectl('create', 'service', 'loadbalancer', 'web', '--tcp=80');
      await running({ api: 'api:v2' })(s);
    },
  },
};
