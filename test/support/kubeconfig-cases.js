// Kubeconfigs, and the request that each leads to. The end-to-end tests hold this table to the real kubectl.
import { delimiter } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { base64, certificate } from './certificates.js';
import { fakeApi } from './fake-api.js';
import { fakeIssuer, ID_TOKENS } from './fake-issuer.js';
import { kubeconfigOf } from './kubeconfig.js';
import { scratch } from './programs.js';
import { httpProxy, socksProxy } from './proxies.js';

export const EXEC = { apiVersion: 'client.authentication.k8s.io/v1', interactiveMode: 'Never' };

/** The source of a credential plugin. `status` is JavaScript, which may use `info` and the number of this `run`. */
export function plugin(status) {
  return `#!${process.execPath}
const fs = require('fs');
fs.appendFileSync(__filename + '.runs', '.');
const run = fs.readFileSync(__filename + '.runs').length;
const info = JSON.parse(process.env.KUBERNETES_EXEC_INFO);
fs.readFileSync(0);
console.log(JSON.stringify({ kind: 'ExecCredential', apiVersion: info.apiVersion, status: ${status} }));`;
}

const identity = (name) => ({
  'client-certificate-data': base64(certificate(name).cert),
  'client-key-data': base64(certificate(name).key),
});
const withUser =
  (user, files) =>
  ({ api }) => ({ files: { config: kubeconfigOf(api.cluster, user), ...files } });
const byName = (api, more) =>
  kubeconfigOf({ ...api.cluster, server: `https://cluster.test:${api.port}`, ...more }, { token: 'one' });

const trusting = (api, env, files) => ({
  files: { config: kubeconfigOf({ server: api.url }, { token: 'one' }), ...files },
  env,
});
const shellPlugin = (token, before = '') =>
  `#!/bin/sh\n${before}\nprintf 'kind: ExecCredential\\napiVersion: ${EXEC.apiVersion}\\nstatus:\\n  token: %s\\n' "${token}"`;

/** A case with a server of its own. */
const withServer =
  (options, more = () => {}) =>
  async ({ context, apis }) => {
    const api = await fakeApi(context, { tls: {}, ...options() });
    apis.push(api);
    return { files: { config: kubeconfigOf({ ...api.cluster, ...more(api) }, { token: 'one' }) } };
  };

const withOidc =
  (config, options) =>
  async ({ api, context }) => {
    const issuer = await fakeIssuer(context, options);
    return withUser(issuer.user(config))({ api });
  };

