// The kubeconfig that the deploy command is given.
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { KubeConfig } from '@kubernetes/client-node';
import { describe, expect, test } from 'vitest';
import { fakeGitHub } from '../support/fake-github.js';
import { fakeIssuer, ID_TOKENS } from '../support/fake-issuer.js';
import { eventually, ROOT, run, runAction, runCli, scratch, scratchFile } from '../support/programs.js';
import { stateVariables } from '../support/runner.js';
import { deployment } from './support.js';

const OTHER_SERVER = 'http://127.0.0.1:1';

const configWith = (server, current, users = []) => ({
  'current-context': current,
  clusters: [
    { name: 'watched', cluster: { server } },
    { name: 'other', cluster: { server: OTHER_SERVER } },
  ],
  users,
  contexts: [
    { name: 'watched', context: { cluster: 'watched', namespace: 'shop' } },
    { name: 'alias', context: { cluster: 'watched' } },
    { name: 'other', context: { cluster: 'other' } },
  ],
});

/** Runs a command that only notes its environment and the text of its kubeconfig. */
async function givenTo(verify, inputs, env = {}) {
  const given = {};
  const look = ({ env }) => {
    given.env = env;
    if (env.KUBECONFIG)
      Object.assign(given, { text: readFileSync(env.KUBECONFIG, 'utf8'), mode: statSync(env.KUBECONFIG).mode });
  };
  const report = await verify({ run: look, ...inputs }, { command: { env } });
  return { ...given, report };
}

describe.concurrent('KUBECONFIG', () => {
  test("is the user's own file, if that selects the watched context", async (context) => {
    const { api, verify } = await deployment(context);
    const file = scratchFile(configWith(api.url, 'watched'));
    const { env } = await givenTo(verify, { kubeconfig: relative('.', file), context: 'watched' });
    expect([env.KUBECONFIG, env.KUBE_CONFIG_PATH, existsSync(file)]).toEqual([file, file, true]);
  });

  test.for(['path', 'content', 'list'])('is else one private file, given a %s', async (form, context) => {
    const { api, verify } = await deployment(context);
    const config = configWith(api.url, 'other');
    const { contexts, ...rest } = config;
    const path = scratch({ config, first: { contexts, 'current-context': 'watched' }, second: rest });
    const forms = {
      path: path('config'),
      content: JSON.stringify(config),
      list: path('first') + delimiter + path('second'),
    };
    const { env, text, mode, report } = await givenTo(verify, { kubeconfig: forms[form], context: 'watched' });
    const client = new KubeConfig();
    client.loadFromString(text);
    expect([report.status, client.getCurrentCluster().server, client.contexts.length]).toEqual(['PASS', api.url, 3]);
    expect([env.KUBE_CONFIG_PATH, mode & 0o077, existsSync(env.KUBECONFIG)]).toEqual([env.KUBECONFIG, 0, false]);
    expect(JSON.parse(readFileSync(path('config'), 'utf8'))).toEqual(config);
  });

  test('is a copy of a pipe, which can be read only once', async (context) => {
    const { api } = await deployment(context);
    const script = `"$0" "$1" --kubeconfig <(cat "$2") --min-uptime 0 --workloads api --run 'cat "$KUBECONFIG"'`;
    const words = [process.execPath, join(ROOT, 'dist/cli.js'), scratchFile(configWith(api.url, 'watched'))];
    const { code, stderr } = await run('bash', ['-c', script, ...words]);
    expect([code, stderr]).toEqual([0, expect.stringContaining('"current-context": "watched"')]);
  });

  test('has absolute paths in the copy, and every other field as it was', async (context) => {
    const { api, verify } = await deployment(context);
    const userAt = (path) => ({
      'client-key': path('key.pem'),
      exec: { command: path('bin/login'), args: ['a'] },
      'auth-provider': { name: 'oidc', config: { 'client-id': 'ci' } },
      extensions: [{ name: 'tool', extension: { on: true } }],
    });
    const path = scratch({ config: configWith(api.url, 'other', [{ name: 'me', user: userAt(String) }]) });
    const { text } = await givenTo(verify, { kubeconfig: path('config'), context: 'watched' });
    expect(JSON.parse(text).users).toEqual([{ name: 'me', user: userAt(path) }]);
  });

  test("leaves Terraform's variable alone where it is set", async (context) => {
    const { verify } = await deployment(context);
    expect((await givenTo(verify, {}, { KUBE_CONFIG_PATH: 'mine' })).env.KUBE_CONFIG_PATH).toBe('mine');
  });

  test('is left alone without a connection input', async (context) => {
    const { api } = await deployment(context);
    const KUBECONFIG = scratchFile(configWith(api.url, 'watched')) + delimiter + scratchFile({});
    const inputs = { workloads: 'api', 'min-uptime': 0, run: 'echo "<$KUBECONFIG><$KUBE_CONFIG_PATH>"' };
    expect((await runCli(inputs, { env: { KUBECONFIG } })).stderr).toContain(`<${KUBECONFIG}><>`);
  });

  test('is an ERROR, also in a replay, where it is left pointing at another server', async (context) => {
    const { api, verify, path } = await deployment(context);
    const run = `cp ${scratchFile(configWith(api.url, 'other'))} "$KUBECONFIG"`;
    const kubeconfig = JSON.stringify(configWith(api.url, 'watched'));
    for (const inputs of [{ run, kubeconfig, record: path('recording') }, { replay: path('recording') }]) {
      const { status, findings, command } = await verify(inputs);
      expect([status, command.exit_code]).toEqual(['ERROR', 0]);
      expect(findings[0].message).toContain(`another server, ${OTHER_SERVER},`);
    }
  });
});

