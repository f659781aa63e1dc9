// Many namespaces, or all, with few requests.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { discoverWith } from '../../src/discover.js';
import { verifyWith } from '../../src/verify.js';
import { fakeApi } from '../support/fake-api.js';
import { eventually, scratch } from '../support/programs.js';
import { shop } from '../support/recordings.js';
import { sendForbidden } from '../support/server.js';

const teams = (count) => Array.from({ length: count }, (_, index) => `team-${index}`);
const NAMED = ['shop', ...teams(11)];

/** The Deployment `api` of `shop`, copied into other namespaces. */
function spreadOver(namespaces) {
  const objects = shop();
  const original = JSON.stringify(objects.items.filter(({ metadata }) => metadata.labels?.app === 'api'));
  for (const name of namespaces) {
    const copy = original.replaceAll('"namespace":"shop"', `"namespace":"${name}"`).replaceAll('"uid":"', `$&${name}`);
    objects.items.push(...JSON.parse(copy));
  }
  return objects;
}

const acrossCluster = ({ plural, namespace }) => plural && !namespace;
const refusing = (isRefused) => (request, response) => isRefused(request) && !sendForbidden(response);
const namespacesAsked = ({ requests }, type = 'pods') =>
  new Set(requests.flatMap(({ plural, namespace }) => (plural === type && namespace) || [])).size;

/** A run that has to wait for one pod, and passes. */
async function waitOn(api, inputs, isReady = api.isWatched) {
  api.setReady(false);
  const verifying = api.verify({ namespace: NAMED.join(), ...inputs });
  await eventually(() => isReady());
  api.setReady(true);
  const { status, workloads } = await verifying;
  return [status, workloads.length];
}

describe.concurrent('many named namespaces', () => {
  test('are read across the cluster, and no other is judged or recorded', async (context) => {
    const api = await fakeApi(context, { objects: spreadOver([...teams(11), 'stranger']) });
    const stranger = api.items.findLast(({ kind }) => kind === 'Pod');
    const record = scratch()('recording.jsonl');
    const isWatched = () => api.isWatched() && !api.change(stranger, ({ status }) => (status.conditions = []));
    expect(await waitOn(api, { record }, isWatched)).toEqual(['PASS', 12]);
    expect(api.requests.filter(({ namespace }) => namespace)).toEqual([]);
    expect(readFileSync(record, 'utf8')).not.toContain('stranger');
    const replayed = await verifyWith(() => ({ manifest: 'api=v2', anchor: 'shop', replay: record }));
    expect([replayed.status, replayed.workloads.length]).toEqual(['PASS', 12]);
  });

  test('do not pass while one of them is behind', async (context) => {
    const api = await fakeApi(context, { objects: spreadOver(teams(11)) });
    api.items.findLast(({ kind }) => kind === 'Pod').status.conditions = [];
    const { status, findings } = await api.verify({ namespace: NAMED.join(), 'dry-run': true });
    expect([status, findings[0].object.namespace]).toEqual(['FAIL', 'team-10']);
  });

  test.for([
    ['the account may not count across it', acrossCluster],
    ['it may count, and then no longer list', (request) => acrossCluster(request) && request.query.limit !== '1'],
    ['it may not watch across it', (request) => acrossCluster(request) && request.query.watch],
  ])('are read one by one where %s', async ([, isRefused], context) => {
    const api = await fakeApi(context, { objects: spreadOver(teams(11)), intercept: refusing(isRefused) });
    const isWatched = () => api.requests.some(({ namespace, query }) => namespace === 'shop' && query.watch);
    expect(await waitOn(api, {}, isWatched)).toEqual(['PASS', 12]);
    expect(namespacesAsked(api)).toBe(12);
  });

  test('are read one by one for a type of which the cluster holds far more', async (context) => {
    const api = await fakeApi(context, { objects: spreadOver(teams(200)) });
    expect((await api.verify({ namespace: NAMED.join() })).status).toBe('PASS');
    expect([namespacesAsked(api), namespacesAsked(api, 'deployments')]).toEqual([12, 0]);
  });

  test('are an ERROR where a gateway hides one that the account may not see', async (context) => {
    const intercept = refusing(({ namespace }) => namespace === 'team-10');
    const api = await fakeApi(context, { objects: spreadOver(teams(10)), intercept });
    const { status, findings } = await api.verify({ namespace: NAMED.join() });
    expect([status, findings[0].message]).toEqual(['ERROR', expect.stringContaining('in namespace team-10')]);
  });
});

describe.concurrent('all namespaces', () => {
  test('take as many requests, however many they are', async (context) => {
    const apis = await Promise.all([2, 10].map((count) => fakeApi(context, { objects: spreadOver(teams(count)) })));
    const reports = await Promise.all(apis.map((api) => api.verify({ namespace: '*' })));
    expect(reports.map(({ status, workloads }) => `${status} ${workloads.length}`)).toEqual(['PASS 3', 'PASS 11']);
    expect(apis[1].requests).toHaveLength(apis[0].requests.length);
  });

  test('are discovered', async (context) => {
    const api = await fakeApi(context, { objects: spreadOver(['eu']) });
    const [container] = api.items.findLast(({ kind }) => kind === 'Deployment').spec.template.spec.containers;
    container.image = container.image.replace(':v2', ':v3');
    const found = await discoverWith({ namespace: '*', anchor: 'shop', kubeconfig: api.kubeconfig() });
    expect(found).toEqual({ manifest: { web: 'v8' }, conflicts: { api: ['v2', 'v3'] } });
  });
});
