import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { chooseConnection } from '../../src/cluster/kubeconfig/select.js';
import { LiveSource } from '../../src/cluster/live.js';
import { CHANGED_SECRETS } from '../../src/model/config-maps.js';
import { keyOfRead } from '../../src/model/reads.js';
import { apiType } from '../../src/model/resource.js';
import { eventually } from '../support/programs.js';
import { sendJson, sendStatus, serve } from '../support/server.js';

const RECORDS = { ...apiType('v1', 'Secret'), isMetadataOnly: true, trim: (raw) => raw };
const READ = { type: 'list', resource: RECORDS, namespace: 'shop', labelSelector: 'owner=helm,name=shop' };
const metadata = { name: 'shop.v1', annotations: { 'kubectl.kubernetes.io/last-applied-configuration': 'hunter2' } };
const [kind, apiVersion, items] = ['PartialObjectMetadataList', 'meta.k8s.io/v1', [{ metadata }]];

async function sourceOn(context, answer) {
  const requests = [];
  const server = await serve(context, (request, response) => {
    requests.push(request);
    answer(response, new URL(request.url, 'http://api').searchParams);
  });
  const source = new LiveSource(await chooseConnection({ kubeconfig: server.kubeconfig(), signal: context.signal }));
  context.onTestFinished(() => source.close());
  return { source, requests };
}

test.for([
  ['as the API server writes it', JSON.stringify({ kind, apiVersion, metadata: {}, items })],
  ['indented, with sorted keys', JSON.stringify({ apiVersion, items, kind, metadata: {} }, null, 2)],
])('metadata is read without its annotations: %s', async ([, text], context) => {
  const { source, requests } = await sourceOn(context, async (response) => {
    response.write(text.slice(0, 9));
    await sleep(20);
    response.end(text.slice(9));
  });
  expect(JSON.stringify(await source.read(READ, 20_000))).toBe('[{"metadata":{"name":"shop.v1"}}]');
  expect(requests[0].headers.accept).toBe('application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1');
  expect(new URL(requests[0].url, 'http://api').searchParams.get('labelSelector')).toBe(READ.labelSelector);
});

test('a reply with whole objects is dropped before its items, and none is asked for again', async (context) => {
  let isDropped = false;
  const { source, requests } = await sourceOn(context, (response) => {
    response.on('close', () => (isDropped = true));
    response.write('{"kind":"SecretList",');
  });
  expect([await source.read(READ, 20_000), await source.read(READ, 20_000)]).toEqual([undefined, undefined]);
  await eventually(() => isDropped);
  expect([requests.length, source.elapsed() < 20_000]).toEqual([1, true]);
});

test.for([
  ['ignores', (response) => sendJson(response, 200, { items: [{ data: { a: 'hunter2' } }], kind, metadata: {} })],
  ['refuses', (response) => sendStatus(response, 406, 'only application/json is accepted')],
])('a feed of metadata ends where the server %s what is accepted', async ([, answer], context) => {
  const { source, requests } = await sourceOn(context, answer);
  source.follow([{ resource: RECORDS, namespace: 'shop', need: 'optional' }]);
  const changes = await source.next(20_000);
  expect([changes.map(({ type }) => type), requests.length]).toEqual([['unavailable'], 1]);
  expect(JSON.stringify(changes)).not.toContain('hunter2');
});

test('a label selector is part of the key of a read, which is as recordings have it without one', () => {
  const plain = { type: 'list', resource: RECORDS, namespace: 'shop', fieldSelector: 'type=a' };
  expect([plain, READ].map(keyOfRead)).toEqual([
    'list secrets shop/* type=a',
    'list secrets shop/* labelled owner=helm,name=shop',
  ]);
});

const table = (resourceVersion, ...names) => ({
  kind: 'Table',
  apiVersion: 'meta.k8s.io/v1',
  metadata: { resourceVersion },
  rows: names.map((name) => ({ cells: [name, 'Opaque', 1, '5s'], object: null })),
});
const SECRETS_FEED = { resource: CHANGED_SECRETS, namespace: 'shop', need: 'optional' };

test('changed Secrets are learnt from a table of names, and a broken watch goes on where it was', async (context) => {
  const events = {
    7: ['MODIFIED', table('8', 'db')],
    8: ['DELETED', table('9', 'old')],
    9: ['ADDED', table('10', 'tls')],
  };
  const { source, requests } = await sourceOn(context, (response, query) => {
    if (!query.has('watch')) return sendJson(response, 200, table('7', 'untouched'));
    const [type, object] = events[query.get('resourceVersion')] ?? [];
    if (type) response.end(`${JSON.stringify({ type, object })}\n`);
  });
  source.follow([SECRETS_FEED]);
  const changes = [];
  while (changes.length < 3 && source.elapsed() < 20_000) changes.push(...(await source.next(20_000)));
  expect(changes.map(({ objects, object }) => objects ?? `${object.namespace}/${object.name}`)).toEqual([
    [],
    'shop/db',
    'shop/tls',
  ]);
  for (const { url, headers } of requests) {
    expect(headers.accept).toBe('application/json;as=Table;g=meta.k8s.io;v=v1');
    expect(url).toContain('includeObject=None');
  }
});

test.for([
  [
    'sends whole objects',
    (response) => sendJson(response, 200, { kind: 'SecretList', items: [{ data: { a: 'hunter2' } }] }),
  ],
  ['forbids it', (response) => sendStatus(response, 403, 'secrets is forbidden')],
])('Secrets are not watched where the server %s', async ([, answer], context) => {
  const { source, requests } = await sourceOn(context, answer);
  source.follow([SECRETS_FEED]);
  const changes = await source.next(20_000);
  expect([changes.map(({ type }) => type), requests.length]).toEqual([['unavailable'], 1]);
});