/** Name → what to set up, and what the server then sees. Without the latter, no request for pods is made. */
export const KUBECONFIG_CASES = {
  // The slow ones come first, so that the others run meanwhile.
  'a plugin that takes 31 seconds': [
    withUser({ exec: { ...EXEC, command: './plugin' } }, { plugin: shellPlugin('one', 'sleep 31') }),
    { token: 'one' },
  ],
  'a first answer that takes 11 seconds': [
    withServer(() => {
      let awake;
      const before = () => {
        awake ??= sleep(11_000);
        return awake;
      };
      return { before };
    }),
    { token: 'one' },
  ],
  'a token': [withUser({ token: 'one' }), { token: 'one' }],
  'a client certificate': [(given) => withUser(identity('alice'))(given), { client: 'alice' }],
  'files relative to the kubeconfig': [
    ({ api }) => ({
      files: {
        config: kubeconfigOf(
          { server: api.url, 'certificate-authority': 'tls/ca' },
          { 'client-certificate': 'tls/cert', 'client-key': './tls/key' },
        ),
        'tls/ca': certificate('ca').cert,
        'tls/cert': certificate('alice').cert,
        'tls/key': certificate('alice').key,
      },
    }),
    { client: 'alice' },
  ],
  tokenFile: [withUser({ tokenFile: 'token' }, { token: 'one\n' }), { token: 'one' }],
  'tokenFile beside a token': [withUser({ token: 'two', tokenFile: 'token' }, { token: 'one' }), { token: 'one' }],
  impersonation: [
    withUser({
      token: 'one',
      as: 'bob',
      'as-uid': '7',
      'as-groups': ['a', 'b'],
      'as-user-extra': { 'example.com/team': ['shop'] },
    }),
    { token: 'one', as: { user: 'bob', uid: '7', group: 'a, b', 'extra-example.com%2fteam': 'shop' } },
  ],
  'several files, of which the first wins': [
    ({ api }) => ({
      files: {
        empty: '',
        first: kubeconfigOf(api.cluster, { token: 'one' }, { namespace: 'first' }),
        same: kubeconfigOf({ server: 'https://127.0.0.1:1' }, { token: 'two' }),
        last: kubeconfigOf(api.cluster, { token: 'three' }, {}, 'other'),
      },
      list: ['missing', 'empty', 'first', 'same', 'last'],
    }),
    { token: 'one', namespace: 'first' },
  ],
  'entries spread over files': [
    ({ api }) => {
      const { users, clusters, ...rest } = kubeconfigOf(api.cluster, { token: 'one' });
      return { files: { a: rest, b: { users }, c: { clusters } }, list: ['a', 'b', 'c'] };
    },
    { token: 'one' },
  ],
  'a context by name': [
    ({ api }) => ({
      files: {
        a: kubeconfigOf(api.cluster, { token: 'one' }),
        b: kubeconfigOf(api.cluster, { token: 'two' }, { namespace: 'b' }, 'other'),
      },
      list: ['a', 'b'],
      flags: ['--context=other'],
    }),
    { token: 'two', namespace: 'b' },
  ],
  'the file in the home folder': [
    ({ api }) => ({ files: { '.kube/config': kubeconfigOf(api.cluster, { token: 'one' }) }, list: [] }),
    { token: 'one' },
  ],
  'merge keys, comments, a BOM and CRLF': [
    ({ api }) => ({
      files: {
        config: [
          '\ufeff# written by hand',
          'current-context: b',
          `clusters: [{name: c, cluster: ${JSON.stringify(api.cluster)}}]`,
          'users: [{name: u, user: {token: one}}]',
          'contexts:',
          '- {name: a, context: &base {cluster: c, user: u, namespace: a}}',
          '- {name: b, context: {<<: *base, namespace: "0123"}}',
        ].join('\r\n'),
      },
    }),
    { token: 'one', namespace: '0123' },
  ],
  'a server with a path': [
    ({ api }) => ({
      files: { config: kubeconfigOf({ ...api.cluster, server: `${api.url}/k8s/clusters/c-1/` }, { token: 'one' }) },
    }),
    { token: 'one', prefix: '/k8s/clusters/c-1' },
  ],
  'an http server, which gets no token': [
    async ({ context, apis }) => {
      apis.push(await fakeApi(context));
      return { files: { config: kubeconfigOf(apis[1].cluster, { token: 'one' }) } };
    },
    {},
  ],
  'insecure-skip-tls-verify': [
    ({ api }) => ({
      files: { config: kubeconfigOf({ server: api.url, 'insecure-skip-tls-verify': true }, { token: 'one' }) },
    }),
    { token: 'one' },
  ],
  'tls-server-name': [
    ({ api }) => ({
      files: { config: kubeconfigOf({ ...api.cluster, 'tls-server-name': 'cluster.test' }, { token: 'one' }) },
    }),
    { token: 'one' },
  ],
  'proxy-url': [
    async ({ api, context }) => ({ files: { config: byName(api, { 'proxy-url': await httpProxy(context, api) }) } }),
    { token: 'one' },
  ],
  'a SOCKS proxy': [
    async ({ api, context }) => ({ files: { config: byName(api, { 'proxy-url': await socksProxy(context, api) }) } }),
    { token: 'one' },
  ],
  HTTPS_PROXY: [
    async ({ api, context }) => ({
      files: { config: byName(api) },
      env: { HTTPS_PROXY: await httpProxy(context, api), NO_PROXY: 'other.test' },
    }),
    { token: 'one' },
  ],
  'HTTPS_PROXY, which loopback passes by': [
    (given) => ({ ...withUser({ token: 'one' })(given), env: { HTTPS_PROXY: 'http://127.0.0.1:1' } }),
    { token: 'one' },
  ],
  'a plugin beside the kubeconfig, which runs once': [
    withUser(
      {
        exec: {
          ...EXEC,
          command: './plugin.cjs',
          args: ['a b'],
          env: [{ name: 'ZONE', value: 'eu' }],
          provideClusterInfo: true,
        },
      },
      {
        'plugin.cjs': plugin(
          '{ token: [run, process.argv[2], process.env.ZONE, info.spec.interactive, info.spec.cluster.server.slice(0, 5)].join() }',
        ),
      },
    ),
    { token: '1,a b,eu,false,https' },
  ],
  'a plugin that gives a certificate': [
    (given) => {
      const status = JSON.stringify({
        clientCertificateData: certificate('alice').cert,
        clientKeyData: certificate('alice').key,
      });
      return withUser({ exec: { ...EXEC, command: './plugin.cjs' } }, { 'plugin.cjs': plugin(status) })(given);
    },
    { client: 'alice' },
  ],
  'a plugin that prints YAML': [
    withUser({ exec: { ...EXEC, command: './plugin' } }, { plugin: shellPlugin('one') }),
    { token: 'one' },
  ],
  'a plugin with a PATH of its own, on which it is not looked for': [
    (given) => {
      const path = scratch({ 'ours/cluster-login': shellPlugin('$PATH') });
      const exec = { ...EXEC, command: 'cluster-login', env: [{ name: 'PATH', value: '/its/own' }] };
      return { ...withUser({ exec })(given), env: { PATH: [path('ours'), process.env.PATH].join(delimiter) } };
    },
    { token: '/its/own' },
  ],
  'a plugin that is only on its own PATH': [
    (given) => {
      const env = [{ name: 'PATH', value: scratch({ 'cluster-login': shellPlugin('one') })() }];
      return withUser({ exec: { ...EXEC, command: 'cluster-login', env } })(given);
    },
  ],
  'oidc with a valid token': [withOidc({ 'id-token': ID_TOKENS.valid }), { token: ID_TOKENS.valid }],
  'oidc with an expired token': [
    withOidc({ 'id-token': ID_TOKENS.expired, 'refresh-token': 'first' }),
    { token: ID_TOKENS.fresh },
  ],
  'oidc with only a refresh token': [withOidc({ 'refresh-token': 'first' }), { token: ID_TOKENS.fresh }],
  'oidc with an issuer that wants the client in the form': [
    withOidc({ 'refresh-token': 'first' }, { inForm: true }),
    { token: ID_TOKENS.fresh },
  ],
  'oidc with a refresh token that is refused': [withOidc({ 'refresh-token': 'revoked' })],
  'oidc with an expired token and no more': [withOidc({ 'id-token': ID_TOKENS.expired })],
  'an intermediate authority': [
    withServer(
      () => ({ tls: certificate('below-intermediate') }),
      () => ({ 'certificate-authority-data': base64(certificate('intermediate').cert) }),
    ),
    { token: 'one' },
  ],
  'an intermediate authority that has not signed the server': [
    withServer(
      () => ({}),
      () => ({ 'certificate-authority-data': base64(certificate('intermediate').cert) }),
    ),
  ],
  SSL_CERT_FILE: [({ api }) => trusting(api, { SSL_CERT_FILE: certificate('ca').certFile }), { token: 'one' }],
  SSL_CERT_DIR: [
    ({ api }) => {
      const path = scratch({ 'a/other.pem': certificate('other-ca').cert, 'b/any-name': certificate('ca').cert });
      return trusting(api, { SSL_CERT_DIR: ['a', 'missing', 'b'].map(path).join(delimiter) });
    },
    { token: 'one' },
  ],
  "SSL_CERT_FILE, which does not count beside the kubeconfig's authority": [
    ({ api }) => {
      const cluster = { server: api.url, 'certificate-authority': certificate('other-ca').certFile };
      return trusting(
        api,
        { SSL_CERT_FILE: certificate('ca').certFile },
        { config: kubeconfigOf(cluster, { token: 'one' }) },
      );
    },
  ],
  'no authority that knows the server': [({ api }) => trusting(api)],
  "an https proxy that the kubeconfig's authority has signed": [
    async ({ api, context }) => ({
      files: { config: byName(api, { 'proxy-url': await httpProxy(context, api, certificate('server')) }) },
    }),
    { token: 'one' },
  ],
  'an https proxy that no known authority has signed': [
    async ({ api, context }) => ({
      files: { config: byName(api, { 'proxy-url': await httpProxy(context, api, certificate('other-ca')) }) },
    }),
  ],
  'an IPv6 server behind a proxy': [
    async ({ api, context }) => ({
      files: {
        config: byName(api, { server: `https://[::1]:${api.port}`, 'proxy-url': await httpProxy(context, api) }),
      },
    }),
    { token: 'one' },
  ],
  'an http server behind a proxy, which forwards': [
    async ({ context, apis }) => {
      const api = await fakeApi(context);
      apis.push(api);
      const config = kubeconfigOf({ server: `http://cluster.test:${api.port}` });
      return { files: { config }, env: { HTTP_PROXY: await httpProxy(context, api) } };
    },
    {},
  ],
  'a proxy with the wrong password': [
    async ({ api, context }) => ({
      files: { config: byName(api, { 'proxy-url': (await httpProxy(context, api)).replace('word', 'wrong') }) },
    }),
  ],
  'a redirect on the same origin': [
    withServer(() => ({
      intercept: ({ path, query }, response) =>
        !path.startsWith('/moved') &&
        response.writeHead(307, { location: `/moved${path}?${new URLSearchParams(query)}` }).end(),
    })),
    { token: 'one', prefix: '/moved' },
  ],
  'a plugin that is not installed': [withUser({ exec: { ...EXEC, command: 'no-such-plugin' } })],
  'a context that is not there': [(given) => ({ ...withUser({ token: 'one' })(given), flags: ['--context=other'] })],
  'a file still in base64': [({ api }) => ({ files: { config: base64(api.kubeconfig({ token: 'one' })) } })],
  'another authority': [
    ({ api }) => ({
      files: {
        config: kubeconfigOf(
          { server: api.url, 'certificate-authority': certificate('other-ca').certFile },
          { token: 'one' },
        ),
      },
    }),
  ],
  'a wrong tls-server-name': [
    ({ api }) => ({
      files: { config: kubeconfigOf({ ...api.cluster, 'tls-server-name': 'other.test' }, { token: 'one' }) },
    }),
  ],
};

/** Sets a case up, has `ask(flags, options)` run a program, and gives what the server saw of its request for pods. */
export async function seenFor(context, setUp, ask) {
  const apis = [await fakeApi(context, { tls: {} })];
  const { files, list = ['config'], env, flags = [] } = await setUp({ api: apis[0], apis, context });
  const path = scratch(files);
  await ask(flags, {
    env: { HOME: path(), KUBECACHEDIR: path('cache'), KUBECONFIG: list.map(path).join(delimiter), ...env },
    seconds: 55,
  });
  const request = apis.flatMap(({ requests }) => requests).findLast(({ plural }) => plural === 'pods');
  if (!request) return undefined;
  const as = Object.entries(request.headers).flatMap(([name, value]) =>
    name.startsWith('impersonate-') ? [[name.slice(12), value]] : [],
  );
  return {
    token: request.headers.authorization?.replace('Bearer ', ''),
    client: request.client,
    namespace: request.namespace === 'default' ? undefined : request.namespace,
    prefix: request.path.split('/api/')[0] || undefined,
    as: as.length ? Object.fromEntries(as) : undefined,
  };
}
