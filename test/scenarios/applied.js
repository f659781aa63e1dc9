// The deploy is what the command applied: all of it, and nothing that others did meanwhile.

import { expect } from 'vitest';
import { kubectl as kubectlOn } from '../cluster/api.js';
import { chartOf, helm, hook, release } from '../support/helm.js';
import { eventually, scratch, scratchFile } from '../support/programs.js';
import { neverSays } from './checks.js';
import { api, apply, broken, brokenV2, crashLoop, job, kubectl, upgrade, v1, withWorker, wraps } from './command.js';
import { crashing, readyAfter, render } from './pods.js';

const withHelm = (ends, before, script, more) => wraps(ends, before, script, { needs: 'helm', ...more });
const shopV1 = (s) => release(s, [api(s, 'api:v1')]);
const judges =
  (...names) =>
  ({ workloads }) =>
    expect(workloads.map(({ name }) => name)).toEqual(names);

const withOther = (first) => async (s) => {
  await s.open(`${s.namespace}-b`);
  await first(s);
};
const inOther = (script) => script.replaceAll('"$NAMESPACE"', '"$NAMESPACE-b"');
/** The words of a script that is in a file of its own cannot be read. */
const inFile = (script) => `sh ${scratch({ 'deploy.sh': script })('deploy.sh')}`;
const placedInOther = (s, object) => ({ ...object, metadata: { ...object.metadata, namespace: `${s.namespace}-b` } });
const asInstallHook = (object) => ({
  ...object,
  metadata: { ...object.metadata, annotations: { 'helm.sh/hook': 'pre-install' } },
});
const database = (version) => ({
  apiVersion: 'pods.example.com/v1',
  kind: 'PodDatabase',
  metadata: { name: 'db' },
  spec: { version },
});
const DATABASE_TYPE = {
  apiVersion: 'apiextensions.k8s.io/v1',
  kind: 'CustomResourceDefinition',
  metadata: { name: 'poddatabases.pods.example.com' },
  spec: {
    group: 'pods.example.com',
    scope: 'Namespaced',
    names: { kind: 'PodDatabase', plural: 'poddatabases' },
    versions: [
      {
        name: 'v1',
        served: true,
        storage: true,
        subresources: { status: {} },
        schema: { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } },
      },
    ],
  },
};
const slowApi = (s) => api(s, 'api:v2', readyAfter(12));
const rolledOut = kubectl('rollout status deployment/api');
const newPodExists = (s, before) => s.until((pods) => pods.length > before);

