import { expect, test } from 'vitest';
import { ADVISORIES } from '../../src/judge/checks/advisories.js';
import { judgeObjects, shop } from '../support/recordings.js';

const container =
  (fields) =>
  ({ api }) =>
    Object.assign(api.spec.template.spec.containers[0], fields);
const budget =
  (spec, app = 'api') =>
  ({ items }) =>
    items.push({
      apiVersion: 'policy/v1',
      kind: 'PodDisruptionBudget',
      metadata: { name: 'budget', namespace: 'shop' },
      spec: { selector: { matchLabels: { app } }, ...spec },
    });
const behindService = (fields) => (objects) => {
  const spec = { selector: { app: 'api' }, ports: [{ port: 8080 }] };
  objects.items.push({
    apiVersion: 'v1',
    kind: 'Service',
    metadata: { name: 'front', namespace: 'shop', uid: 'front' },
    spec,
  });
  container(fields)(objects);
};
const asItIs = () => {};
const probe = (port) => ({ tcpSocket: { port } });
const addPod = ({ items, find }) => {
  const pod = structuredClone(find('Pod', 'api'));
  items.push({ ...pod, metadata: { name: 'bare', namespace: 'shop', uid: 'bare' } });
};

/** Id → a change to a real namespace that raises it, and one that does not. */
const CASES = {
  'mutable-tag': [
    container({ image: 'acme/shop/api' }),
    container({ image: `acme/shop/api:latest@sha256:${'a'.repeat(64)}` }),
  ],
  'no-readiness-probe': [container({ readinessProbe: undefined }), asItIs],
  'no-prestop': [behindService({}), behindService({ lifecycle: { preStop: { sleep: { seconds: 5 } } } })],
  'liveness-same-as-readiness': [
    container({ livenessProbe: { ...probe(8080), periodSeconds: 30 } }),
    container({ livenessProbe: probe(81) }),
  ],
  'no-requests': [asItIs, container({ resources: { limits: { cpu: '1' } } })],
  'no-memory-limit': [
    container({ resources: { limits: { cpu: '1' } } }),
    container({ resources: { limits: { memory: '1Gi' } } }),
  ],
  'single-replica': [({ api }) => Object.assign(api.spec, { replicas: 1 }), asItIs],
  'replicas-on-one-node': [asItIs, ({ find }) => Object.assign(find('Pod', 'api').spec, { nodeName: 'node-2' })],
  'no-disruption-budget': [budget({ maxUnavailable: 1 }, 'web'), budget({ maxUnavailable: 1 })],
  'disruption-budget-blocks-drain': [budget({ minAvailable: '51%' }), budget({ minAvailable: '50%' })],
  'may-run-as-root': [
    container({ securityContext: { runAsUser: 0 } }),
    container({ securityContext: { runAsNonRoot: true } }),
  ],
  privileged: [
    container({ securityContext: { privileged: true } }),
    container({ securityContext: { privileged: false } }),
  ],
  'secret-in-env': [
    container({ env: [{ name: 'DB_PASSWORD', value: 'never-to-be-seen' }] }),
    container({
      env: [
        { name: 'DB_PASSWORD', valueFrom: { secretKeyRef: {} } },
        { name: 'TOKEN_URL', value: 'https://example.com' },
      ],
    }),
  ],
  'unbounded-job': [
    asItIs,
    ({ find }) => Object.assign(find('Job', 'migrate').spec, { activeDeadlineSeconds: 60 }),
    'migrate=v2',
  ],
  'bare-pod': [addPod, asItIs],
};

async function raised(change, manifest = 'api=v2', inputs = {}) {
  const objects = shop();
  change({ ...objects, api: objects.find('Deployment', 'api') });
  const report = await judgeObjects(objects.items, { manifest, 'include-kinds': 'all', ...inputs });
  expect(JSON.stringify(report)).not.toContain('never-to-be-seen');
  return report.advisories.map(({ id }) => id);
}

test.for(Object.keys(ADVISORIES))('%s', async (id) => {
  const [raising, harmless, manifest] = CASES[id];
  expect(await raised(raising, manifest)).toContain(id);
  expect(await raised(harmless, manifest)).not.toContain(id);
  expect(await raised(raising, manifest, { 'advisories-ignore': id })).not.toContain(id);
});

test('they change the verdict only under fail', async () => {
  const outcomes = ['off', 'warn', 'fail'].map(async (advisories) => {
    const report = await judgeObjects(shop().items, { advisories });
    return [report.status, report.advisories.length > 0];
  });
  expect(await Promise.all(outcomes)).toEqual([
    ['PASS', false],
    ['PASS', true],
    ['FAIL', true],
  ]);
});

test('no-prestop needs a Service, and counts neither under fail nor under strict', async () => {
  expect(await raised(asItIs)).not.toContain('no-prestop');
  const objects = shop();
  behindService({})({ ...objects, api: objects.find('Deployment', 'api') });
  const others = Object.keys(ADVISORIES).filter((id) => id !== 'no-prestop');
  const report = await judgeObjects(objects.items, {
    advisories: 'fail',
    strict: true,
    ignore: 'service-broken',
    'advisories-ignore': others,
  });
  expect([report.status, report.advisories.map(({ id }) => id)]).toEqual(['PASS', ['no-prestop']]);
});
