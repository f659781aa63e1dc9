// An ERROR names what is at fault, and offers only a fix that can help.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { describe, expect, test } from 'vitest';
import { base64, certificate } from '../support/certificates.js';
import { fakeApi } from '../support/fake-api.js';
import { kubeconfigOf } from '../support/kubeconfig.js';
import { EXEC, plugin } from '../support/kubeconfig-cases.js';
import { eventually, ROOT, scratchFile } from '../support/programs.js';
import { httpProxy } from '../support/proxies.js';
import { sendForbidden, sendJson, sendStatus } from '../support/server.js';

const TOKEN = { token: 'hunter2' };
const identity = (cert, key = cert) => ({
  'client-certificate-data': base64(certificate(cert).cert),
  'client-key-data': base64(certificate(key).key),
});

const typesIn = (role) =>
  load(role).rules.flatMap(({ apiGroups, resources }) =>
    apiGroups.flatMap((group) => resources.map((resource) => `${resource}.${group}`)),
  );

function blamed({ status, findings }) {
  expect([status, findings.length]).toEqual(['ERROR', 1]);
  expect(JSON.stringify(findings)).not.toContain(TOKEN.token);
  return `${findings[0].code}: ${findings[0].message} ${findings[0].next_step}`;
}

async function blamedFor(context, answer, user = TOKEN, tls = {}) {
  const api = await fakeApi(context, { tls, intercept: answer && ((_, response) => answer(response) ?? true) });
  return blamed(await api.verify({ kubeconfig: api.kubeconfig(user), timeout: 600 }));
}

