// What stands between the runner and a pod. The real proxy is in the scenarios.
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { containedBeforeRewrite } from '../../src/cluster/application/body.js';
import { fakeApi } from '../support/fake-api.js';
import { sendJson, sendStatus } from '../support/server.js';

const STAMP = { 'audit-id': '1' };
const saying =
  (status, body = '', headers = {}) =>
  (response) =>
    response.writeHead(status, headers).end(body);

/** `version` answers the one request that is neither a list nor the pod's. */
async function ask(context, tests, reply, { version = saying(200, '{}', STAMP), ...inputs } = {}) {
  const api = await fakeApi(context, {
    intercept({ path }, response) {
      const handle = path.includes('/proxy/') ? reply : path === '/version' && version;
      if (handle) handle(response);
      return Boolean(handle);
    },
  });
  const { labels, namespace } = api.find('Pod', 'api').metadata;
  const spec = { selector: labels, ports: [{ port: 80, targetPort: 8080 }] };
  api.items.push({ apiVersion: 'v1', kind: 'Service', metadata: { name: 'front', namespace, uid: 's' }, spec });
  const { status, findings } = await api.verify({
    http: `service/front/ ${tests}`,
    'min-uptime': 0,
    timeout: 0,
    ...inputs,
  });
  return { status, ...findings[0] };
}

const teleport = (response) => sendStatus(response, 403, 'pods "api" is forbidden. Ask your Teleport admin.');
const UNSTAMPED = { version: saying(200, '{}') };

describe("a gateway's own reply", () => {
  test.for([
    ['a Status with no details', teleport, UNSTAMPED],
    ['a page, where other replies have an Audit-Id', saying(403, '<h1>Blocked</h1>'), {}],
  ])('that refuses with %s is an ERROR, and advises no Role', async ([, reply, more], context) => {
    expect(await ask(context, 'status=403', reply, more)).toMatchObject({
      status: 'ERROR',
      code: 'access-denied',
      next_step: expect.stringContaining("gateway's own roles"),
    });
  });

  test.for([
    ['status=429', saying(429, 'quota'), UNSTAMPED],
    ['status=429', saying(429, 'Too many requests, please try again later.\n', STAMP), {}],
    ['status=502', saying(502, 'Bad Gateway'), {}],
    ['status=401', saying(401), { version: saying(401) }],
    ['status=302', saying(302, '', { location: 'https://login.test/' }), {}],
    ['status=200', saying(200, 'Please log in'), {}],
  ])('does not pass %s (%#)', async ([tests, reply, more], context) => {
    const { status, message } = await ask(context, tests, reply, more);
    expect([status, message]).toEqual([expect.not.stringMatching(/PASS/), expect.stringContaining("pod's place")]);
  });

  test.for([
    ["a gateway's 429", saying(429), 'TIMEOUT'],
    ["a pod's 429", saying(429, '', STAMP), 'TIMEOUT'],
    ["a pod's 500", saying(500, '', STAMP), 'FAIL'],
  ])('%s ends the wait only if it is an answer', async ([, reply, status], context) => {
    expect(await ask(context, '', reply, { timeout: status === 'FAIL' ? 50 : 5, 'fail-fast-grace': 0 })).toMatchObject({
      status,
    });
  });
});

describe("a pod's reply", () => {
  const ofApiServer = { kind: 'Status', message: 'forbidden: cannot get path "/"', details: {} };
  test.for([
    ['status=403', saying(403, 'no', STAMP), {}],
    ['status=403', saying(403, 'no'), UNSTAMPED],
    ['status=403', (response) => sendJson(response, 403, ofApiServer), UNSTAMPED],
    ['status=429', saying(429, 'slow down', STAMP), {}],
    ['status=404', saying(404), { version: saying(404) }],
    ['', saying(200, '', { ...STAMP, 'content-encoding': 'gzip' }), {}],
    ['contains=v2', saying(200, gzipSync('v2'), { ...STAMP, 'content-encoding': 'gzip' }), {}],
    ['contains=v2', saying(200, brotliCompressSync('v2'), { ...STAMP, 'content-encoding': 'br' }), {}],
  ])('holds with %s (%#)', async ([tests, reply, more], context) => {
    expect(await ask(context, tests, reply, more)).toMatchObject({ status: 'PASS' });
  });
});

test.for([
  ['<script defer src=/a.js>', true],
  ["src='/a.js'>", true],
  ['<br />', true],
  ['title="x & y"', true],
  ['src="/a"', false],
  ['src=/a>', false],
  ['src="/a.j."', false],
  ['title=""', false],
])('a page that the proxy wrote anew had %s: %s', ([text, had]) => {
  expect(containedBeforeRewrite('<script defer="" src="/a.js"></script><br/><p title="x &amp; y">', text)).toBe(had);
});
