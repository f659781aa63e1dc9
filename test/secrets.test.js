// Plants a marker in each place that docs/access.md calls secret, and searches all that the two programs put out.
import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { base64 } from './support/certificates.js';
import { fakeApi } from './support/fake-api.js';
import { fakeGitHub } from './support/fake-github.js';
import { kubeconfigOf } from './support/kubeconfig.js';
import { runAction, runCli, scratch, scratchFile } from './support/programs.js';
import { shop } from './support/recordings.js';
import { sendJson, sendStatus, serve } from './support/server.js';

/** Its base64 is found too, where a multiple of three bytes comes before it. */
const MARKER = 'sesame';
const secret = (place) => `${MARKER}-${place}`;
const LEAK = new RegExp(`.{0,80}(${MARKER}|${base64(MARKER)}).{0,40}`, 'g');

const ago = (seconds) => new Date(Date.now() - seconds * 1000).toISOString().replace(/\.\d+/, '');

/** Gives the pod template of `api` values that differ from one revision to the next. */
function plantIn(object, revision) {
  const { metadata, spec } = object.spec.template ?? object;
  const value = (place) => secret(`${place}-${revision}`);
  for (const each of [metadata, object.metadata]) each.annotations = { ...each.annotations, note: value('annotation') };
  Object.assign(spec.containers[0], {
    command: ['serve', value('command')],
    args: [`--key=${value('args')}`],
    env: [{ name: 'DB_PASSWORD', value: value('env') }],
    envFrom: [{ configMapRef: { name: 'settings' } }],
    lifecycle: { preStop: { exec: { command: ['leave', value('hook')] } } },
    livenessProbe: { httpGet: { port: 8080, httpHeaders: [{ name: 'X-Key', value: value('probe') }] } },
  });
  if (object.kind === 'Deployment')
    object.metadata.annotations['kubectl.kubernetes.io/last-applied-configuration'] = JSON.stringify(object.spec);
}

/** The shop, with secrets in `api` and in a ConfigMap that was written after its pods started. */
async function cluster(context, options) {
  const objects = shop();
  for (const each of objects.items.filter(({ metadata }) => metadata.labels?.app === 'api'))
    plantIn(each, JSON.stringify(each.spec).includes('api:v1') ? 1 : 2);
  const metadata = { name: 'settings', namespace: 'shop', uid: 'settings', managedFields: [{ time: ago(60) }] };
  objects.items.push({
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { ...metadata, annotations: { note: secret('map-annotation') } },
    data: { mode: secret('map') },
    binaryData: { blob: base64(secret('map-binary')) },
  });
  const api = await fakeApi(context, { objects, ...options });
  return { ...api, inputs: { ...api.inputs, timeout: 0, 'min-uptime': 0 } };
}

function crash({ status }) {
  status.conditions.find(({ type }) => type === 'Ready').status = 'False';
  Object.assign(status.containerStatuses[0], {
    ready: false,
    restartCount: 5,
    state: { waiting: { reason: 'CrashLoopBackOff' } },
    lastState: { terminated: { exitCode: 1, reason: 'Error', startedAt: ago(0), finishedAt: ago(0) } },
  });
}

/** `edit` changes the container in the files. */
const rendering = (edit) => async (context) => {
  const api = await cluster(context);
  const { apiVersion, kind, spec } = structuredClone(api.find('Deployment', 'api'));
  edit(spec.template.spec.containers[0]);
  const metadata = { name: 'api', namespace: 'shop' };
  const documents = [
    { apiVersion, kind, metadata, spec },
    { apiVersion: 'v1', kind: 'Secret', metadata, stringData: { key: secret('file-secret') } },
    { apiVersion: 'v1', kind: 'ConfigMap', metadata, data: { key: secret('file-map') } },
  ];
  const rendered = scratchFile(documents.map((each) => JSON.stringify(each)).join('\n---\n'));
  return { ...api.inputs, manifest: '', anchor: '', rendered, strict: true };
};

