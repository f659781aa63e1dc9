import { expect, test } from 'vitest';
import { chooseConnection } from '../../src/cluster/kubeconfig/select.js';
import { LiveSource } from '../../src/cluster/live.js';
import { Observer } from '../../src/engine/observer.js';
import { REPLICA_SETS } from '../../src/judge/status/kinds/revisions.js';
import { PODS } from '../../src/model/pods.js';
import { apiType, keeping } from '../../src/model/resource.js';
import { fakeApi } from '../support/fake-api.js';
import { shop } from '../support/recordings.js';
import { sendJson, sendStatus } from '../support/server.js';

const typeOf = (apiVersion, kind) => ({ ...apiType(apiVersion, kind), trim: keeping([], []) });
const [WIDGETS, SERVICES, QUOTAS] = [
  typeOf('example.com/v1', 'Widget'),
  typeOf('v1', 'Service'),
  typeOf('v1', 'Quota'),
];
const feed = (resource, need) => ({ resource, namespace: 'shop', need });

async function observe(context, feeds, intercept, objects) {
  const api = await fakeApi(context, { intercept, objects });
  const source = new LiveSource(await chooseConnection({ kubeconfig: api.kubeconfig(), signal: context.signal }));
  context.onTestFinished(() => source.close());
  const observer = new Observer(source, feeds);
  const answered = async () => {
    while (!observer.hasAllAnswers && source.elapsed() < 20_000) observer.apply(await source.next(20_000));
    expect(observer.hasAllAnswers).toBe(true);
  };
  observer.widen();
  await answered();
  return { api, source, observer, answered };
}

test('every feed is listed again, and a type that is served now is followed', async (context) => {
  let isInstalled = false;
  const { api, source, observer, answered } = await observe(
    context,
    [feed(PODS, 'required'), feed(WIDGETS, 'if-served'), feed(SERVICES, 'optional')],
    ({ path, plural, query }, response) => {
      if (!isInstalled) return false;
      if (path === '/api/v1') sendJson(response, 200, { resources: [{ name: 'quotas', kind: 'Quota' }] });
      else if (plural !== 'widgets') return false;
      else if (!query.watch)
        sendJson(response, 200, { metadata: {}, items: [{ metadata: { name: 'one', namespace: 'shop' } }] });
      return true;
    },
  );
  expect(await source.resolve('quota', 20_000)).toBeUndefined();
  isInstalled = true;
  api.requests.length = 0;
  observer.rediscover();
  expect(observer.hasAllAnswers).toBe(false);
  await answered();
  const listed = api.requests.filter(({ query }) => !query.watch).map(({ plural }) => plural);
  expect(listed.sort()).toEqual(['pods', 'services', 'widgets']);
  expect(observer.snapshot.all(WIDGETS).map(({ name }) => name)).toEqual(['one']);
  expect(await source.resolve('quota', 20_000)).toMatchObject({ plural: 'quotas' });
});

test('an optional feed that fails, or a type that is still not served, has answered', async (context) => {
  const { observer, answered } = await observe(
    context,
    [feed(PODS, 'required'), feed(WIDGETS, 'if-served'), feed(QUOTAS, 'optional')],
    ({ plural }, response) => plural === 'quotas' && !sendStatus(response, 500, 'etcd is away'),
  );
  observer.rediscover();
  await answered();
  expect(observer.unread().map(({ resource }) => resource)).toEqual([QUOTAS]);
});

test('a feed can be added, and the others are not read twice', async (context) => {
  const { api, observer, answered } = await observe(context, [feed(PODS, 'required')]);
  observer.follow([feed(PODS, 'required'), feed(SERVICES, 'required')]);
  expect(observer.isFresh).toBe(false);
  await answered();
  expect(api.requests.filter(({ query }) => !query.watch).map(({ plural }) => plural)).toEqual(['pods', 'services']);
});

test('where everything is followed from the start, ReplicaSets are not read in part first', async (context) => {
  const objects = shop();
  objects.items.push(...Array(40).fill(objects.find('ReplicaSet', 'api')));
  const { api } = await observe(context, [feed(PODS, 'required'), feed(REPLICA_SETS, 'required')], undefined, objects);
  expect(api.requests.filter(({ query }) => query.labelSelector)).toEqual([]);
});