describe.concurrent('a variable that picks a cluster', () => {
  test.for([
    ['HELM_KUBECONTEXT', 'other'],
    ['HELMFILE_KUBE_CONTEXT', 'other'],
    ['K8S_AUTH_CONTEXT', 'other'],
    ['HELM_KUBEAPISERVER', 'https://me:hunter2@127.0.0.1:1/'],
  ])('is an ERROR before anything runs, where %s leads elsewhere', async ([name, value], context) => {
    const { api, path } = await deployment(context);
    const env = { KUBECONFIG: scratchFile(configWith(api.url, 'watched')), [name]: value };
    const [finding] = (await runCli({ run: `touch ${path('ran')}` }, { env })).report.findings;
    expect([finding.code, existsSync(path('ran'))]).toEqual(['kubeconfig-invalid', false]);
    expect(finding.message).toMatch(new RegExp(`^${name} .* server 127.0.0.1:1, .* Nothing was run`));
  });

  test('may lead to the watched server, or nowhere', async (context) => {
    const { api, verify } = await deployment(context);
    const given = {
      HELM_KUBECONTEXT: 'watched',
      HELMFILE_KUBE_CONTEXT: 'alias',
      K8S_AUTH_CONTEXT: 'unknown',
      HELM_KUBEAPISERVER: `${api.url}/`,
    };
    const { env, report } = await givenTo(verify, { kubeconfig: scratchFile(configWith(api.url, 'watched')) }, given);
    expect([report.status, env]).toMatchObject(['PASS', given]);
  });
});

describe.concurrent('refreshed OIDC tokens', () => {
  const OLD = { 'id-token': ID_TOKENS.expired, 'refresh-token': 'first' };
  const NEW = { 'id-token': ID_TOKENS.fresh, 'refresh-token': 'second' };
  const tokensIn = (text) => JSON.parse(text).users[0].user['auth-provider'].config;

  async function oidcDeployment(context, tokens) {
    const { api, verify } = await deployment(context, { tls: {} });
    const config = JSON.parse(api.kubeconfig((await fakeIssuer(context)).user(tokens)));
    return { verify, content: JSON.stringify({ ...config, 'current-context': 'other' }) };
  }

  test("reach the command and the user's file, where we refreshed them", async (context) => {
    const { verify, content } = await oidcDeployment(context, OLD);
    const kubeconfig = scratchFile(content);
    const { text } = await givenTo(verify, { kubeconfig, context: 'test' });
    expect([text, readFileSync(kubeconfig, 'utf8')].map(tokensIn)).toMatchObject([NEW, NEW]);
  });

  test('reach the command also from a kubeconfig that was given as content', async (context) => {
    const { verify, content } = await oidcDeployment(context, OLD);
    expect(tokensIn((await givenTo(verify, { kubeconfig: content, context: 'test' })).text)).toMatchObject(NEW);
  });

  test("reach the user's file, where the command refreshed them in its copy", async (context) => {
    const { verify, content } = await oidcDeployment(context, { ...OLD, 'id-token': ID_TOKENS.valid });
    const refreshed = (text) => text.replace(ID_TOKENS.valid, ID_TOKENS.fresh).replace('"first"', '"second"');
    const run = ({ env }) => writeFileSync(env.KUBECONFIG, refreshed(readFileSync(env.KUBECONFIG, 'utf8')));
    const kubeconfig = scratchFile(content);
    await verify({ run, kubeconfig, context: 'test' });
    expect(readFileSync(kubeconfig, 'utf8')).toBe(refreshed(content));
  });
});

