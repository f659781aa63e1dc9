import { writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { fakeApi } from '../support/fake-api.js';
import { EXEC, plugin } from '../support/kubeconfig-cases.js';
import { eventually, runCli, scratch, scratchFile } from '../support/programs.js';
import { sendStatus } from '../support/server.js';

const withPlugin = (source, more) => ({ exec: { ...EXEC, command: scratchFile(source, 'plugin.cjs'), ...more } });

describe.concurrent('credentials that expire in the middle of the wait are renewed', () => {
  async function outlive(context, user, [first, second], onExpiry) {
    let valid = first;
    const intercept = ({ client, headers }, response) => {
      if ((client ?? headers.authorization) === valid) return false;
      sendStatus(response, 401, 'Unauthorized');
      return true;
    };
    const api = await fakeApi(context, { tls: {}, intercept });
    api.setReady(false);
    const verifying = api.verify({ kubeconfig: api.kubeconfig(user) });
    await eventually(api.isWatched);
    valid = second;
    onExpiry?.();
    api.dropConnections();
    api.setReady(true);
    return (await verifying).status;
  }

  test("a plugin's token", async (context) => {
    expect(await outlive(context, withPlugin(plugin('{ token: String(run) }')), ['Bearer 1', 'Bearer 2'])).toBe('PASS');
  });

  test("a plugin's certificate", async (context) => {
    const pairs = ['alice', 'bob']
      .map(certificate)
      .map(({ cert, key }) => ({ clientCertificateData: cert, clientKeyData: key }));
    expect(await outlive(context, withPlugin(plugin(`${JSON.stringify(pairs)}[run - 1]`)), ['alice', 'bob'])).toBe(
      'PASS',
    );
  });

  test('a token file', async (context) => {
    const tokenFile = scratchFile('one');
    expect(
      await outlive(context, { tokenFile }, ['Bearer one', 'Bearer two'], () => writeFileSync(tokenFile, 'two')),
    ).toBe('PASS');
  });
});

test.concurrent.for([
  [
    'is absent',
    () => ({ exec: { ...EXEC, command: 'no-such-plugin', installHint: 'Get it from the SDK.' } }),
    /not installed.*Get it from the SDK/,
  ],
  [
    'fails',
    () =>
      withPlugin('#!/bin/sh\necho "log in again, $API_TOKEN" >&2; exit 7', {
        env: [{ name: 'API_TOKEN', value: 'hunter2' }],
      }),
    /exit code 7: log in again, \*\*\*/,
  ],
  ['prints something else', () => withPlugin('#!/bin/sh\necho hunter2'), /printed no ExecCredential/],
  ['needs a terminal', () => withPlugin('', { interactiveMode: 'Always' }), /needs a terminal/],
])('a plugin that %s is an ERROR that says so', async ([, user, words], context) => {
  const api = await fakeApi(context, { tls: {} });
  const report = await api.verify({ kubeconfig: api.kubeconfig(user()) });
  const [{ code, message, next_step }] = report.findings;
  expect([code, `${message} ${next_step}`]).toEqual(['credentials-failed', expect.stringMatching(words)]);
  expect(JSON.stringify(report)).not.toContain('hunter2');
});

test.concurrent('a plugin that hangs does not outlast the run', async (context) => {
  const api = await fakeApi(context, { tls: {} });
  const { code } = await runCli(
    { ...api.inputs, timeout: 1, kubeconfig: api.kubeconfig(withPlugin('#!/bin/sh\nexec sleep 600')) },
    { seconds: 25 },
  );
  expect(code).toBe(3);
});

test.concurrent("GKE's plugin is found in the SDK's folder", async (context) => {
  const api = await fakeApi(context, { tls: {} });
  const path = scratch({ 'google-cloud-sdk/bin/gke-gcloud-auth-plugin': plugin("{ token: 'gke' }") });
  const kubeconfig = api.kubeconfig({ exec: { ...EXEC, command: 'gke-gcloud-auth-plugin' } });
  await runCli(
    { ...api.inputs, kubeconfig },
    { env: { PATH: [path('google-cloud-sdk/platform'), path('none')].join(delimiter) } },
  );
  expect(api.requests[0].headers.authorization).toBe('Bearer gke');
});

test.concurrent('an auth-provider that holds a valid token is used', async (context) => {
  const api = await fakeApi(context, { tls: {} });
  const token = ['{}', JSON.stringify({ exp: 4e9 }), 'x']
    .map((part) => Buffer.from(part).toString('base64url'))
    .join('.');
  await runCli({
    ...api.inputs,
    kubeconfig: api.kubeconfig({ 'auth-provider': { name: 'oidc', config: { 'id-token': token } } }),
  });
  expect(api.requests[0].headers.authorization).toBe(`Bearer ${token}`);
});