/** The server refuses, and repeats the token that it got. */
const refusing = (user) => async (context) => {
  const refuse = ({ headers }, response) => sendStatus(response, 401, `Unknown: ${headers.authorization}`);
  const server = await serve(context, refuse, {});
  return { manifest: 'api=v2', anchor: 'shop', timeout: 30, kubeconfig: server.kubeconfig(user) };
};

const plugin = (script, env) => ({
  exec: { apiVersion: 'client.authentication.k8s.io/v1', command: 'sh', args: ['-c', script], env },
});

const echoing = (context) =>
  serve(context, ({ url, headers }, response) =>
    url.startsWith('/moved')
      ? response.writeHead(302, { location: `/login?state=${secret('redirect')}` }).end()
      : sendJson(response, 500, url.startsWith('/login') ? {} : { url, headers }),
  );

/** `serves` is the type of what the server gives for the records: an old gateway ignores the one that is asked for. */
const withRelease = (serves) => async (context) => {
  const record = (version, status) => ({
    metadata: {
      name: `sh.helm.release.v1.shop.v${version}`,
      namespace: 'shop',
      uid: `record-${version}`,
      creationTimestamp: ago(0),
      managedFields: [{ time: ago(0) }],
      labels: { owner: 'helm', name: 'shop', version: String(version), status },
      annotations: { 'kubectl.kubernetes.io/last-applied-configuration': secret('record-annotation') },
    },
    ...(serves === 'SecretList' && { data: { release: base64(secret('record')) } }),
  });
  const api = await cluster(context, {
    intercept({ plural }, response) {
      if (plural !== 'secrets') return false;
      sendJson(response, 200, { kind: serves, metadata: {}, items: [record(1, 'deployed'), record(2, 'failed')] });
      return true;
    },
  });
  api.find('Deployment', 'api').metadata.annotations['meta.helm.sh/release-name'] = 'shop';
  return { ...api.inputs, 'helm-release': 'shop' };
};

/**
 * A command writes a Secret that `api` reads. kubectl has applied it, so its annotations hold its content too. The
 * server sends as much of it as a request asks for, or with `ignoresAccept` all of it, as an old gateway does.
 */
const withAppliedSecret = (ignoresAccept) => async (context) => {
  const content = { kind: 'Secret', stringData: { PASSWORD: secret('applied') } };
  const annotations = { 'kubectl.kubernetes.io/last-applied-configuration': JSON.stringify(content) };
  const metadata = { name: 'db', namespace: 'shop', uid: 'db', resourceVersion: '2', annotations };
  const whole = { apiVersion: 'v1', kind: 'Secret', metadata, data: { PASSWORD: base64(secret('applied')) } };
  const table = { kind: 'Table', metadata: { resourceVersion: '1' }, rows: [{ cells: ['db', 'Opaque', 1, '5s'] }] };
  const asksForNames = ({ headers, query }) =>
    headers.accept === 'application/json;as=Table;g=meta.k8s.io;v=v1' && query.includeObject === 'None';
  const isForHelm = ({ query }) => /\bowner=helm\b/.test(query.labelSelector);
  const api = await cluster(context, {
    intercept(request, response) {
      if (request.plural !== 'secrets' || isForHelm(request)) return false;
      const isTable = asksForNames(request) && !ignoresAccept;
      if (request.query.watch)
        response.write(`${JSON.stringify({ type: 'MODIFIED', object: isTable ? table : whole })}\n`);
      else sendJson(response, 200, isTable ? table : { kind: 'SecretList', metadata: {}, items: [whole] });
      return true;
    },
  });
  for (const pod of api.items.filter(({ kind, metadata }) => kind === 'Pod' && metadata.labels.app === 'api'))
    pod.spec.containers[0].envFrom = [{ secretRef: { name: 'db' } }];
  context.onTestFinished(() => {
    const requests = api.requests.filter(({ path }) => path.includes('/secrets'));
    expect(requests.filter(asksForNames)).not.toEqual([]);
    expect(requests.filter((each) => !asksForNames(each) && !isForHelm(each))).toEqual([]);
  });
  return { ...api.inputs, run: 'echo secret/db configured' };
};