export default {
  'red-job-is-run-again': wraps(
    'FAIL container-crashing',
    async (s) => {
      await s.settle(s.deployment('web', 'web:v2'));
      await brokenV2(s);
    },
    (s) => `${apply(broken(s), s.deployment('web', 'web:v2'))} && ${kubectl('rollout restart deploy/web')}`,
    { core: true, says: ['no settings'], check: judges('api', 'web') },
  ),
  'green-job-is-run-again': wraps(
    'PASS nothing-changed',
    crashLoop(async (s) => {
      await s.apply(broken(s, 'blog'));
      await v1(s);
    }),
    (s) => apply(api(s, 'api:v1')),
    { inputs: { strict: true }, check: judges('api') },
  ),
  'release-is-deployed-again': withHelm('PASS nothing-changed', shopV1, (s) => upgrade([api(s, 'api:v1')]), {
    inputs: { strict: true },
  }),
  'moving-tag-is-applied-again': wraps(
    'PASS nothing-changed',
    (s) => s.settle(api(s, 'api:latest')),
    (s) => apply(api(s, 'api:latest')),
    { says: ['pulled earlier', 'kubectl rollout restart deployment/api'] },
  ),
  'moving-tag-is-applied-again-under-strict': wraps(
    'FAIL nothing-changed',
    (s) => s.settle(api(s, 'api:latest')),
    (s) => apply(api(s, 'api:latest')),
    { inputs: { strict: true, 'fail-fast-grace': 60 }, after: (s) => s.pause(9) },
  ),
  'only-a-label-is-configured': wraps(
    'PASS nothing-changed',
    v1,
    (s) => apply(api(s, 'api:v1', {}, { metadata: { labels: { app: 'api', team: 'shop' } } })),
    { says: ['but no pod template changed'] },
  ),
  'unchanged-workload-warns-under-strict': wraps(
    'PASS job-suspended',
    async (s) => {
      await v1(s);
      await s.apply(s.workload('CronJob', 'report', 'tools:v1', { suspend: true }));
    },
    (s) => apply(api(s, 'api:v2'), s.workload('CronJob', 'report', 'tools:v1', { suspend: true })),
    { inputs: { strict: true }, check: judges('api', 'report') },
  ),
  'parked-workload-gets-an-image': wraps(
    'PASS zero-replicas',
    async (s) => {
      await s.settle(api(s, 'api:v1', {}, { replicas: 0 }));
    },
    (s) => kubectl(`set image deployment/api api=${s.image('api:v2')}`),
    { inputs: { tag: 'v2' } },
  ),

  'required-workload-is-parked': wraps(
    'TIMEOUT zero-replicas',
    (s) => s.settle(api(s, 'api:v1'), s.deployment('worker', 'worker:v1', { replicas: 0 })),
    (s) => apply(api(s, 'api:v1')),
    { inputs: { 'required-workloads': 'worker', timeout: 12 } },
  ),
  'unchanged-namesake-is-broken': wraps(
    'FAIL container-crashing',
    withOther(async (s) => {
      await s.settle(placedInOther(s, api(s, 'api:v1')));
      await crashLoop((each) => each.apply(broken(each)))(s);
    }),
    (s) => {
      const mine = { ...broken(s), metadata: { ...broken(s).metadata, namespace: s.namespace } };
      return `kubectl apply -f ${scratchFile(render(mine, placedInOther(s, api(s, 'api:v2'))))}`;
    },
    { inputs: { namespace: 'unchanged-namesake-is-broken,unchanged-namesake-is-broken-b' } },
  ),
  'broken-hook-workload-is-deployed-again': withHelm(
    'FAIL container-crashing',
    crashLoop((s) => release(s, [api(s, 'api:v1'), asInstallHook(broken(s, 'db'))], { flags: '' })),
    (s) => upgrade([api(s, 'api:v1'), asInstallHook(broken(s, 'db'))]),
    { check: judges('api', 'db') },
  ),
  'release-without-workloads-wakes-an-operator': withHelm(
    'FAIL container-crashing',
    (s) => Promise.all([v1(s), s.push('api:v2')]),
    () => upgrade([{ apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: 'shop' } }]),
    {
      async after(s) {
        await eventually(() => s.kubectl('get', 'serviceaccount/shop', '--ignore-not-found'), 60, 500);
        await s.pause(4);
        await s.patch('deployment/api', { spec: broken(s).spec }, '--field-manager=operator');
      },
    },
  ),
  'helmfile-hook-applies-a-crash': wraps(
    'FAIL container-crashing',
    () => {},
    (s) => {
      const args = ['apply', '-n', s.namespace, '-f', scratchFile(render(broken(s, 'worker')))];
      const hooks = [{ events: ['postsync'], command: 'kubectl', args }];
      const releases = [{ name: 'shop', namespace: s.namespace, chart: chartOf([api(s, 'api:v1')]), hooks }];
      const file = scratch({ 'helmfile.yaml': `releases: ${JSON.stringify(releases)}\n` })('helmfile.yaml');
      return `HELMFILE_UPGRADE_NOTICE_DISABLED=1 helmfile -f ${file} sync`;
    },
    { needs: 'helmfile', check: judges('api', 'worker') },
  ),

  'suspended-job-is-applied-again': wraps(
    'PASS',
    async (s) => {
      await v1(s);
      await s.apply(s.workload('Job', 'restore', 'tools:v1', { suspend: true }));
    },
    (s) => apply(api(s, 'api:v2'), s.workload('Job', 'restore', 'tools:v1', { suspend: true })),
    { check: judges('api') },
  ),
  'operator-owns-a-broken-pod': wraps(
    'FAIL container-crashing',
    async (s) => {
      await kubectlOn(['apply', '-f', '-'], JSON.stringify(DATABASE_TYPE));
      await s.kubectl('wait', '--for=condition=Established', `crd/${DATABASE_TYPE.metadata.name}`, '--timeout=60s');
      await s.apply(database(1));
      const uid = await s.kubectl('get', 'poddatabase/db', '-o', 'jsonpath={.metadata.uid}');
      const { apiVersion, kind } = database(1);
      const metadata = { ownerReferences: [{ apiVersion, kind, name: 'db', uid: uid.trim(), controller: true }] };
      await s.apply(s.workload('Pod', 'db-1', s.container('db:v2', crashing('no settings')), { metadata }));
    },
    () => apply(database(2)),
    { says: ['PodDatabase/db'], check: judges('db-1') },
  ),

  'colleague-upgrades-meanwhile': withHelm(
    'PASS others-broken',
    async (s) => {
      await shopV1(s);
      await release(s, [s.deployment('billing', 'billing:v1')], { name: 'billing' });
    },
    (s) => upgrade([slowApi(s)], '--wait'),
    {
      async after(s) {
        await newPodExists(s, 2);
        await release(s, [broken(s, 'billing')], { name: 'billing', flags: '' });
      },
      says: ['Someone else changed it', 'required-workloads'],
      check: neverSays(/rollback|undo/),
    },
  ),
  'colleague-applies-meanwhile-under-strict': wraps(
    'FAIL others-broken',
    withWorker('worker:v1'),
    (s) => `${apply(slowApi(s))}\n${rolledOut}`,
    {
      inputs: { strict: true },
      async after(s) {
        await newPodExists(s, 2);
        await s.apply(broken(s, 'worker'));
      },
      check: neverSays(/undo/),
    },
  ),
  'controller-changes-a-workload-meanwhile': wraps(
    'FAIL container-crashing',
    withWorker('worker:v1'),
    (s) => `${apply(slowApi(s))}\n${rolledOut}`,
    {
      async after(s) {
        await newPodExists(s, 2);
        await s.patch('deployment/worker', { spec: broken(s, 'worker').spec }, '--field-manager=reloader');
      },
      check: judges('api', 'worker'),
    },
  ),
  'user-starts-a-pod-meanwhile': wraps('PASS', v1, (s) => `${apply(slowApi(s))}\n${rolledOut}`, {
    async after(s) {
      await newPodExists(s, 1);
      await s.apply(s.workload('Pod', 'notebook', 'notebook:v1', { pod: { restartPolicy: 'OnFailure' } }));
    },
    check: judges('api'),
  }),
  'neighbour-shares-an-image': wraps(
    'PASS',
    crashLoop(async (s) => {
      await s.apply(broken(s, 'blog', 'tools:v1'));
      await v1(s);
    }),
    (s) => apply(api(s, 'api:v2'), job(s, 'true')),
    { check: judges('api', 'migrate') },
  ),
  'half-of-the-output-is-hidden': wraps(
    'FAIL container-crashing',
    withWorker('worker:v1'),
    (s) => `${apply(api(s, 'api:v2'))}\n${apply(broken(s, 'worker'))} >/dev/null`,
    { says: ['narrow the run'] },
  ),

  'kubectl-deploys-elsewhere': wraps(
    'FAIL deployed-elsewhere',
    withOther(v1),
    (s) => inOther(apply(api(s, 'api:v2'))),
    {
      says: ['Deployment/api to namespace kubectl-deploys-elsewhere-b'],
    },
  ),
  'script-deploys-elsewhere': wraps(
    'FAIL deployed-elsewhere',
    withOther(v1),
    (s) => inFile(inOther(apply(api(s, 'api:v2')))),
    { says: ['another namespace'] },
  ),
  'helm-deploys-elsewhere': withHelm(
    'FAIL deployed-elsewhere',
    withOther(shopV1),
    (s) => inOther(upgrade([api(s, 'api:v2')])),
    { says: ['the Helm release shop to namespace helm-deploys-elsewhere-b'] },
  ),
  'part-is-deployed-elsewhere': wraps(
    'PASS deployed-elsewhere',
    withOther(v1),
    (s) => `${apply(api(s, 'api:v2'))}\n${inOther(apply(s.deployment('worker', 'worker:v2')))}`,
    { inputs: { strict: true }, says: ['Deployment/worker'] },
  ),
  'only-the-words-name-the-namespace': wraps('FAIL container-crashing', v1, (s) => apply(broken(s)), {
    inputs: { namespace: '' },
    check: ({ namespace }) => expect(namespace).toBe('only-the-words-name-the-namespace'),
  }),
  'only-helm-names-the-namespace': withHelm(
    'FAIL container-crashing',
    () => {},
    (s) => inFile(`helm install shop ${chartOf([broken(s)])} -n "$NAMESPACE"`),
    { inputs: { namespace: '' }, check: judges('api') },
  ),
  'script-only-looks-at-a-release': withHelm(
    'PASS',
    crashLoop(async (s) => {
      await release(s, [broken(s, 'blog')], { name: 'blog', flags: '' });
      await v1(s);
    }),
    (s) => inFile(`helm status blog -n "$NAMESPACE"\n${apply(api(s, 'api:v2'))}`),
    { check: judges('api') },
  ),

  'refusal-is-swallowed': wraps(
    'FAIL command-errors',
    v1,
    (s) => `${apply(api(s, 'api:v2', {}, { replicas: -1 }))} || true`,
    { check: neverSays(/Invalid value/) },
  ),
  'refusal-is-swallowed-beside-a-change': wraps(
    'PASS command-errors',
    v1,
    (s) => `${apply(api(s, 'api:v2'), s.deployment('worker', 'worker:v2', { replicas: -1 }))} || true`,
    { inputs: { strict: true } },
  ),
  'error-is-tolerated-in-a-repeat': wraps(
    'PASS command-errors',
    v1,
    (s) => `${apply(api(s, 'api:v1'))}\n${kubectl('rollout resume deployment/api')} || true`,
  ),
  'errors-are-provoked-on-purpose': wraps('PASS', v1, (s) =>
    [
      'kubectl create namespace "$NAMESPACE" || true',
      `${kubectl('delete job/migrate')} || true`,
      kubectl(`apply -f ${scratchFile(render(api(s, 'api:v2')))}`),
    ].join('\n'),
  ),
  'release-is-held-by-a-killed-helm': withHelm(
    'FAIL release-pending',
    async (s) => {
      await shopV1(s);
      const chart = chartOf([api(s, 'api:v2', readyAfter(600))]);
      await Promise.all(s.pushed.values());
      await killHelmDuring(s, chart);
    },
    (s) => upgrade([api(s, 'api:v3')]),
    { says: ['Revision 2 has been pending-upgrade', 'helm rollback shop 1'] },
  ),
  'failed-hook-is-overtaken': withHelm(
    'PASS',
    async (s) => {
      await shopV1(s);
      await release(s, [api(s, 'api:v2'), hook(s, 'pre-upgrade', 'api:v2', 'exit 1')], { fails: true });
    },
    (s) => upgrade([api(s, 'api:v2')]),
    { inputs: { tag: 'v2' }, check: judges('api') },
  ),
  'failed-hook-was-overtaken-before': {
    ends: 'PASS',
    needs: 'helm',
    inputs: { manifest: '', anchor: '', tag: 'v2' },
    check: judges('api'),
    async play(s) {
      await shopV1(s);
      await release(s, [api(s, 'api:v2'), hook(s, 'pre-upgrade', 'api:v2', 'exit 1')], { fails: true });
      await release(s, [api(s, 'api:v2')]);
      s.verify();
    },
  },
};

async function killHelmDuring(s, chart) {
  const running = helm(s, ['upgrade', 'shop', chart, '--wait']);
  await newPodExists(s, 1);
  running.child.kill('SIGKILL');
  await running;
  await s.pause(2);
}
