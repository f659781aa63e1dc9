// All that rendered files set, and all that they hold.
import { once } from 'node:events';
import { createServer } from 'node:https';
import { json } from 'node:stream/consumers';
import { expect } from 'vitest';
import { call } from '../cluster/api.js';
import { base64, certificate } from '../support/certificates.js';
import { allOn, crashing, IDLE, restarts } from './pods.js';

const inputs = { manifest: '', anchor: '' };
const strict = { ...inputs, strict: true };
const render = (...objects) => objects.map((each) => JSON.stringify(each)).join('\n---\n');

const withSecret = (s, value, fields) =>
  s.deployment(
    'api',
    s.container('api:v2', { env: [{ name: 'TOKEN', value: `never-to-be-seen-${value}` }], ...fields }),
  );

/** Much of this is respelt, defaulted or dropped by the API server. */
export function everyKindOfField(s, image) {
  const container = s.container(image, {
    args: [],
    env: [
      { name: 'EMPTY', value: '' },
      { name: 'TOKEN', value: 'never-to-be-seen' },
      { name: 'POD', valueFrom: { fieldRef: { fieldPath: 'metadata.name' } } },
      { name: 'CPU', valueFrom: { resourceFieldRef: { resource: 'limits.cpu', divisor: '1m' } } },
    ],
    ports: [{ name: 'http', containerPort: 8080 }],
    resources: { limits: { cpu: 0.5, memory: '0.5Gi' }, requests: { cpu: '0.01', memory: 8388608 } },
    securityContext: {},
    volumeMounts: [{ name: 'scratch', mountPath: '/scratch', readOnly: false }],
  });
  container.readinessProbe.initialDelaySeconds = 0;
  const pod = {
    hostNetwork: false,
    nodeSelector: {},
    imagePullSecrets: [],
    affinity: null,
    serviceAccount: 'default',
    tolerations: [{ key: 'spot', operator: 'Exists', effect: '' }],
    volumes: [{ name: 'scratch', emptyDir: { sizeLimit: '1024Mi' } }],
  };
  const deployment = s.deployment('api', container, { pod });
  deployment.spec.template.metadata.annotations = { 'checksum/config': 'never-to-be-seen' };
  return deployment;
}

