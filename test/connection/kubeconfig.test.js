import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseKubeconfig } from '../../src/cluster/kubeconfig/load.js';
import { proxyFor } from '../../src/cluster/kubeconfig/proxy.js';
import { chooseConnection } from '../../src/cluster/kubeconfig/select.js';
import { base64 } from '../support/certificates.js';
import { fakeApi } from '../support/fake-api.js';
import { kubeconfigOf } from '../support/kubeconfig.js';
import { KUBECONFIG_CASES, seenFor } from '../support/kubeconfig-cases.js';
import { expectOnlyRefusals } from '../support/parsers.js';
import { runCli, scratch, scratchFile } from '../support/programs.js';

test.concurrent.for(Object.entries(KUBECONFIG_CASES))('%s', async ([, [setUp, expected]], context) => {
  const ask = async (flags, options) => {
    const { code, stderr } = await runCli(['--manifest=absent=v1', '--dry-run', ...flags], options);
    expect(code, stderr).toBe(expected ? 1 : 3);
  };
  expect(await seenFor(context, setUp, ask)).toEqual(expected);
});

test('the input is a path, the content, or the content in base64, and the log says what was used', async (context) => {
  const api = await fakeApi(context);
  for (const kubeconfig of [
    scratchFile(api.kubeconfig()),
    api.kubeconfig(),
    base64(api.kubeconfig()).replace(/.{76}/g, '$&\n'),
  ]) {
    const said = [];
    expect((await api.verify({ kubeconfig }, { onProgress: ({ message }) => said.push(message) })).status).toBe('PASS');
    expect(said[0]).toContain(`Context test, server ${api.url}, namespace shop`);
  }
});

test('with no kubeconfig, no server is made up', async () => {
  const { code, report, stderr } = await runCli({ manifest: 'api=v2' });
  expect([code, report.findings[0].code]).toEqual([3, 'kubeconfig-invalid']);
  expect(stderr).toMatch(/looked in .*\.kube.config[\s\S]*set KUBECONFIG/);
});

test('however a kubeconfig is damaged, no error quotes its token', async () => {
  const token = 'hunter2hunter2';
  const whole = `apiVersion: v1\ncurrent-context: a\nusers:\n- name: u\n  user:\n    token: ${token}\ncontexts:\n- name: a\n  context: {user: u}\n`;
  const damage = fc.tuple(
    fc.nat(whole.length),
    fc.nat(12),
    fc.constantFrom('', '"', '\t', '{', ': ', '*', '&', '!', '\n', '%', '@'),
  );
  await fc.assert(
    fc.asyncProperty(damage, fc.boolean(), async ([at, length, put], isEncoded) => {
      const text = whole.slice(0, at) + put + whole.slice(at + length);
      // Moved into a name, it is no longer a token.
      fc.pre(/token.*hunter2hunter2/s.test(text));
      const error = await chooseConnection({ kubeconfig: isEncoded ? base64(text) : text }, {}).catch(
        (caught) => caught,
      );
      expect(error.code).toBe('kubeconfig-invalid');
      expect(error.message + error.nextStep).not.toContain(token);
    }),
  );
  expectOnlyRefusals(
    (text) => parseKubeconfig(text, 'It', '/'),
    ['users', 'user', 'exec', 'name', ': ', '\n', '- ', '  ', '[', ']', '{', '}', '1', '~'],
  );
});

describe('in a pod', () => {
  const env = { KUBERNETES_SERVICE_HOST: 'fd00::1', KUBERNETES_SERVICE_PORT: '443', HOME: '/no/home' };
  const account = () => scratch({ token: 'one', namespace: 'jobs' })();

  test('the service account is used where there is no kubeconfig', async () => {
    const { context, server, namespace, user } = await chooseConnection({}, env, account());
    expect([context, server.href, namespace, user.tokenFile]).toEqual([
      'in-cluster',
      'https://[fd00::1]/',
      'jobs',
      expect.stringMatching(/token$/),
    ]);
  });

  test("a kubeconfig comes first, and falls back on the account's namespace", async () => {
    const KUBECONFIG = scratchFile(kubeconfigOf({ server: 'https://cluster.test' }));
    expect(await chooseConnection({}, { ...env, KUBECONFIG }, account())).toMatchObject({
      context: 'test',
      namespace: 'jobs',
    });
  });
});

test.for([
  ['shop', 'gke_shop_europe-west1_main'],
  ['billing', 'connectgateway_billing_main'],
  ['twins', /Several contexts .* gke_twins_a_one, gke_twins_b_two/],
  ['sho', /No context belongs/],
])('gke-project %s', async ([gkeProject, expected]) => {
  const names = [
    'gke_shop_europe-west1_main',
    'gke_shop-dev_a_main',
    'connectgateway_billing_main',
    'gke_twins_a_one',
    'gke_twins_b_two',
  ];
  const contexts = names.map((name) => ({ name, context: { cluster: 'test' } }));
  const kubeconfig = JSON.stringify({ ...kubeconfigOf({ server: 'https://cluster.test' }), contexts });
  expect(await chooseConnection({ kubeconfig, gkeProject }, {}).then(({ context }) => context, String)).toMatch(
    expected,
  );
});

test.for([
  ['api.example.com', 'example.com', false],
  ['example.com', '.example.com', true],
  ['api.example.com', '*.example.com', false],
  ['badexample.com', 'example.com', true],
  ['example.com:6443', 'other.test, EXAMPLE.com:6443', false],
  ['example.com:6443', 'example.com:443', true],
  ['192.0.2.7', '192.0.2.0/24', false],
  ['198.51.100.7', '192.0.2.0/24,192.0.2.0/99', true],
  ['[2001:db8::1]', '2001:db8::/32', false],
  ['example.com', '*', false],
])('%s with NO_PROXY=%s goes through the proxy: %s', ([host, no_proxy, isProxied]) => {
  const proxy = proxyFor(
    { server: new URL(`https://${host}`), cluster: {} },
    { https_proxy: 'proxy.test:3128', no_proxy },
  );
  expect(proxy?.origin).toBe(isProxied ? 'http://proxy.test:3128' : undefined);
});
