// The pods are Ready. Do Services and routes reach them?
import { expect } from 'vitest';
import { now } from '../cluster/api.js';
import { scratchFile } from '../support/programs.js';
import { leadsWith, neverSays } from './checks.js';
import { answering } from './pods.js';

const STRICT = { strict: true };

function api(s, tag, { port, ...labels } = {}) {
  const deployment = s.deployment('api', s.container(`api:${tag}`, answering(tag, port)));
  deployment.spec.template.metadata.labels = { app: 'api', ...labels };
  return deployment;
}

/** The Service `shop` reaches v1, and `next` says what v2 has. */
async function rollOut(s, next) {
  await s.apply(s.service('shop', { app: 'api', track: 'one' }));
  await s.settle(api(s, 'v1', { track: 'one' }));
  await s.apply(api(s, 'v2', next));
}

function ingress(name, service, number) {
  const spec = { defaultBackend: { service: { name: service, port: { number } } } };
  return { apiVersion: 'networking.k8s.io/v1', kind: 'Ingress', metadata: { name }, spec };
}

/** No gateway runs here, so the status is written as its controller would. */
const withRoute = (port, accepted, resolved = { status: 'True', reason: 'ResolvedRefs' }) =>
  async function play(s) {
    const parentRef = { name: 'public' };
    const spec = { parentRefs: [parentRef], rules: [{ backendRefs: [{ name: 'api', port }] }] };
    const route = { apiVersion: 'gateway.networking.k8s.io/v1', kind: 'HTTPRoute', metadata: { name: 'shop' }, spec };
    await s.apply(api(s, 'v2'), s.service('api', { app: 'api' }), route);
    const common = { message: '', observedGeneration: 1, lastTransitionTime: now() };
    const conditions = [
      { ...common, type: 'Accepted', ...accepted },
      { ...common, type: 'ResolvedRefs', ...resolved },
    ];
    const parents = [{ parentRef, controllerName: 'example.com/gateway', conditions }];
    await s.patch('httproute/shop', { status: { parents } }, '--subresource=status');
    s.verify();
  };
const ACCEPTED = { status: 'True', reason: 'Accepted' };

/** The Service also lists a port `metrics`, which v2 lacks. */
const withMetricsPort = (portsOfV1) =>
  async function play(s) {
    const service = s.service('api', { app: 'api' });
    service.spec.ports = ['http', 'metrics'].map((name, index) => ({ name, port: 80 + index, targetPort: name }));
    const v1 = api(s, 'v1');
    v1.spec.template.spec.containers[0].ports.push(...portsOfV1);
    await s.apply(service);
    await s.settle(v1);
    await s.apply(api(s, 'v2'));
    s.verify();
  };

const NO_VERSION = { manifest: '', anchor: '' };
const listOf = (...items) => JSON.stringify({ apiVersion: 'v1', kind: 'List', items });

/** The files give the Service another target and one more label than it has. */
async function withOutdatedService(s) {
  const [deployment, service] = [api(s, 'v2', { tier: 'web' }), s.service('shop', { app: 'api', tier: 'web' })];
  await s.apply(s.service('shop', { app: 'api' }, 8080));
  await s.settle(deployment);
  s.verify({ rendered: listOf(deployment, service) });
  return service;
}

/** The Service `shop` serves v1, and the command applies what `objectsOf` gives, or runs it as kubectl's words. */
const wrapping = (ends, objectsOf, { inputs, ...rest } = {}) => ({
  ends,
  inputs: { ...NO_VERSION, ...inputs },
  ...rest,
  async play(s) {
    await s.apply(s.service('shop', { app: 'api' }));
    await s.settle(api(s, 'v1'));
    const given = objectsOf(s);
    const words = Array.isArray(given) ? `apply -f ${scratchFile(listOf(...given))}` : given;
    await Promise.all(s.pushed.values());
    s.verify({ run: `kubectl -n "$NAMESPACE" ${words}` });
  },
});
const astray = (s) => s.service('shop', { app: 'api', tier: 'web' });

