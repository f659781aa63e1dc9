// How the objects of a release are found, on a server with many types, some of them broken.

import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { fakeApi } from '../support/fake-api.js';
import { scratch, scratchFile } from '../support/programs.js';
import { sendJson, sendStatus } from '../support/server.js';

const OF_RELEASE = { 'meta.helm.sh/release-name': 'shop', 'meta.helm.sh/release-namespace': 'shop' };
const KINDS = Array.from({ length: 200 }, (_, index) => `Part${index}`);

const part = (kind, name, status, annotations) => ({
  apiVersion: 'example.com/v1',
  kind,
  metadata: { name, namespace: 'shop', uid: name, generation: 1, annotations },
  spec: { password: 'hunter2' },
  status: { conditions: [{ type: 'Ready', status, reason: status === 'True' ? 'Done' : 'SyncError' }] },
});

function discovery(kinds) {
  const resources = kinds.map((kind) => ({
    resource: `${kind.toLowerCase()}s`,
    responseKind: { kind },
    scope: 'Namespaced',
    subresources: [{ subresource: 'status' }],
  }));
  return { items: [{ metadata: { name: 'example.com' }, versions: [{ version: 'v1', resources }] }] };
}

/** The release `shop`, with `parts`. `fault` may answer a request for a part's type itself, and then returns true. */
async function cluster(context, parts, fault = () => false, { faultsAll = false } = {}) {
  let [open, mostOpen] = [0, 0];
  const api = await fakeApi(context, {
    tls: {},
    intercept(request, response) {
      const { path, plural, query } = request;
      const isOfParts = path === '/apis' || path.startsWith('/apis/example.com/');
      if ((isOfParts || plural === 'ingresses' || faultsAll) && fault(request, response)) return true;
      if (!isOfParts) return false;
      if (path === '/apis') return !sendJson(response, 200, discovery(KINDS));
      const name = query.fieldSelector?.split('=')[1];
      const items = parts.filter(
        (each) => `${each.kind.toLowerCase()}s` === plural && each.metadata.name === (name ?? each.metadata.name),
      );
      mostOpen = Math.max(mostOpen, ++open);
      return setTimeout(() => {
        open--;
        sendJson(response, 200, { metadata: {}, items });
      }, 20);
    },
  });
  api.find('Deployment', 'api').metadata.annotations = OF_RELEASE;
  const verify = (inputs) => api.verify({ 'helm-release': 'shop', 'min-uptime': 0, 'fail-fast-grace': 0, ...inputs });
  return { ...api, verify, mostOpen: () => mostOpen };
}

const withoutSubresources = ({ path }, response) =>
  path === '/apis' &&
  !sendJson(response, 200, JSON.parse(JSON.stringify(discovery(KINDS)).replaceAll('subresources', 'others')));

const messagesOf = ({ findings }) => findings.map(({ message }) => message).join('\n');

