// Has the deploy arrived? Each case is one in which two inputs, kinds or checks meet.
import { neverSays } from './checks.js';
import { allOn, crashing, env, isReady, NO_MANIFEST, render, restarts, SERVE, stopsAfter } from './pods.js';

const PATIENT = { ...NO_MANIFEST, 'restart-threshold': 100, 'fail-fast-grace': 3 };
const nowInSeconds = () => Math.floor(Date.now() / 1000);

const needsUrl = (s, values) =>
  s.container('api:v2', {
    command: ['sh', '-c', `[ "$URL" = right ] || { echo URL is wrong; exit 1; }; ${SERVE}`],
    ...env(values),
  });
const job = (s, name, image, script = 'true', more = {}) =>
  s.workload('Job', name, s.container(image, { script }), { backoffLimit: 0, ...more });

async function undoOnceItCrashes(s, workload) {
  await s.until((pods) => pods.some(restarts));
  await s.pause(3);
  await s.kubectl('rollout', 'undo', workload);
}

const undone = (kind, values, inputs) => ({
  ends: 'FAIL rolled-back',
  inputs: { ...PATIENT, ...inputs },
  says: ['URL is wrong'],
  async play(s) {
    const parallel = kind === 'StatefulSet' ? { podManagementPolicy: 'Parallel' } : {};
    const api = (settings) => s.workload(kind, 'api', needsUrl(s, settings), parallel);
    await s.settle(api({ MODE: 'a', URL: 'right' }));
    await s.apply(api(values));
    s.verify({ rendered: render(api(values)) });
    await undoOnceItCrashes(s, `${kind}/api`);
  },
});

const besideAnIdleOne = (ends, inputs) => ({
  ends,
  inputs: { ...NO_MANIFEST, timeout: 5, ...inputs },
  async play(s) {
    await s.settle(s.deployment('api', 'api:v2'), s.deployment('spare', 'spare:v1', { replicas: 0 }));
    s.verify();
  },
});

