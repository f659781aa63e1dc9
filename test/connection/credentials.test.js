import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { fakeApi } from '../support/fake-api.js';
import { fakeIssuer, ID_TOKENS } from '../support/fake-issuer.js';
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

describe.concurrent('oidc', () => {
  test('keeps the new tokens in the kubeconfig, since the old refresh token is spent', async (context) => {
    const [api, issuer] = [await fakeApi(context, { tls: {} }), await fakeIssuer(context)];
    const before = api.kubeconfig(issuer.user({ 'id-token': ID_TOKENS.expired, 'refresh-token': 'first' }));
    const kubeconfig = scratchFile(before);
    expect((await api.verify({ kubeconfig })).status).toBe('PASS');
    expect(readFileSync(kubeconfig, 'utf8')).toBe(
      before.replace(ID_TOKENS.expired, ID_TOKENS.fresh).replace('"first"', '"second"'),
    );
  });

  test("gives the issuer's reason, and not the token", async (context) => {
    const [api, issuer] = [await fakeApi(context, { tls: {} }), await fakeIssuer(context)];
    const [{ code, message }] = (
      await api.verify({ kubeconfig: api.kubeconfig(issuer.user({ 'refresh-token': 'hunter2' })) })
    ).findings;
    expect([code, message]).toEqual(['credentials-failed', expect.stringContaining('invalid_grant, *** is unknown')]);
  });
});
