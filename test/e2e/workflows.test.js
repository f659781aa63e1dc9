// Real workflows, run by act.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { dump, load } from 'js-yaml';
import { describe, expect, test } from 'vitest';
import { clusterFile } from '../cluster/api.js';
import { pushImage } from '../cluster/registry.js';
import { NEVER_READY } from '../scenarios/pods.js';
import { CHART, container, LAST_WORDS } from '../support/chart.js';
import { fakeGitHub } from '../support/fake-github.js';
import { hasHelm, helmUpgrade } from '../support/helm.js';
import { HOSTILE_SCRIPT } from '../support/hostile.js';
import { ROOT, run, scratch } from '../support/programs.js';
import { sendJson, serve } from '../support/server.js';
import { Stage } from './stage.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

/** Runs a workflow in a repository that holds nothing else but the Action and a chart. */
async function act(event, workflow, flags = [], { kubeconfig = clusterFile('kubeconfig'), more, meanwhile } = {}) {
  const files = Object.entries({ ...CHART, ...more, '.github/workflows/test.yml': workflow });
  const path = scratch(Object.fromEntries(files.map(([name, content]) => [`repository/${name}`, content])));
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
  const running = run(
    'act',
    [event, ...offline, '--json', '--local-repository', `OWNER/kube-rollcall@v1=${path('action')}`, ...flags],
    {
      cwd: path('repository'),
      env: { HOME: path(), KUBECONFIG: kubeconfig ?? undefined, ACT_DISABLE_VERSION_CHECK: '1' },
    },
  );
  await meanwhile?.(running.child);
  const { code, stdout, stderr } = await running;
  const entries = (stdout + stderr).split('\n').flatMap((line) => (line.startsWith('{') ? [JSON.parse(line)] : []));
  const commands = (name) => entries.filter(({ command }) => command === name);
  const log = entries.map(({ msg }) => msg.trimEnd()).join('\n');
  if (process.env.SHOW) console.log(log);
  const outputs = Object.fromEntries(commands('set-output').map(({ name, arg }) => [name, arg]));
  return { code, log, commands, outputs, summaries: commands('summary').map(({ content }) => content) };
}

const secretFor = (namespace) => [
  '--secret',
  `KUBECONFIG=${readFileSync(clusterFile('kubeconfig'), 'utf8').replace('user: admin }', `user: admin, namespace: ${namespace} }`)}`,
];

/** One of docs/examples, with other values in its `env` and further inputs for the Action. */
function example(name, env, inputs) {
  const workflow = load(read(`docs/examples/${name}.yml`));
  const [{ steps }] = Object.values(workflow.jobs);
  const action = steps.find(({ uses }) => uses?.startsWith('OWNER/'));
  Object.assign(workflow.env, env);
  Object.assign(action.with, inputs);
  return { workflow, steps, action };
}

/** Runs an example that deploys api:v2. Unless it `deploys`, that step does nothing. */
async function deploy(s, name, deploys, edit) {
  await s.push('api:v2');
  const parts = example(name, { NAMESPACE: s.namespace, IMAGE: s.image('api:v2') }, { timeout: deploys ? 150 : 5 });
  const step = parts.steps.find((each) => each.name === 'Deploy');
  if (!deploys) step.run = 'true';
  edit?.({ ...parts, step });
  return act('push', parts.workflow, secretFor(s.namespace));
}

/** Runs an example that wraps its deploy. Only its secret leads to the cluster. */
async function wrapped(s, name, image, { env, inputs, flags = [], files, meanwhile } = {}) {
  await s.push(image);
  const { workflow } = example(name, { NAMESPACE: s.namespace, IMAGE: s.image(image), ...env }, inputs);
  return act('push', workflow, [...secretFor('default'), ...flags], { kubeconfig: null, more: files, meanwhile });
}

/** The headline of the summary, and its first paragraph. */
const leadOf = ({ summaries }) => summaries[0].split('</p>')[0];

const isInstalled = (tool) => existsSync(join(process.env.TEST_CLUSTER_BIN ?? '', tool));

/** The overlay that the kustomize examples name. It gives the image `api` a tag. */
function overlay(s, newTag) {
  return {
    'base/api.yaml': s.deployment('api', container('api')),
    'base/kustomization.yaml': { resources: ['api.yaml'] },
    'overlays/production/kustomization.yaml': {
      resources: ['../../base'],
      images: [{ name: 'api', newName: s.image('api'), newTag }],
    },
  };
}