export default {
  'dropped-setting-is-undone': { ...undone('Deployment', { MODE: 'a' }), core: true },
  'dropped-setting-is-undone-in-a-statefulset': undone('StatefulSet', { MODE: 'a' }),
  'ignored-setting-is-undone': undone('DaemonSet', { MODE: 'a', URL: 'wrong' }, { ignore: 'template-differs' }),
  'revert-that-drops-a-setting-is-the-deploy': {
    ends: 'PASS',
    inputs: PATIENT,
    async play(s) {
      const command = ['sh', '-c', `[ -z "$BAD" ] || exit 1; ${SERVE}`];
      const api = (values) => s.deployment('api', s.container('api:v2', { command, ...env(values) }));
      await s.settle(api({ MODE: 'a' }));
      await s.apply(api({ MODE: 'a', BAD: 'yes' }));
      s.verify({ rendered: render(api({ MODE: 'a' })) });
      await undoOnceItCrashes(s, 'deployment/api');
    },
  },
  'move-to-another-repository-is-undone': {
    ends: 'FAIL rolled-back',
    inputs: PATIENT,
    says: ['no queue', 'of v2 was then rolled back to', 'worker:v1'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'), s.deployment('worker', s.container('worker:v1', { name: 'app' })));
      await s.apply(s.deployment('worker', s.container('api:v2', { ...crashing('no queue'), name: 'app' })));
      s.verify({ images: s.image('api:v2') });
      await undoOnceItCrashes(s, 'deployment/worker');
    },
  },
  'changed-template-crashes-after-admission': {
    ends: 'FAIL container-crashing',
    inputs: { ...NO_MANIFEST, 'restart-threshold': 1 },
    says: ['template-differs'],
    async play(s) {
      const api = (URL) => s.deployment('api', needsUrl(s, { URL }));
      await s.apply(s.deployment('api', s.container('api:v1')));
      s.verify({ rendered: render(api('right')) });
      await s.pause(4);
      await s.apply(api('rewritten'));
    },
  },
  'since-waits-for-a-job-to-run-again': {
    ends: 'FAIL job-failed',
    inputs: NO_MANIFEST,
    async play(s) {
      await s.settle(job(s, 'migrate', 'migrate:v1'));
      s.verify({ images: s.image('migrate:v1'), since: nowInSeconds() });
      await s.pause(5);
      await s.kubectl('delete', 'job/migrate');
      await s.apply(job(s, 'migrate', 'migrate:v1', 'exit 1'));
    },
  },
  'since-takes-a-newer-job-for-an-older': {
    ends: 'PASS',
    inputs: NO_MANIFEST,
    async play(s) {
      await s.settle(job(s, 'migrate-1', 'migrate:v1'));
      const since = nowInSeconds();
      await s.apply(job(s, 'migrate-2', 'migrate:v1'));
      s.verify({ images: s.image('migrate:v1'), since });
    },
  },
  'since-takes-no-other-job-for-an-older': {
    ends: 'TIMEOUT pods-too-old',
    inputs: { ...NO_MANIFEST, timeout: 6 },
    async play(s) {
      await s.settle(job(s, 'migrate', 'api:v2'));
      const since = nowInSeconds();
      await s.settle(job(s, 'warm-cache', 'api:v2', 'echo warm'));
      s.verify({ images: s.image('api:v2'), since });
    },
  },
  'since-awaits-an-older-template-without-pods': {
    ends: 'PASS',
    inputs: { ...NO_MANIFEST, workloads: 'api', 'fail-fast-grace': 2 },
    async play(s) {
      await s.apply(s.deployment('api', 'api:v1', { pod: { serviceAccountName: 'absent' } }));
      await s.kubectl('wait', 'deployment/api', '--for=condition=ReplicaFailure', '--timeout=60s');
      await s.pause(2);
      s.verify({ since: nowInSeconds() });
      await s.pause(8);
      await s.apply(s.deployment('api', 'api:v1', { pod: { serviceAccountName: 'default' } }));
    },
  },
  'since-leaves-a-scheduled-run-alone': {
    ends: 'PASS',
    inputs: { ...NO_MANIFEST, workloads: 'all', timeout: 40 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      await s.apply(
        s.workload('CronJob', 'report', 'report:v1', { schedule: '* * * * *', concurrencyPolicy: 'Forbid' }),
      );
      await s.until((pods) => pods.filter(isReady).length === 2);
      await s.pause(2);
      s.verify({ since: nowInSeconds() });
      await s.kubectl('rollout', 'restart', 'deployment/api');
    },
  },
  ...Object.fromEntries(
    [
      [
        'deleted-pod-still-runs-the-old-digest',
        async (s) => ({ images: `${s.image('api:v2')}@${await s.push('api:v2', 'rebuilt')}` }),
      ],
      ['deleted-pod-is-older-than-since', () => ({ workloads: 'api', since: nowInSeconds() })],
    ].map(([name, inputsOf]) => [
      name,
      {
        ends: 'PASS',
        inputs: NO_MANIFEST,
        async play(s) {
          const command = ['sh', '-c', `httpd -p 8080; ${stopsAfter(15)}`];
          await s.settle(s.deployment('api', s.container('api:v2', { command, imagePullPolicy: 'Always' })));
          const inputs = await inputsOf(s);
          await s.kubectl('delete', 'pod', '--all', '--wait=false');
          s.verify(inputs);
          await s.until(allOn('v2', 1));
        },
      },
    ]),
  ),
  'scaled-to-zero-and-back': {
    ends: 'TIMEOUT readiness-probe-failing',
    inputs: { 'include-statefulsets': true, timeout: 45 },
    async play(s) {
      const readinessProbe = {
        exec: { command: ['sh', '-c', 'hostname | grep -q -- -0$'] },
        periodSeconds: 2,
        timeoutSeconds: 5,
      };
      await s.apply(
        s.workload('StatefulSet', 'api', s.container('api:v2', { readinessProbe }), {
          replicas: 3,
          podManagementPolicy: 'Parallel',
        }),
      );
      s.verify();
      for (const replicas of [0, 3]) {
        await s.pause(5);
        await s.kubectl('scale', 'statefulset/api', `--replicas=${replicas}`);
      }
    },
  },
  'held-pods-never-got-the-setting': {
    ends: 'FAIL template-differs',
    inputs: { ...NO_MANIFEST, strict: true, 'fail-fast-grace': 2 },
    says: ['api-0'],
    async play(s) {
      const api = (MODE) =>
        s.workload('StatefulSet', 'api', s.container('api:v2', env({ MODE })), {
          updateStrategy: { type: 'OnDelete' },
        });
      await s.apply(api('old'));
      await s.until(allOn('v2', 1));
      await s.apply(api('new'));
      s.verify({ rendered: render(api('new')) });
    },
  },
  'job-in-one-namespace-excuses-no-other': {
    ends: 'TIMEOUT version-mismatch',
    inputs: { ...NO_MANIFEST, timeout: 4 },
    async play(s) {
      const namespace = `${s.namespace}-b`;
      await s.open(namespace);
      await s.settle(
        job(s, 'migrate', 'migrate:v2'),
        job(s, 'migrate', 'migrate:v1', 'true', { metadata: { namespace } }),
      );
      s.verify({ images: s.image('migrate:v2'), namespace: `${s.namespace},${namespace}` });
    },
  },
  ...Object.fromEntries(
    [
      ['finished-job-hides-no-mirror', 'TIMEOUT version-mismatch', (s) => job(s, 'migrate', 'api:v2')],
      ['mirror-is-left-out-at-another-version', 'PASS kind-left-out', (s) => s.deployment('web', 'api:v2')],
    ].map(([name, ends, listed]) => [
      name,
      {
        ends,
        inputs: { ...NO_MANIFEST, timeout: 4 },
        async play(s) {
          const mirrored = s.container('api:v1', { image: s.image('api:v1').replace('registry.', 'mirror.') });
          await s.settle(listed(s), s.deployment('api', mirrored));
          s.verify({ images: s.image('api:v2') });
        },
      },
    ]),
  ),
  'second-namespace-is-misspelt': {
    ends: 'PASS namespace-empty',
    says: ['-typo does not exist'],
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'));
      s.verify({ namespace: `${s.namespace},${s.namespace}-typo` });
    },
  },
  'old-hand-started-run-is-history': {
    ends: 'PASS last-run-failed',
    inputs: { ...NO_MANIFEST, workloads: 'all', timeout: 20 },
    async play(s) {
      const report = (image, script) => s.workload('CronJob', 'report', s.container(image, { script }));
      await s.apply(report('report:v1', 'exit 1'));
      await s.kubectl('create', 'job', 'by-hand', '--from=cronjob/report');
      await s.kubectl('wait', 'job/by-hand', '--for=condition=Failed', '--timeout=90s');
      await s.apply(report('report:v2', 'true'));
      s.verify();
    },
    check: neverSays(/job-failed/),
  },
  'typed-name-leaves-another-kind-out': {
    ends: 'PASS component-skipped',
    inputs: { ...NO_MANIFEST, workloads: 'deployment/api', timeout: 10 },
    async play(s) {
      await s.settle(s.deployment('api', 'api:v2'), s.workload('StatefulSet', 'db', 'db:v1'));
      s.verify({ images: `${s.image('api:v2')},${s.image('db:v2')}` });
    },
  },
  'idle-workload-came-along': besideAnIdleOne('PASS zero-replicas', { workloads: 'all' }),
  'idle-workload-is-named': besideAnIdleOne('TIMEOUT zero-replicas', { workloads: 'api, spare' }),
};