describe.concurrent('the objects of a release', () => {
  test('are found by metadata, a bounded number of types at a time, and only they are read and recorded', async (context) => {
    const api = await cluster(context, [part('Part7', 'ours', 'True', OF_RELEASE), part('Part7', 'stranger', 'False')]);
    const record = scratch()('recording.jsonl');
    const { status, objects } = await api.verify({ record });
    expect([status, objects.map(({ name }) => name)]).toEqual(['PASS', ['ours']]);
    const whole = api.requests.filter(
      ({ path, headers }) => path.includes('example.com') && !headers.accept.includes('Metadata'),
    );
    expect(new Set(whole.map(({ query }) => query.fieldSelector))).toEqual(new Set(['metadata.name=ours']));
    expect(api.mostOpen()).toBeLessThan(KINDS.length / 2);
    expect(readFileSync(record, 'utf8')).not.toMatch(/stranger|hunter2/);
  });

  test.for([
    ['is forbidden', (response) => !sendStatus(response, 403, 'forbidden'), /^(?!.*part3s)/s],
    [
      'has a dead conversion webhook',
      (response) => !sendStatus(response, 500, 'conversion webhook failed'),
      /failed to list part3s/,
    ],
    ['is a broken aggregated API', (response) => !sendStatus(response, 503, 'unavailable'), /failed to list part3s/],
    [
      'is throttled for ever',
      (response) => !sendStatus(response, 429, 'initializing', { 'retry-after': '30' }),
      /failed to list part3s/,
    ],
    ['answers with no JSON', (response) => response.end('<html>'), /failed to list part3s/],
    ['hangs', () => true, /failed to list part3s/],
  ])('are judged although another type %s', async ([, answer, note], context) => {
    const api = await cluster(
      context,
      [part('Part7', 'ours', 'True', OF_RELEASE)],
      ({ plural }, response) => plural === 'part3s' && answer(response),
    );
    const report = await api.verify({ strict: true, ignore: 'service-broken,route-broken' });
    expect([report.status, report.objects.length], messagesOf(report)).toEqual(['PASS', 1]);
    expect(messagesOf(report)).toMatch(note);
  });

  test('are found behind more hanging types than are listed at a time', async (context) => {
    const hangs = ({ plural }) => /^part\d?\ds$/.test(plural);
    const api = await cluster(context, [part('Part199', 'ours', 'False', OF_RELEASE)], hangs);
    expect((await api.verify()).findings[0]).toMatchObject({ code: 'object-not-ready', object: { name: 'ours' } });
  });

  test.for([
    ['discovery', ({ path }) => path === '/apis', 3],
    ['their type', ({ plural }) => plural === 'part7s', 1],
  ])('are not missed because %s fails for a moment', async ([, isHit, times], context) => {
    let left = times;
    const fails = (request, response) => isHit(request) && left-- > 0 && !sendStatus(response, 503, 'restarting');
    const api = await cluster(context, [part('Part7', 'ours', 'False', OF_RELEASE)], fails);
    expect((await api.verify()).status).toBe('FAIL');
  });

  test('are not missed where the server throttles all but a few lists at a time', async (context) => {
    let open = 0;
    const throttles = ({ path, query }, response) => {
      if (path === '/apis' || query.fieldSelector) return false;
      if (open >= 15) return !sendStatus(response, 429, 'too many requests', { 'retry-after': '1' });
      open++;
      response.on('close', () => open--);
      return false;
    };
    const everyKind = KINDS.map((kind) => part(kind, `ours-${kind}`, 'True', OF_RELEASE));
    const report = await (await cluster(context, everyKind, throttles)).verify();
    expect([report.status, report.objects.length], messagesOf(report)).toEqual(['PASS', KINDS.length]);
  });

  /** Once `hasBegun`, every list fails for two seconds. Discovery needs no etcd, and still answers. */
  function outage(status, hasBegun) {
    let since;
    return (request, response) => {
      if (/^\/api(s|\/v1)?$/.test(request.path) || (!since && !hasBegun(request))) return false;
      since ??= Date.now();
      return Date.now() - since < 2000 && !sendStatus(response, status, 'etcdserver: leader changed');
    };
  }
  const failing = [part('Part0', 'ours', 'False', OF_RELEASE)];

  test.for([503, 429])('are not missed because all lists answer %s as the search begins', async (status, context) => {
    const fault = outage(status, ({ plural }) => plural === 'part0s');
    expect((await (await cluster(context, failing, fault, { faultsAll: true })).verify()).status).toBe('FAIL');
  });

  test.for([503, 403])('are not missed because all lists answer %s as Helm ends', async (status, context) => {
    const ended = scratch()('ended');
    const api = await cluster(
      context,
      failing,
      outage(status, () => existsSync(ended)),
      { faultsAll: true },
    );
    const output =
      'Release "shop" has been upgraded. Happy Helming!\\nNAME: shop\\nLAST DEPLOYED: x\\nNAMESPACE: shop\\nSTATUS: deployed\\nREVISION: 2\\n';
    const { findings } = await api.verify({ 'helm-release': '', run: `printf '${output}'; touch ${ended}` });
    expect(findings[0]).toMatchObject({ code: 'object-not-ready', severity: 'error' });
  });

  test('do not pass where their status cannot be read', async (context) => {
    const fails = ({ query }, response) =>
      query.fieldSelector && !sendStatus(response, 500, 'conversion webhook failed');
    const api = await cluster(context, [part('Part7', 'ours', 'True', OF_RELEASE)], fails);
    const report = await api.verify({ timeout: 5 });
    expect([report.status, messagesOf(report)]).toEqual(['TIMEOUT', expect.stringContaining('could not be read')]);
  });
});

