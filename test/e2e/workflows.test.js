// Real workflows, run by act.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { describe, expect, test } from 'vitest';
import { clusterFile } from '../cluster/api.js';
import { pushImage } from '../cluster/registry.js';
import { NEVER_READY } from '../scenarios/pods.js';
import { fakeGitHub } from '../support/fake-github.js';
import { HOSTILE_SCRIPT } from '../support/hostile.js';
import { ROOT, run, scratch } from '../support/programs.js';
import { Stage } from './stage.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

/** Runs a workflow in a repository that holds nothing else but the Action. */
async function act(event, workflow, flags = []) {
  const path = scratch({ 'repository/.github/workflows/test.yml': workflow });
  for (const folder of ['repository', 'action']) {
    for (const name of ['action.yml', 'package.json', 'dist'])
      cpSync(join(ROOT, name), path(`${folder}/${name}`), { recursive: true });
  }
  const commit = 'git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm test';
  await run('sh', ['-c', `${commit} && git remote add origin https://github.com/acme/shop`], {
    cwd: path('repository'),
  });
  const offline = [
    '-P',
    'ubuntu-latest=-self-hosted',
    '--no-cache-server',
    '--action-offline-mode',
    '--container-daemon-socket',
    '-',
  ];
  const { code, stdout, stderr } = await run(
    'act',
    [event, ...offline, '--json', '--local-repository', `OWNER/kube-rollcall@v1=${path('action')}`, ...flags],
    {
      cwd: path('repository'),
      env: { HOME: path(), KUBECONFIG: clusterFile('kubeconfig'), ACT_DISABLE_VERSION_CHECK: '1' },
    },
  );
  const entries = (stdout + stderr).split('\n').flatMap((line) => (line.startsWith('{') ? [JSON.parse(line)] : []));
  const commands = (name) => entries.filter(({ command }) => command === name);
  const log = entries.map(({ msg }) => msg.trimEnd()).join('\n');
  if (process.env.SHOW) console.log(log);
  return { code, log, commands, summaries: commands('summary').map(({ content }) => content) };
}

const secretFor = (namespace) => [
  '--secret',
  `KUBECONFIG=${readFileSync(clusterFile('kubeconfig'), 'utf8').replace('user: admin }', `user: admin, namespace: ${namespace} }`)}`,
];

describe.runIf(existsSync(join(process.env.TEST_CLUSTER_BIN ?? '', 'act'))).concurrent('under act', () => {
  test("the project's own workflow gets a PASS, a TIMEOUT and a FAIL, each with a summary", async () => {
    for (const tag of ['1.36', '1.37']) await pushImage(`library/busybox:${tag}`);
    const { code, log, summaries } = await act('workflow_dispatch', read('.github/workflows/live.yml'));
    expect(code, log).toBe(0);
    expect(summaries.map((summary) => /[A-Z]{4,}/.exec(summary)[0]).sort()).toEqual(['FAIL', 'PASS', 'TIMEOUT']);
  });

  test("the dispatch example, with blank fields, shows a pod's last lines as text and posts its status", async (context) => {
    const s = await new Stage('dispatch').open();
    await s.upgrade(s.container('api:v2', { script: HOSTILE_SCRIPT, readinessProbe: NEVER_READY }));
    const github = await fakeGitHub(context);
    const { code, log, summaries, commands } = await act('workflow_dispatch', read('docs/examples/dispatch.yml'), [
      ...['manifest=api=v2', 'anchor=', 'namespace=', 'timeout='].flatMap((input) => ['--input', input]),
      ...['--secret', 'GITHUB_TOKEN=job-token', '--env', `GITHUB_API_URL=${github.env.GITHUB_API_URL}`],
      ...secretFor(s.namespace),
    ]);
    expect([code, github.states()], log).toEqual([1, ['pending', 'failure']]);
    for (const text of [log, summaries[0]]) expect(text).toContain('forged annotation');
    expect(commands('error')).toHaveLength(1);
    expect(commands('set-output').filter(({ name }) => name === 'status')).toMatchObject([{ arg: 'FAIL' }]);
  });

  test("the README's step passes, and the deploy example then rolls a broken version back", async () => {
    const s = await new Stage('production', 'acme').open();
    await s.apply(s.deployment('api', 'api:v2'), s.deployment('web', 'web:v8'));
    const steps = load(/```yaml\n([\s\S]*?)```/.exec(read('README.md'))[1]);
    const passed = await act('push', { on: 'push', jobs: { verify: { 'runs-on': 'ubuntu-latest', steps } } });
    expect([passed.code, passed.log]).toEqual([0, expect.stringContaining('PASS: 2 components verified')]);

    const example = read('docs/examples/deploy-and-roll-back.yml').replace(
      'anchor: shop',
      '$&\n          fail-fast-grace: 2',
    );
    const failed = await act('push', example, secretFor(s.namespace));
    expect([failed.code, failed.log]).toEqual([1, expect.stringContaining('image-missing')]);
    expect(await s.kubectl('get', 'deploy/api', '-o', 'jsonpath={..image}')).toMatch(/api:v2$/);
  });
});