describe.concurrent('a 403', () => {
  test("that is Kubernetes' own, for a known user, gets a Role", async (context) => {
    const said = await blamedFor(context, (response) => sendForbidden(response));
    expect(said).toMatch(/^access-denied: .*kind: Role/s);
    const printed = typesIn(said.slice(said.indexOf('apiVersion')));
    const shipped = typesIn(readFileSync(join(ROOT, 'docs/role.yaml'), 'utf8'));
    expect(shipped).toEqual(expect.arrayContaining(printed));
    // It lacks only kinds that this run does not look at, and Flux and Argo CD, which mostly live elsewhere.
    const ofOperators = /cert-manager|external-secrets|bitnami|cnpg|coreos/;
    const lacking = shipped.filter((type) => !printed.includes(type) && !ofOperators.test(type));
    expect(
      lacking.filter((type) => !/fluxcd|argoproj|openshift|knative|kubevirt|deploymentconfigs|replicationc/.test(type)),
    ).toEqual([]);
  });

  const words = 'your address is not allowed';
  test.for([
    ['plain text', (response) => response.writeHead(403).end(`${words}\n`)],
    ['HTML', (response) => response.writeHead(403).end(`<html><style>p {}</style><p>${words}</p></html>`)],
    ['JSON', (response) => sendJson(response, 403, { message: words })],
    ['the form of a Status', (response) => sendStatus(response, 403, words)],
  ])('of a gateway, in %s, is quoted and gets none', async ([, answer], context) => {
    const said = await blamedFor(context, answer);
    expect(said).toMatch(/^access-denied: Something in front .*HTTP 403 \(your address is not allowed\)/);
    expect(said).not.toContain('kind: Role');
  });

  test.for([
    ['none were sent', () => ({}), /No credentials were sent/],
    ['a gateway dropped the certificate', () => identity('alice'), /drops client certificates/],
    ['a gateway dropped the token', () => TOKEN, /drops the Authorization header/],
  ])('for no user says that %s', async ([, user, expected], context) => {
    const said = await blamedFor(context, (response) => sendForbidden(response, 'system:anonymous'), user());
    expect([said.split(':')[0], said]).toEqual(['credentials-failed', expect.stringMatching(expected)]);
  });

  const rancher = (user) => ({
    Code: { Code: 'Forbidden', Status: 403 },
    Message: `clusters.management.cattle.io "c-1" is forbidden: User "${user}" cannot get resource "clusters"`,
  });
  const status = (message) => ({ kind: 'Status', code: 403, message });
  test.for([
    ['Rancher, for a wrong token', rancher('system:unauthenticated'), /^credentials-failed: .*refused the credentials/],
    ['Rancher, for a stranger', rancher('u-1'), /^access-denied: Rancher .*a member of this cluster/],
    [
      'Teleport',
      status('pods is forbidden: User "ci" cannot list resource "pods"\nAsk your Teleport admin for access.'),
      /^access-denied: Teleport .*kubernetes_resources/s,
    ],
    ['Teleport, which does not name itself', status('[00] access denied'), /roles in an access proxy such as Teleport/],
    [
      'Connect Gateway, whose agent may not act as the user',
      status('User "system:serviceaccount:gke-connect:connect-agent-sa" cannot impersonate resource "users"'),
      /^access-denied: .*generate-gateway-rbac/,
    ],
    [
      'Connect Gateway, for want of an IAM role',
      { error: { code: 403, message: "Permission 'gkehub.gateway.get' denied" } },
      /^access-denied: .*\(Permission .*roles\/gkehub.gatewayReader/,
    ],
  ])('of %s gets advice for that gateway', async ([, body, expected], context) => {
    const said = await blamedFor(context, (response) => sendJson(response, 403, body));
    expect(said).toMatch(expected);
    expect(said).not.toMatch(/kind: Role|take "as"/);
  });

  test('for impersonation says so', async (context) => {
    const said = await blamedFor(context, (response) => sendForbidden(response, 'ci', 'impersonate'));
    expect(said).toMatch(/^access-denied: .*verb impersonate/);
  });
});

test.concurrent('a 401 where no credentials were sent says that', async (context) => {
  const said = await blamedFor(context, (response) => sendStatus(response, 401, 'Unauthorized'), {});
  expect(said).toMatch(/^credentials-failed: No credentials were sent/);
});

test.concurrent.for([
  ['is too short', () => identity('short-key'), /a key that is too short.*2048 bits/],
  ["is another certificate's", () => identity('alice', 'bob'), /does not belong to the client certificate/],
  ['is no key', () => ({ ...identity('alice'), 'client-key-data': base64('none') }), /cannot be read.*PEM/],
])('a client key that %s is told in plain words', async ([, user, expected], context) => {
  const said = await blamedFor(context, undefined, user());
  expect([said.split(':')[0], said]).toEqual(['credentials-failed', expect.stringMatching(expected)]);
  expect(said).not.toMatch(/error:\w{8}|routines/);
});

test.concurrent.for([
  ['was issued for clients', 'only-for-clients', 'ca', 'purpose'],
  ['its authority may not issue', 'out-of-bounds', 'bounded-ca', 'subtree violation'],
])('a server certificate that %s is a fault of trust', async ([, server, authority, reason], context) => {
  const { cert, key } = certificate(server);
  const api = await fakeApi(context, { tls: { cert, key } });
  const cluster = { server: api.url, 'certificate-authority': certificate(authority).certFile };
  const said = blamed(await api.verify({ kubeconfig: JSON.stringify(kubeconfigOf(cluster, TOKEN)), timeout: 600 }));
  expect(said).toMatch(new RegExp(`^certificate-untrusted: .*${reason}`));
});

test.concurrent.for([false, true])('a handshake that wants a certificate (HTTP/1.1: %s)', async (http1, context) => {
  const said = await blamedFor(context, undefined, {}, { rejectUnauthorized: true, http1 });
  expect(said).toMatch(/^credentials-failed: No credentials were sent/);
});

test.concurrent.for([
  ['tunnels', {}, '', /asks for a user name and password \(HTTP 407\)/],
  ['tunnels', {}, 'user:hunter2@', /refused its user name and password/],
  ['forwards', undefined, '', /asks for a user name and password \(HTTP 407\)/],
])('the 407 of a proxy that %s blames the proxy', async ([, tls, login, expected], context) => {
  const api = await fakeApi(context, { tls });
  const proxy = (await httpProxy(context, api)).replace('user:word@', login);
  const kubeconfig = JSON.stringify(kubeconfigOf({ ...api.cluster, 'proxy-url': proxy }));
  const said = blamed(await api.verify({ kubeconfig, timeout: 600 }));
  expect([said.slice(0, 29), said]).toEqual(['credentials-failed: The proxy', expect.stringMatching(expected)]);
});

describe.concurrent('a redirect', () => {
  test('to another origin is named, and not followed', async (context) => {
    const other = await fakeApi(context, { tls: {} });
    const location = `${other.url}/login?state=${TOKEN.token}`;
    expect(await blamedFor(context, (response) => response.writeHead(302, { location }).end())).toContain(
      `a redirect to ${other.url}/login, which is another server`,
    );
    expect(other.requests).toEqual([]);
  });

  test('in a circle ends', async (context) => {
    const said = await blamedFor(context, (response) => response.writeHead(302, { location: '/again' }).end());
    expect(said).toMatch(/^cluster-unreachable: .*redirects without end/);
  });
});

describe.concurrent('in the middle of the wait', () => {
  async function blamedLater(context, answer, user, timeout = 8) {
    let hasChanged = false;
    const api = await fakeApi(context, {
      tls: {},
      intercept: (_, response) => hasChanged && (answer(response) ?? true),
    });
    api.setReady(false);
    const verifying = api.verify({ kubeconfig: api.kubeconfig(user), timeout });
    await eventually(api.isWatched);
    hasChanged = true;
    api.dropConnections();
    return blamed(await verifying);
  }
  const unauthorized = (response) => sendStatus(response, 401, 'Unauthorized');

  test('a token that expires for good is not taken for an outage', async (context) => {
    expect(await blamedLater(context, unauthorized, TOKEN)).toMatch(/^credentials-failed: .*expired or were revoked/);
  });

  test('nor is a plugin that stops working', async (context) => {
    const command = scratchFile(plugin("run > 1 ? process.exit(7) : { token: 'one' }"), 'plugin.cjs');
    const said = await blamedLater(context, unauthorized, { exec: { ...EXEC, command } });
    expect(said).toMatch(/^credentials-failed: The credential plugin .* exit code 7/);
  });

  test('a right that is taken away ends the run with a Role', async (context) => {
    const said = await blamedLater(context, (response) => sendForbidden(response), TOKEN, 600);
    expect(said).toMatch(/^access-denied: .*kind: Role/s);
  });
});