test('a rendered object whose type fails is no PASS', async (context) => {
  const ours = part('Part7', 'ours', 'True');
  const api = await cluster(
    context,
    [ours],
    ({ plural }, response) => plural === 'part7s' && !sendStatus(response, 503, 'down'),
  );
  const report = await api.verify({
    'helm-release': '',
    manifest: '',
    anchor: '',
    rendered: scratchFile(ours),
    timeout: 5,
  });
  expect([report.status, messagesOf(report)]).toEqual([
    'TIMEOUT',
    expect.stringContaining('list of part7s.example.com fails'),
  ]);
});

test.for([
  ['True', 'PASS'],
  ['False', 'FAIL'],
])('a rendered object with no status subresource and Ready=%s gives %s', async ([ready, verdict], context) => {
  const ours = part('Part7', 'ours', ready);
  ours.metadata.generation = 2;
  ours.status.observedGeneration = 1;
  const api = await cluster(context, [ours], withoutSubresources);
  const report = await api.verify({ 'helm-release': '', manifest: '', anchor: '', rendered: scratchFile(ours) });
  expect([report.status, report.objects.length]).toEqual([verdict, 1]);
});

test.for([
  ['shop', 'FAIL'],
  ['billing', 'PASS'],
])('a failed hook that is labelled with the release %s gives %s', async ([release, verdict], context) => {
  const hook = part('Part7', 'hook', 'False', { 'helm.sh/hook': 'pre-install' });
  hook.metadata.labels = { 'app.kubernetes.io/instance': release };
  expect((await (await cluster(context, [hook])).verify()).status).toBe(verdict);
});

test("a release's object is found where its type has no status subresource", async (context) => {
  const api = await cluster(context, [part('Part7', 'ours', 'False', OF_RELEASE)], withoutSubresources);
  expect((await api.verify()).status).toBe('FAIL');
});

test('what an Ingress of the command owns is judged', async (context) => {
  const certificate = part('Part7', 'tls', 'False');
  const metadata = { name: 'shop', namespace: 'shop', uid: 'ingress' };
  certificate.metadata.ownerReferences = [{ kind: 'Ingress', ...metadata, controller: true }];
  certificate.metadata.creationTimestamp = new Date(Date.now() + 60_000).toISOString();
  const groups = discovery(KINDS);
  const resources = [
    { resource: 'ingresses', responseKind: { kind: 'Ingress' }, subresources: [{ subresource: 'status' }] },
  ];
  groups.items.push({ metadata: { name: 'networking.k8s.io' }, versions: [{ version: 'v1', resources }] });
  const answers = {
    '/apis': groups,
    '/apis/networking.k8s.io/v1/namespaces/shop/ingresses': { metadata: {}, items: [{ metadata, spec: {} }] },
  };
  const api = await cluster(
    context,
    [certificate],
    ({ path, query }, response) => answers[path] && (query.watch || !sendJson(response, 200, answers[path])),
  );
  const { findings } = await api.verify({ 'helm-release': '', run: 'echo ingress.networking.k8s.io/shop configured' });
  expect(findings[0]).toMatchObject({ code: 'object-not-ready', severity: 'error', object: { name: 'tls' } });
});

test('with a manifest alone no type is looked for', async (context) => {
  const api = await cluster(context, [part('Part7', 'ours', 'False', OF_RELEASE)]);
  expect((await api.verify({ 'helm-release': '' })).status).toBe('PASS');
  expect(api.requests.filter(({ path }) => /^\/apis(\/example|$)/.test(path))).toEqual([]);
});

test.for([
  ['aggregates only as v2beta1', ({ headers }) => headers.accept.includes('v=v2beta1')],
  ['answers group by group', () => false],
])('a type outside the preferred version is found where the server %s', async ([, aggregates], context) => {
  const versions = [{ version: 'v2' }, { version: 'v1' }];
  const answers = {
    '/apis': { groups: [{ name: 'example.com', preferredVersion: versions[0], versions }] },
    '/apis/example.com/v2': { resources: [] },
    '/apis/example.com/v1': {
      resources: ['part7s', 'part7s/status'].map((name) => ({ name, kind: 'Part7', namespaced: true })),
    },
  };
  const older = (request, response) =>
    answers[request.path] && !aggregates(request) && !sendJson(response, 200, answers[request.path]);
  const api = await cluster(context, [part('Part7', 'ours', 'False', OF_RELEASE)], older);
  const report = await api.verify({ 'wait-for': 'part7/ours create' });
  expect([report.status, report.findings[0].code]).toEqual(['FAIL', 'object-not-ready']);
});