/** Patches every Deployment of the stage while `work` runs. */
async function whileMutating(s, patch, work) {
  const { cert, key } = certificate('server');
  const server = createServer({ cert, key }, async (request, response) => {
    const review = await json(request);
    const answer = {
      uid: review.request.uid,
      allowed: true,
      patchType: 'JSONPatch',
      patch: base64(JSON.stringify(patch)),
    };
    response
      .setHeader('content-type', 'application/json')
      .end(JSON.stringify({ ...review, request: undefined, response: answer }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const configurations = '/apis/admissionregistration.k8s.io/v1/mutatingwebhookconfigurations';
  const webhook = {
    name: 'inject.example.com',
    clientConfig: { url: `https://127.0.0.1:${server.address().port}/`, caBundle: base64(certificate('ca').cert) },
    rules: [{ operations: ['CREATE'], apiGroups: ['apps'], apiVersions: ['v1'], resources: ['deployments'] }],
    namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': s.namespace } },
    sideEffects: 'None',
    admissionReviewVersions: ['v1'],
  };
  try {
    await call('POST', configurations, { metadata: { name: s.namespace }, webhooks: [webhook] });
    await s.pause(2);
    await work();
  } finally {
    await call('DELETE', `${configurations}/${s.namespace}`);
    server.close().closeAllConnections();
  }
}

const mutated = (patchFor) =>
  async function play(s) {
    const api = everyKindOfField(s, 'api:v2');
    const patch = patchFor(s).map(([path, value, op = 'add']) => ({ op, path: `/spec/template/${path}`, value }));
    await whileMutating(s, patch, () => s.apply(api));
    s.verify({ rendered: render(api) });
  };
const lowersTheLimit = mutated(() => [['spec/containers/0/resources/limits/memory', '256Mi', 'replace']]);

export default {
  'template-is-respelt': {
    ends: 'PASS',
    core: true,
    inputs: strict,
    async play(s) {
      await s.apply(everyKindOfField(s, 'api:v2'));
      s.verify({ rendered: render(everyKindOfField(s, 'api:v2')) });
    },
  },
  'webhook-adds-to-the-template': {
    ends: 'PASS',
    inputs: strict,
    play: mutated((s) => [
      ['spec/containers/0/env/0', { name: 'TRACING', value: 'on' }],
      ['spec/containers/0', s.container('/vendor/mesh:1', { script: IDLE })],
      ['spec/volumes/0', { name: 'certificates', emptyDir: {} }],
      ['spec/tolerations/0', { key: 'mesh', operator: 'Exists' }],
      ['metadata/labels/mesh', 'on'],
    ]),
    check: ({ workloads }) => expect(workloads).toHaveLength(1),
  },
  'webhook-changes-a-field': {
    ends: 'PASS template-differs',
    inputs,
    says: ['limits.memory is 256Mi, not'],
    play: lowersTheLimit,
  },
  'changed-field-is-ignored': {
    ends: 'PASS',
    inputs: { ...strict, ignore: 'template-differs=limits.memory' },
    play: lowersTheLimit,
  },
  'setting-never-arrives': {
    ends: 'TIMEOUT template-differs',
    inputs: { ...strict, timeout: 8, 'fail-fast-grace': 1 },
    says: ['env[TOKEN]', 'has another value'],
    async play(s) {
      await s.settle(withSecret(s, 'old'));
      s.verify({ rendered: render(withSecret(s, 'new')) });
    },
  },
  'setting-arrives-late': {
    ends: 'PASS',
    inputs: strict,
    async play(s) {
      await s.settle(withSecret(s, 'old'));
      s.verify({ rendered: render(withSecret(s, 'new')) });
      await s.pause(10);
      await s.apply(withSecret(s, 'new'));
    },
  },
  'setting-is-rolled-back': {
    ends: 'FAIL rolled-back',
    inputs: { ...inputs, 'restart-threshold': 100 },
    says: ['token refused'],
    async play(s) {
      const broken = withSecret(s, 'new', crashing('token refused'));
      await s.settle(withSecret(s, 'old'));
      await s.apply(broken);
      s.verify({ rendered: render(broken) });
      await s.until((pods) => pods.some(restarts));
      await s.pause(6);
      await s.kubectl('rollout', 'undo', 'deployment/api');
    },
  },
  'rendered-replicaset-and-controller': {
    ends: 'FAIL image-missing',
    inputs,
    async play(s) {
      const old = s.workload('ReplicationController', 'old', 'old:v2', { selector: { app: 'old' } });
      const web = s.workload('ReplicaSet', 'web', s.container('web:v2', { pushed: false }));
      await s.apply(web, { ...old, apiVersion: 'v1' });
      s.verify({ rendered: render(web, { ...old, apiVersion: 'v1' }) });
    },
    check: ({ workloads }) =>
      expect(workloads.map(({ type }) => type)).toEqual(['ReplicationController', 'ReplicaSet']),
  },
  'rendered-zero-auto-and-misspelt': {
    ends: 'PASS kind-left-out',
    inputs,
    says: ['Deploymnet', 'Prometheus'],
    async play(s) {
      const idle = s.deployment('idle', 'idle:v2', { replicas: 0 });
      await s.settle(idle, s.deployment('gateway', 'gateway:1.22'));
      const gateway = s.deployment('gateway', s.container('gateway:1.22', { image: 'auto' }));
      const custom = {
        apiVersion: 'example.com/v1',
        kind: 'Prometheus',
        metadata: { name: 'main' },
        spec: { image: 'prometheus:3' },
      };
      s.verify({ rendered: render(idle, gateway, custom, { ...s.deployment('web', 'web:v2'), kind: 'Deploymnet' }) });
    },
  },
  ...Object.fromEntries(
    [
      ['rendered-job-is-gone', 'PASS job-unseen', 'true'],
      ['rendered-job-failed-and-is-gone', 'FAIL job-failed', 'false'],
    ].map(([name, ends, script]) => [
      name,
      {
        ends,
        inputs: { ...inputs, timeout: 30 },
        async play(s) {
          const spec = { ttlSecondsAfterFinished: 0, backoffLimit: 0 };
          const objects = [
            s.deployment('api', 'api:v2'),
            s.workload('Job', 'setup', s.container('setup:v2', { script }), spec),
          ];
          await s.apply(...objects);
          await s.kubectl('wait', 'job/setup', '--for=delete', '--timeout=120s');
          await s.until(allOn('v2', 1));
          s.verify({ rendered: render(...objects) });
        },
      },
    ]),
  ),
};