describe.concurrent('the private file', () => {
  /** Its command notes where its kubeconfig is, and is then held. */
  async function heldDeployment(context) {
    const { api, held, started, release, path } = await deployment(context);
    context.onTestFinished(release);
    // Without the trap, bash ignores SIGQUIT, and goes on if it happens to have no child at that moment.
    const inputs = { ...api.inputs, run: `trap exit QUIT; printf %s "$KUBECONFIG" > ${path('where')}; ${held}` };
    const file = async () => (await started()) && readFileSync(path('where'), 'utf8');
    return { inputs, file };
  }

  test.for(['SIGINT', 'SIGTERM', 'SIGQUIT', 'SIGALRM'])('is removed when the CLI gets %s', async (signal, context) => {
    const { inputs, file } = await heldDeployment(context);
    const running = runCli(inputs, { cwd: scratch()() });
    expect(existsSync(await file())).toBe(true);
    running.child.kill(signal);
    await running;
    expect(existsSync(await file())).toBe(false);
  });

  test.for([
    ['is terminated', ''],
    ['exits', "process.on('SIGTERM', () => process.exit(1));"],
    ['throws', "process.on('SIGTERM', () => { throw new Error('a bug'); });"],
  ])("is removed when the library's host %s", async ([, prelude], context) => {
    const { inputs, file } = await heldDeployment(context);
    const library = pathToFileURL(join(ROOT, 'dist/index.js'));
    const host = `${prelude} await (await import('${library}')).verify(${JSON.stringify(inputs)});`;
    const running = run(process.execPath, [scratchFile(host, 'host.mjs')]);
    expect(existsSync(await file())).toBe(true);
    running.child.kill('SIGTERM');
    await running;
    expect(existsSync(await file())).toBe(false);
  });

  test('is removed by the post step, where the step was killed', async (context) => {
    const { inputs, file } = await heldDeployment(context);
    const running = runAction(inputs);
    await file();
    running.child.kill('SIGKILL');
    const { state } = await running;
    expect(existsSync(await file())).toBe(true);
    await runAction({}, { entry: 'post.js', env: stateVariables(state) });
    expect(existsSync(await file())).toBe(false);
  });

  test('is removed by the post step, where a cancelled command went on and the status is settled', async (context) => {
    const { inputs, file } = await heldDeployment(context);
    const github = await fakeGitHub(context);
    const running = runAction({ ...inputs, run: `trap '' INT; ${inputs.run}`, 'commit-status': 'rollout' }, github);
    await file();
    await eventually(() => github.posted.length);
    running.child.kill('SIGINT');
    const { state } = await running;
    expect([github.states(), existsSync(await file())]).toEqual([['pending', 'error'], true]);
    expect(JSON.stringify(state)).not.toContain('job-token');
    const { stdout } = await runAction({}, { entry: 'post.js', env: stateVariables(state) });
    expect([stdout, existsSync(await file())]).toEqual([expect.stringContaining('told to stop'), false]);
  });

  test('leaves a child that outlives the run no other cluster to turn to', async (context) => {
    const { api, held, release, path } = await deployment(context);
    const own = scratchFile(configWith(api.url, 'other'));
    const late = `${held}; (cat "$KUBECONFIG" || true; env) > ${path('part')}; mv ${path('part')} ${path('seen')}`;
    const env = { KUBECONFIG: own, KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_MASTER: OTHER_SERVER };
    const { code } = await runCli(
      { context: 'watched', workloads: 'api', 'min-uptime': 0, run: `(${late}) &` },
      { env },
    );
    release();
    const seen = await eventually(() => existsSync(path('seen')) && readFileSync(path('seen'), 'utf8'));
    expect([code, seen]).toEqual([0, expect.stringMatching(/^KUBECONFIG=./m)]);
    for (const way of [own, 'current-context', 'KUBERNETES_']) expect(seen).not.toContain(way);
  });
});