export default {
  'rollout-changes-the-selected-label': {
    ends: 'FAIL service-broken',
    core: true,
    says: ['wants app=api, track=one', 'have app=api, track=two'],
    async play(s) {
      await rollOut(s, { track: 'two' });
      s.verify();
    },
    check: leadsWith({
      object: { kind: 'Service', name: 'shop' },
      change_summary: expect.stringContaining('label track from one to two'),
      commands: { rollback: expect.stringContaining('--to-revision=1') },
    }),
  },
  'rollout-renames-the-port': {
    ends: 'FAIL service-broken',
    says: ['a port named http', 'named web'],
    async play(s) {
      await rollOut(s, { track: 'one', port: 'web' });
      s.verify();
    },
  },
  'worker-leaves-a-shared-service': {
    ends: 'PASS service-broken',
    inputs: STRICT,
    says: ['still has 1 Ready pod'],
    async play(s) {
      const web = s.deployment('web', s.container('api:v2', answering('v2')));
      web.spec.template.metadata.labels = { app: 'web', track: 'one' };
      await s.apply(s.service('shop', { track: 'one' }));
      await s.settle(web, api(s, 'v1', { track: 'one' }));
      await s.apply(api(s, 'v2'));
      s.verify();
    },
  },
  'service-lists-a-spare-port': {
    ends: 'PASS service-broken',
    inputs: STRICT,
    says: ['a port named metrics'],
    play: withMetricsPort([]),
  },
  'rollout-drops-one-of-two-ports': {
    ends: 'FAIL service-broken',
    inputs: STRICT,
    says: ['a port named metrics'],
    play: withMetricsPort([{ name: 'metrics', containerPort: 9150 }]),
  },
  'service-of-no-workload-selects-nothing': {
    ends: 'PASS service-broken',
    inputs: NO_VERSION,
    says: ['wants app=cache, which no pod has'],
    async play(s) {
      const release = [api(s, 'v2'), s.service('cache', { app: 'cache' })];
      await s.apply(...release);
      s.verify({ rendered: listOf(...release) });
    },
    check: neverSays(/app=api/),
  },
  'rendered-service-differs': {
    ends: 'PASS template-differs',
    inputs: NO_VERSION,
    says: ['selector[tier] is unset, not web', 'ports[80].targetPort is 8080, not http'],
    play: withOutdatedService,
  },
  'rendered-service-comes-late': {
    ends: 'PASS',
    inputs: { ...NO_VERSION, ...STRICT, 'fail-fast-grace': 1 },
    async play(s) {
      const service = await withOutdatedService(s);
      await s.pause(12);
      await s.apply(service);
    },
  },
  'service-follows-the-rollout': {
    ends: 'PASS',
    inputs: { 'fail-fast-grace': 60 },
    async play(s) {
      await rollOut(s, { track: 'two' });
      s.verify();
      await s.pause(15);
      await s.apply(s.service('shop', { app: 'api', track: 'two' }));
    },
  },
  'broken-service-is-ignored': {
    ends: 'PASS',
    inputs: { ignore: 'service-broken=shop' },
    async play(s) {
      await rollOut(s, { track: 'two' });
      s.verify();
    },
  },
  'broken-service-with-released-role': {
    ends: 'PASS',
    async play(s) {
      await rollOut(s, { track: 'two' });
      s.verify({ kubeconfig: await s.accountFrom('test/released/role.yaml') });
    },
  },
  'strict-with-the-documented-role': {
    ends: 'PASS',
    inputs: { ...STRICT, http: 'service/shop/version contains=v2' },
    async play(s) {
      await rollOut(s, { track: 'one' });
      s.verify({ kubeconfig: await s.accountFrom('docs/role.yaml', 'docs/role-http.yaml') });
    },
  },
  'services-that-are-no-fault': {
    ends: 'PASS',
    inputs: { ...STRICT, workloads: 'green' },
    async play(s) {
      const balancer = s.service('outside', { app: 'green' }, 9999);
      await s.apply(
        s.service('shop', { app: 'blue' }, 8080),
        s.service('someone-elses', { app: 'nothing' }),
        s.service('green', undefined),
        { ...balancer, spec: { ...balancer.spec, type: 'LoadBalancer' } },
        ingress('no-address', 'outside', 80),
        ingress('someone-elses', 'absent', 80),
      );
      await s.settle(s.deployment('blue', 'api:v1'), s.deployment('green', 'api:v2'));
      s.verify();
    },
  },
  'service-with-its-name-selects-nothing': {
    ends: 'PASS service-broken',
    says: ['wants app=shop-api'],
    async play(s) {
      await s.apply(api(s, 'v2'), s.service('api', { app: 'shop-api' }));
      s.verify();
    },
  },
  'rendered-service-is-absent': {
    ends: 'FAIL service-broken',
    inputs: { ...STRICT, ...NO_VERSION },
    says: ['was not found in the cluster'],
    async play(s) {
      await s.apply(api(s, 'v2'));
      s.verify({ rendered: listOf(api(s, 'v2'), s.service('shop', { app: 'api' })) });
    },
  },
  'command-changes-only-a-selector': wrapping('FAIL service-broken', (s) => [astray(s)], {
    says: ['had 1 Ready pod before the command', 'no tier'],
    check: neverSays(/rollout undo/),
  }),
  'command-changes-selector-and-image': wrapping('FAIL service-broken', (s) => [astray(s), api(s, 'v2')]),
  'command-moves-selector-and-label': wrapping('PASS', (s) => [astray(s), api(s, 'v2', { tier: 'web' })], {
    inputs: STRICT,
  }),
  'command-brings-another-service': wrapping(
    'PASS service-broken',
    (s) => [astray(s), s.service('next', { app: 'api' }), api(s, 'v2')],
    { says: ['Another Service reaches'] },
  ),
  'command-idles-a-served-workload': wrapping('PASS service-broken', () => 'scale deployment/api --replicas=0', {
    says: ['deleted or scaled to zero'],
  }),
  'command-sets-an-undeclared-target': wrapping(
    'PASS service-broken',
    (s) => [s.service('shop', { app: 'api' }, 9090), api(s, 'v2')],
    {
      says: ['targetPort 9090'],
    },
  ),
  'command-sets-a-declared-target': wrapping('PASS', (s) => [s.service('shop', { app: 'api' }, 8080), api(s, 'v2')]),
  'ingress-names-the-containers-port': {
    ends: 'PASS route-broken',
    says: ['port 8080', 'only 80'],
    async play(s) {
      await s.apply(api(s, 'v2'), s.service('api', { app: 'api' }), ingress('storefront', 'api', 8080));
      s.verify();
    },
  },
  'route-is-accepted': { ends: 'PASS', needs: 'gateway-api', inputs: STRICT, play: withRoute(80, ACCEPTED) },
  'route-has-a-wrong-port': {
    ends: 'FAIL route-broken',
    needs: 'gateway-api',
    inputs: STRICT,
    says: ['HTTPRoute', 'port 81'],
    play: withRoute(81, ACCEPTED),
  },
  'route-has-unresolved-references': {
    ends: 'FAIL route-broken',
    needs: 'gateway-api',
    inputs: STRICT,
    says: ['RefNotPermitted', 'ReferenceGrant'],
    play: withRoute(80, ACCEPTED, { status: 'False', reason: 'RefNotPermitted' }),
  },
  'route-is-not-accepted': {
    ends: 'PASS route-broken',
    needs: 'gateway-api',
    says: ['NoMatchingListenerHostname'],
    play: withRoute(80, { status: 'False', reason: 'NoMatchingListenerHostname' }),
  },
};