/** A kubeconfig for an account that can deploy with Helm, and has the shipped Role, in these namespaces and nowhere else. */
async function accountIn(first, ...others) {
  const role = load(read('docs/role.yaml'));
  role.rules.push({ apiGroups: ['', 'apps'], resources: ['secrets', 'deployments'], verbs: ['*'] });
  const kubeconfig = await first.accountWith(role);
  const name = await first.kubectl('get', 'rolebindings', '-o', 'jsonpath={..subjects[0].name}');
  for (const other of others) {
    await other.apply({ ...role, metadata: { name } });
    await other.kubectl('create', 'rolebinding', name, `--role=${name}`, `--serviceaccount=${first.namespace}:${name}`);
  }
  return readFileSync(kubeconfig, 'utf8');
}

const DEPLOYED = [0, 'PASS', ''];
const IMPATIENT = { 'fail-fast-grace': 2, 'restart-threshold': 1 };

function expectEnd({ code, outputs, log }, wanted) {
  expect([code, outputs.status, outputs.cause], log).toEqual(wanted);
}

describe.runIf(isInstalled('act')).concurrent('under act', () => {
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

  test("the README's steps pass, and the deploy example then rolls a broken version back", async () => {
    const s = await new Stage('production', 'acme').open();
    await s.push('api:v2');
    // The first step installs api with Helm. Without Helm, only the second is played.
    await s.apply(s.deployment('web', 'web:v8'), ...(hasHelm ? [] : [s.deployment('api', 'api:v2')]));
    const steps = [...read('README.md').matchAll(/```yaml\n([\s\S]*?)```/g)]
      .flatMap(([, text]) => load(text))
      .filter((step) => hasHelm || !step.with.run);
    const job = { 'runs-on': 'ubuntu-latest', steps: [{ uses: 'actions/checkout@v6' }, ...steps] };
    const more = { 'chart/values.yaml': { image: s.image('api:v2') } };
    const passed = await act('push', { on: 'push', jobs: { verify: job } }, [], { more });
    expect([passed.code, passed.summaries], passed.log).toEqual([0, steps.map(() => expect.stringMatching(/^.*PASS/))]);
    expect(passed.summaries.at(-1)).toContain('2 components verified');

    const example = read('docs/examples/deploy-and-roll-back.yml').replace(
      'anchor: shop',
      '$&\n          fail-fast-grace: 2',
    );
    const failed = await act('push', example, secretFor(s.namespace));
    expect([failed.code, failed.log]).toEqual([1, expect.stringContaining('image-missing')]);
    expect(await s.kubectl('get', 'deploy/api', '-o', 'jsonpath={..image}')).toMatch(/api:v2$/);
  });

  test('the set-image example passes only where the image was set', async () => {
    const s = await new Stage('set-image').open();
    await s.settle(s.deployment('api', 'api:v1'));
    expectEnd(await deploy(s, 'set-image', false), [1, 'TIMEOUT', 'version-mismatch']);
    expectEnd(await deploy(s, 'set-image', true), DEPLOYED);
  });

  test.for(['remote', 'local'])('since: job, with a %s Action, passes only after a restart', async (place) => {
    const s = await new Stage(`restart-${place}`).open();
    await s.settle(s.deployment('api', 'api:v1'));
    // Both the pod's time and the cluster's clock are known only to the second.
    await s.pause(2);
    const restarting =
      (deploys) =>
      ({ steps, action, step }) => {
        // The new pod is then older than the Action's own step.
        step.run = `${deploys ? 'kubectl rollout restart deployment/api' : 'true'} && sleep 3`;
        Object.assign(action.with, { images: '', workloads: 'deployment/api', since: 'job' });
        if (place === 'remote') return;
        steps.unshift({ uses: 'actions/checkout@v6' });
        action.uses = './';
      };
    expectEnd(await deploy(s, 'set-image', false, restarting(false)), [1, 'TIMEOUT', 'pods-too-old']);
    expectEnd(await deploy(s, 'set-image', true, restarting(true)), DEPLOYED);
  });

  test('the restart example waits for the new pod', async () => {
    const s = await new Stage('restart-example').open();
    await s.settle(s.deployment('api', 'api:v1'));
    const [before] = await s.pods();
    const ended = await wrapped(s, 'restart', 'api:v1');
    expectEnd(ended, DEPLOYED);
    expect(ended.summaries[0]).toContain('restarted');
    const running = (await s.pods()).filter(({ status }) => status.phase === 'Running');
    expect(running.map(({ metadata }) => metadata.uid === before.metadata.uid)).toEqual([false]);
  });

  test.runIf(hasHelm)('the Helm example judges its release, and nothing else', async () => {
    const s = await new Stage('helm-example').open();
    await s.apply(s.deployment('bystander', s.container('web:v1', { readinessProbe: NEVER_READY }), { replicas: 1 }));
    const ended = await wrapped(s, 'helm', 'api:v2');
    expectEnd(ended, DEPLOYED);
    expect(JSON.parse(ended.outputs.report).workloads).toMatchObject([{ name: 'api', ready: 1 }]);
  });

  test.runIf(hasHelm)("the Helm rollback example ends with rolled-back, and keeps the crash's last words", async () => {
    const s = await new Stage('helm-rollback').open();
    await helmUpgrade(s, 'api:v1', '--wait');
    const ended = await wrapped(s, 'helm-rollback', 'api:broken', { env: { HELM_WAIT: '40s' } });
    expectEnd(ended, [1, 'FAIL', 'rolled-back']);
    for (const text of ['exit code 1', LAST_WORDS]) expect(leadOf(ended)).toContain(text);
    expect(ended.log).toContain('has been rolled back');
    expect(await s.kubectl('get', 'deploy/api', '-o', 'jsonpath={..image}')).toBe(s.image('api:v1'));
  });

  test.runIf(hasHelm)('the Helm example gives the last words of a failed hook that Helm has removed', async () => {
    const s = await new Stage('helm-hook').open();
    await helmUpgrade(s, 'api:v1', '--wait');
    const annotations = { 'helm.sh/hook': 'pre-upgrade', 'helm.sh/hook-delete-policy': 'hook-failed' };
    const migration = s.container('api:v2', { script: 'echo the column exists; exit 1' });
    const hook = s.workload('Job', 'migrate', migration, { metadata: { annotations }, backoffLimit: 0 });
    const ended = await wrapped(s, 'helm', 'api:v2', { files: { 'chart/templates/hook.yaml': hook } });
    expect([ended.code, ended.outputs.status], ended.log).toEqual([1, 'FAIL']);
    for (const text of ['Job/migrate', 'the column exists']) expect(leadOf(ended)).toContain(text);
    expect(await s.kubectl('get', 'jobs', '-o', 'name')).toBe('');
  });

  test.runIf(hasHelm)('a cancellation reaches Helm, which rolls back, and the status is settled', async (context) => {
    const s = await new Stage('helm-cancelled').open();
    await helmUpgrade(s, 'api:v1', '--wait');
    const github = await fakeGitHub(context);
    const { log } = await wrapped(s, 'helm-rollback', 'api:broken', {
      inputs: { 'commit-status': 'rollout' },
      flags: ['--secret', 'GITHUB_TOKEN=job-token', '--env', `GITHUB_API_URL=${github.env.GITHUB_API_URL}`],
      async meanwhile(child) {
        await s.until((pods) => pods.length > 1);
        child.kill('SIGINT');
      },
    });
    const records = await s.kubectl('get', 'secrets', '-l', 'owner=helm', '-o', 'jsonpath={..labels.status}');
    expect(records, log).toBe('superseded failed deployed');
    expect(github.states(), log).toEqual(['pending', 'error']);
  });

  test.runIf(isInstalled('kustomize'))(
    'the kustomize example passes, and fails a missing image at each try',
    async () => {
      const s = await new Stage('kustomize-example').open();
      const play = (image) =>
        wrapped(s, 'kustomize', 'api:v2', {
          env: { IMAGE: s.image(image) },
          inputs: IMPATIENT,
          files: overlay(s, 'v1'),
        });
      const passed = await play('api:v2');
      expectEnd(passed, DEPLOYED);
      expect(JSON.parse(passed.outputs.report).workloads).toMatchObject([{ namespace: s.namespace, name: 'api' }]);

      // The second try changes nothing.
      for (const failed of [await play('api:absent'), await play('api:absent')])
        expectEnd(failed, [1, 'FAIL', 'image-missing']);
    },
  );

  test.runIf(hasHelm && isInstalled('helmfile'))(
    'the helmfile example needs only a Role in each namespace',
    async () => {
      const stages = [await new Stage('helmfile-shop').open(), await new Stage('helmfile-billing').open()];
      const [shop, billing] = stages;
      await Promise.all([shop.push('api:v2'), billing.push('api:v2'), shop.push('api:v3')]);
      const releases = stages.map((s) => ({
        name: s.namespace,
        namespace: s.namespace,
        chart: './chart',
        createNamespace: false,
        values: [{ image: s.image('api:{{ requiredEnv `TAG` }}') }],
      }));
      const more = {
        'helmfile.yaml.gotmpl': `environments:\n  production: {}\n---\n${dump({ releases }, { lineWidth: -1 })}`,
      };
      const secret = ['--secret', `KUBECONFIG=${await accountIn(shop, billing)}`];
      const play = (TAG) => {
        const { workflow, steps } = example(
          'helmfile',
          { TAG, NAMESPACES: 'helmfile-shop, helmfile-billing' },
          IMPATIENT,
        );
        // The test cluster has helmfile already, and no way out to fetch it.
        steps.find(({ name }) => name === 'Install helmfile').run = 'helmfile --version';
        return act('push', workflow, secret, { kubeconfig: null, more });
      };

      const passed = await play('v2');
      expectEnd(passed, DEPLOYED);
      const { workloads, findings } = JSON.parse(passed.outputs.report);
      expect(workloads.map(({ namespace }) => namespace).sort()).toEqual(['helmfile-billing', 'helmfile-shop']);
      expect(findings.filter(({ severity }) => severity !== 'info')).toEqual([]);
      // Only the first namespace has an image v3. The second try changes no workload.
      for (const failed of [await play('v3'), await play('v3')]) {
        expectEnd(failed, [1, 'FAIL', 'image-missing']);
        expect(JSON.parse(failed.outputs.report).findings[0].object.namespace).toBe('helmfile-billing');
      }
    },
  );

  test('the GitOps example needs no kubeconfig, and passes only once every answer is of the new build', async (context) => {
    const rollout = ['old', 'old', 'new', 'old', 'new', 'new', 'old'];
    const answers = [];
    const site = await serve(context, (_, response) => {
      answers.push(rollout[answers.length] ?? 'new');
      sendJson(response, 200, { commit: answers.at(-1) });
    });
    const { workflow } = example('gitops-url', { SITE: site.url, COMMIT: 'new' }, { timeout: 150 });
    expectEnd(await act('push', workflow, [], { kubeconfig: null }), DEPLOYED);
    expect(answers.slice(0, rollout.length + 3)).toEqual([...rollout, 'new', 'new', 'new']);
  });
});