/** The place, words of the report that show that the run came by it, and the inputs. */
const PLACES = [
  [
    'the templates of a deploy that crashes',
    'DB_PASSWORD',
    async (context) => {
      const api = await cluster(context);
      crash(api.find('Pod', 'api'));
      return api.inputs;
    },
  ],
  ['a ConfigMap', 'settings-stale', async (context) => (await cluster(context)).inputs],
  [
    'rendered values that differ',
    'DB_PASSWORD',
    rendering((container) => {
      container.env[0].value = secret('file-env');
      container.args = [secret('file-args')];
      container.command = [secret('file-command')];
    }),
  ],
  ...[
    ['Value:', { env: [{ name: 'DB_PASSWORD', Value: secret('misspelt') }] }],
    ['NAME=value', { env: [`DB_PASSWORD=${secret('misspelt')}`] }],
    ['a map', { env: { DB_PASSWORD: secret('misspelt') } }],
    ['a list of maps', { env: [{ DB_PASSWORD: secret('misspelt') }] }],
    ['one string', { env: `DB_PASSWORD=${secret('misspelt')}` }],
    ['Env:', { Env: [{ name: 'DB_PASSWORD', value: secret('misspelt') }] }],
    ['environment:', { environment: { DB_PASSWORD: secret('misspelt') } }],
  ].map(([form, fields]) => [
    `a rendered env that is misspelt as ${form}`,
    /env|template is malformed/i,
    rendering((container) => Object.assign(container, fields)),
  ]),
  [
    'rendered files that are no YAML',
    'invalid-input',
    () => ({ rendered: scratchFile(`kind: Secret\nstringData:\n  key: "${secret('broken')}\n more: [`) }),
  ],
  ["Helm's records", 'release-failed', withRelease('PartialObjectMetadataList')],
  ["Helm's records, sent whole", '"PASS"', withRelease('SecretList')],
  ['a Secret that kubectl applied', 'Secret db was written', withAppliedSecret(false)],
  ['a Secret that kubectl applied, sent whole', '"PASS"', withAppliedSecret(true)],
  ['a token', 'Unknown', refusing({ token: secret('token') })],
  ['a token file', 'Unknown', refusing({ tokenFile: scratchFile(secret('token-file')) })],
  ['a password', 'ERROR', refusing({ username: 'ci', password: secret('password') })],
  [
    'a key that is none',
    'ERROR',
    refusing({ 'client-key-data': base64(secret('key')), 'client-certificate-data': base64('x') }),
  ],
  [
    "a plugin's token",
    'Unknown',
    refusing(
      plugin(
        `echo '{"apiVersion": "client.authentication.k8s.io/v1", "kind": "ExecCredential", "status": {"token": "'$TOKEN'"}}'`,
        [{ name: 'TOKEN', value: secret('plugin') }],
      ),
    ),
  ],
  [
    'the variables of a plugin that fails',
    'cannot use',
    refusing(
      plugin('echo "cannot use $CLIENT_SECRET" >&2; exit 1', [{ name: 'CLIENT_SECRET', value: secret('plugin') }]),
    ),
  ],
  [
    "a proxy's password",
    'proxy',
    async (context) => {
      const { url } = await serve(context, (_, response) => response.writeHead(407).end());
      const cluster = { server: url, 'proxy-url': url.replace('//', `//ci:${secret('proxy')}@`) };
      return { workloads: 'api', timeout: 0, kubeconfig: JSON.stringify(kubeconfigOf(cluster)) };
    },
  ],
  [
    'a kubeconfig that is no YAML',
    'ERROR',
    () => ({
      workloads: 'api',
      kubeconfig: `apiVersion: v1\nusers:\n- user:\n    token: "${secret('broken')}\n  x: [`,
    }),
  ],
  [
    'queries, headers and redirects, of an application that repeats them',
    'after a redirect',
    async (context) => {
      const { url } = await echoing(context);
      return {
        http: `${url}/?token=${secret('query')}#${secret('fragment')}\n${url}/moved`,
        'http-headers': `Authorization: Bearer ${secret('header')}\nCookie: id=${secret('cookie')}`,
        timeout: 0,
      };
    },
  ],
  [
    "a query and a header in a pod's answer and its log",
    'GET /?token=***',
    async (context) => {
      const api = await cluster(context, {
        log: `GET /?token=${secret('query')} ${secret('header')}\n`,
        intercept: ({ path, query, headers }, response) =>
          path.includes('/proxy/') && !sendJson(response, 500, { query, key: headers['x-key'] }),
      });
      const spec = { selector: { app: 'api' }, ports: [{ port: 80, targetPort: 8080 }] };
      api.items.push({
        apiVersion: 'v1',
        kind: 'Service',
        metadata: { name: 'api', namespace: 'shop', uid: 's' },
        spec,
      });
      return {
        ...api.inputs,
        http: `service/api/?token=${secret('query')}`,
        'http-headers': `X-Key: ${secret('header')}`,
      };
    },
  ],
  ...[
    `http://ci:${secret('password')}@127.0.0.1:1/`,
    `"http://ci:${secret('password')}/#@127.0.0.1:1/"`,
    `ci:${secret('password')}@127.0.0.1:1`,
    `http://127.0.0.1:1/ -H "Authorization: ${secret('curl')}"`,
    `["http://127.0.0.1:1/?token=${secret('query')}"`,
  ].map((http) => [`the line ${http}`, 'Line 1 of http', () => ({ http })]),
  [
    'a script that succeeds',
    '"exit_code":0',
    async (context) => ({ ...(await cluster(context)).inputs, run: `KEY=${secret('script')} true` }),
  ],
];

/** By name, all that a person or a later step can read. */
async function outputsFor(context, inputs) {
  const [path, github] = [scratch(), await fakeGitHub(context)];
  const filesOf = (program) => ({ record: path(`${program}.jsonl`), 'output-file': path(`${program}.json`) });
  const { run: script, ...flags } = { ...inputs, ...filesOf('cli'), verbose: true };
  const words = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const cli = await runCli(script ? [...words, '--', 'sh', '-c', script] : words);
  const action = await runAction(
    { ...inputs, ...filesOf('action'), 'commit-status': 'rollout', 'deployment-id': 12 },
    { env: { ...github.env, RUNNER_DEBUG: '1' } },
  );
  expect(github.posted.length).toBeGreaterThan(1);
  const written = (name) => (existsSync(path(name)) ? readFileSync(path(name), 'utf8') : '');
  return {
    "the CLI's report": JSON.stringify(cli.report),
    "the CLI's log": cli.stderr,
    "the CLI's report file": written('cli.json'),
    "the CLI's recording": written('cli.jsonl'),
    // The runner is told what to mask, and prints no such command.
    "the Action's log": action.stdout.replace(/^::add-mask::.*$/gm, '') + action.stderr,
    "the Action's summary": action.summary,
    "the Action's outputs": JSON.stringify(action.outputs),
    "the Action's state": JSON.stringify(action.state),
    "the Action's report": JSON.stringify(action.report),
    "the Action's recording": written('action.jsonl'),
    "the Action's statuses": JSON.stringify(github.posted),
  };
}

function leaksIn(outputs) {
  const found = Object.entries(outputs).map(([name, text]) => [name, text.match(LEAK)?.slice(0, 3)]);
  return Object.fromEntries(found.filter(([, leaks]) => leaks));
}

describe('no output holds a secret from', { timeout: 120_000 }, () => {
  test.for(PLACES)('%s', async ([, words, inputsFor], context) => {
    const outputs = await outputsFor(context, await inputsFor(context));
    for (const program of ['CLI', 'Action']) expect(outputs[`the ${program}'s report`]).toMatch(words);
    expect(leaksIn(outputs)).toEqual({});
  });

  test('the last lines of a script that fails, but for the log and the summary', async (context) => {
    const run = `KEY=${secret('script')}; echo ${secret('printed')}; echo ${secret('printed')} >&2; exit 3`;
    const outputs = await outputsFor(context, { ...(await cluster(context)).inputs, run });
    expect(Object.keys(leaksIn(outputs))).toEqual(["the CLI's log", "the Action's log", "the Action's summary"]);
    expect(JSON.stringify(outputs)).not.toContain(secret('script'));
  });
});