test("the guide's commands for an overlay pass a healthy deploy, and fail a broken one", async () => {
  const s = await new Stage('guide-overlay').open();
  await s.push('api:v2');
  const scripts = [...read('docs/guide.md').matchAll(/```sh\n([\s\S]*?)```/g)]
    .map(([, script]) => script.replaceAll('-n production', `-n ${s.namespace}`))
    .filter((script) => script.includes('kube-rollcall') && script.includes('overlays/production'));
  expect(scripts).not.toEqual([]);
  const bin = scratch({
    'kube-rollcall': `#!/bin/sh\nexec ${process.execPath} ${ROOT}/dist/cli.js --fail-fast-grace 2 "$@"`,
  })();
  const env = { PATH: `${bin}:${process.env.PATH}`, KUBECONFIG: clusterFile('kubeconfig') };
  for (const [tag, exitCode, words] of [
    ['v2', 0, 'PASS'],
    ['absent', 1, 'image-missing'],
  ]) {
    const cwd = scratch(overlay(s, tag))();
    await s.kubectl('apply', '-k', join(cwd, 'overlays/production'));
    for (const script of scripts) {
      const { code, stdout, stderr } = await run('bash', ['-ec', script], { cwd, env });
      expect([code, stdout + stderr], script).toEqual([exitCode, expect.stringContaining(words)]);
    }
  }
});
