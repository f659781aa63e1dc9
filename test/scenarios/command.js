// The deploy command runs inside the check, which is told nothing else.
import { expect } from 'vitest';
import { chartOf, hook, release } from '../support/helm.js';
import { scratchFile } from '../support/programs.js';
import { neverSays } from './checks.js';
import { allOn, crashing, env, NEVER_READY, NO_MANIFEST, readyAfter, render, restarts, stopsAfter } from './pods.js';

const inputs = { ...NO_MANIFEST, 'restart-threshold': 1, 'fail-fast-grace': 3 };
export const kubectl = (words) => `kubectl -n "$NAMESPACE" ${words}`;
export const apply = (...objects) => kubectl(`apply -f ${scratchFile(render(...objects))}`);
export const upgrade = (objects, flags = '') =>
  `helm upgrade --install shop ${chartOf(objects)} -n "$NAMESPACE" ${flags}`;
const UNTIL_IT_CRASHES = `until ${kubectl('get pods')} | grep -q CrashLoop; do sleep 1; done`;

const settings = (MODE) => ({ apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'settings' }, data: { MODE } });
export const api = (s, image, fields, more) => s.deployment('api', s.container(image, fields), more);
export const broken = (s, name = 'api', image = `${name}:v2`) =>
  s.deployment(name, s.container(image, crashing('no settings')));
export const job = (s, script, image = 'tools:v1') =>
  s.workload('Job', 'migrate', s.container(image, { script }), { backoffLimit: 0 });
const changed =
  (...lines) =>
  (report) =>
    expect(report.changed).toEqual(lines);
const codes =
  (...wanted) =>
  ({ findings }) =>
    expect(findings.map(({ code }) => code)).toEqual(expect.arrayContaining(wanted));

/** `before` stages the cluster, and `script` gives the command. */
export function wraps(ends, before, script, { inputs: more, after, ...rest } = {}) {
  return {
    ends,
    inputs: { ...inputs, ...more },
    ...rest,
    async play(s) {
      await before(s);
      const run = script(s);
      await Promise.all(s.pushed.values());
      s.verify({ run });
      await after?.(s);
    },
  };
}

export const v1 = (s) => s.settle(api(s, 'api:v1'));
export const crashLoop = (first) => async (s) => {
  await first(s);
  await s.until((pods) => pods.some(restarts));
};
export const brokenV2 = crashLoop(async (s) => {
  await v1(s);
  await s.apply(broken(s));
});
const besideBrokenBlog = crashLoop(async (s) => {
  await s.apply(broken(s, 'blog'));
  await v1(s);
});
export const withWorker = (image) => (s) => s.settle(api(s, 'api:v1'), s.deployment('worker', image));
const later = (seconds, work) => async (s) => {
  await s.pause(seconds);
  await work(s);
};
const leavesHeldPods = (kind) =>
  wraps(
    'PASS template-differs',
    async (s) => {
      await s.apply(s.workload(kind, 'db', 'db:v1', { updateStrategy: { type: 'OnDelete' } }));
      await s.until(allOn('v1', 1));
    },
    () => kubectl(`set env ${kind}/db MODE=new`),
  );

/** By then the command has ended. */
async function newPodRuns(s) {
  await s.until((pods) => pods.filter(({ status }) => status.phase === 'Running').length === 2);
  await s.pause(4);
}

export default {
  'run-beside-a-broken-workload': wraps('PASS', besideBrokenBlog, (s) => apply(api(s, 'api:v2', readyAfter(5))), {
    core: true,
    after: (s) => s.pause(5),
    check: changed('api v1 → v2, command'),
  }),
  'run-crashes': wraps('FAIL container-crashing', v1, (s) => apply(broken(s)), {
    says: ['no settings', 'rollout undo'],
  }),
  'run-changes-settings-and-restarts': wraps(
    'PASS',
    withWorker('worker:v1'),
    (s) =>
      [
        apply(api(s, 'api:v1', env({ MODE: 'never-to-be-seen' })), job(s, 'true')),
        kubectl('rollout restart deployment/worker'),
      ].join('\n'),
    { check: changed('api: env MODE', 'migrate: completed', 'worker: restarted, same digest') },
  ),
  'run-deletes-pods': wraps(
    'PASS',
    (s) => s.settle(api(s, 'api:v1', { command: ['sh', '-c', `httpd -p 8080; ${stopsAfter(10)}`] })),
    () => kubectl('delete pod --all --wait=false'),
    { after: (s) => s.pause(9), check: changed('api: restarted, same digest') },
  ),
  'run-scales-up': wraps(
    'TIMEOUT readiness-probe-failing',
    (s) => {
      const readinessProbe = {
        exec: { command: ['sh', '-c', 'hostname | grep -q -- -0$'] },
        periodSeconds: 2,
        timeoutSeconds: 5,
      };
      return s.settle(s.workload('StatefulSet', 'db', s.container('db:v1', { readinessProbe })));
    },
    () => kubectl('scale statefulset/db --replicas=2'),
    { inputs: { timeout: 30 } },
  ),
  'run-scales-to-zero-and-deletes': wraps(
    'PASS',
    (s) => s.settle(api(s, 'api:v1'), s.deployment('worker', s.container('worker:v1', { script: stopsAfter(8) }))),
    () => `${kubectl('scale deployment/api --replicas=0')}; ${kubectl('delete deployment/worker')}`,
    { after: (s) => s.pause(7), check: changed('api: replicas 1 → 0', 'worker: deleted') },
  ),
  'run-beside-an-autoscaler': wraps(
    'PASS',
    v1,
    () =>
      `${kubectl('autoscale deployment/api --min=2 --max=2')}; ${kubectl('wait deployment/api --for=jsonpath={.spec.replicas}=2 --timeout=60s')}`,
    { check: changed() },
  ),
  'run-fails-at-once': wraps('FAIL command-failed', besideBrokenBlog, () => 'exit 7', {
    inputs: { manifest: 'api=v2' },
    says: ['exit code 7'],
    check: neverSays(/blog/),
  }),
  'run-repeats-a-good-deploy': wraps('PASS nothing-changed', v1, (s) => apply(api(s, 'api:v1'))),
  'run-repeats-a-good-deploy-in-silence': wraps(
    'PASS nothing-changed',
    v1,
    (s) => `${apply(api(s, 'api:v1'))} > /dev/null`,
    {
      after: (s) => s.pause(9),
    },
  ),
  'run-repeats-a-broken-deploy': wraps('FAIL container-crashing', brokenV2, (s) => apply(broken(s), job(s, 'true'))),
  'run-changes-only-a-configmap': wraps('PASS', v1, () =>
    kubectl('create configmap settings --from-literal=a=never-to-be-seen > /dev/null'),
  ),
  'run-deploys-elsewhere': wraps(
    'FAIL nothing-changed',
    () => {},
    () => 'true',
    { says: ['Did it deploy to this namespace?'] },
  ),
  'run-forgets-a-workload': wraps('FAIL version-mismatch', withWorker('api:v1'), (s) => apply(api(s, 'api:v2')), {
    inputs: { manifest: 'api=v2' },
    says: ['did not deliver what is expected of Deployment/worker'],
  }),
  'run-only-triggers-the-deploy': wraps('PASS', v1, () => 'true', {
    inputs: { manifest: 'api=v2', strict: true },
    after: later(18, (s) => s.apply(api(s, 'api:v2'))),
  }),
  'run-lets-an-operator-act': wraps('PASS', besideBrokenBlog, () => 'true', {
    after: later(5, (s) => s.apply(api(s, 'api:v2'))),
    check: changed('api v1 → v2'),
  }),
  'run-is-a-deliberate-rollback': wraps('PASS', brokenV2, () => kubectl('rollout undo deployment/api'), {
    check: changed('api v2 → v1, command, readinessProbe'),
  }),
  'run-undoes-its-crash-and-succeeds': wraps(
    'FAIL rolled-back',
    v1,
    (s) => [apply(broken(s)), 'sleep 12', kubectl('rollout undo deployment/api')].join('\n'),
    { inputs: { ignore: 'rolled-back' }, says: ['no settings', 'of v2 was then rolled back to v1'] },
  ),
  'run-undoes-a-healthy-deploy': wraps('PASS rolled-back', v1, (s) =>
    [apply(api(s, 'api:v2')), kubectl('rollout status deployment/api'), kubectl('rollout undo deployment/api')].join(
      '\n',
    ),
  ),
  'run-is-undone-by-someone-else-afterwards': wraps('FAIL rolled-back', v1, (s) => apply(api(s, 'api:v2')), {
    inputs: { 'min-uptime': 20 },
    says: ['rolled back to v1'],
    async after(s) {
      await s.until(allOn('v2', 1));
      await s.pause(2);
      await s.kubectl('rollout', 'undo', 'deployment/api');
    },
  }),
  'run-removes-what-it-brought-and-crashed': wraps(
    'FAIL rolled-back',
    v1,
    (s) => [apply(broken(s, 'worker')), UNTIL_IT_CRASHES, kubectl('delete deployment/worker')].join('\n'),
    { says: ['no settings'] },
  ),
  'run-is-deleted-afterwards': wraps(
    'FAIL workload-missing',
    v1,
    (s) =>
      apply(
        api(
          s,
          'api:v2',
          { script: 'sleep 999', readinessProbe: { ...NEVER_READY, initialDelaySeconds: 300 } },
          { pod: { terminationGracePeriodSeconds: 1 } },
        ),
      ),
    {
      async after(s) {
        await newPodRuns(s);
        await s.kubectl('delete', 'deployment/api');
      },
    },
  ),
  'run-resumes-a-paused-crash': wraps(
    'FAIL container-crashing',
    async (s) => {
      await withWorker('worker:v1')(s);
      await s.kubectl('rollout', 'pause', 'deployment/api');
      await s.apply(broken(s));
    },
    (s) => `${kubectl('rollout resume deployment/api')}; ${apply(s.deployment('worker', 'worker:v2'))}`,
  ),
  'run-crashes-and-is-scaled-to-zero': wraps(
    'TIMEOUT zero-replicas',
    withWorker('worker:v1'),
    (s) => apply(broken(s)),
    {
      inputs: { 'restart-threshold': 100, timeout: 40 },
      says: ['exit code 1'],
      async after(s) {
        await s.until((pods) => pods.some(restarts));
        await s.kubectl('scale', 'deployment/api', '--replicas=0');
      },
    },
  ),
  'run-replaces-its-crash-with-what-was': wraps(
    'FAIL rolled-back',
    v1,
    (s) =>
      [apply(broken(s)), UNTIL_IT_CRASHES, kubectl(`replace --force -f ${scratchFile(api(s, 'api:v1'))}`)].join('\n'),
    { says: ['no settings'] },
  ),
  'run-changes-settings-beside-a-workload': wraps(
    'PASS settings-stale',
    async (s) => {
      await s.apply(settings('old'));
      await s.settle(
        api(s, 'api:v1', { envFrom: [{ configMapRef: { name: 'settings' } }] }),
        s.deployment('worker', 'worker:v1'),
      );
    },
    (s) => apply(settings('new'), s.deployment('worker', 'worker:v2')),
    { says: ['rollout restart deployment/api'] },
  ),
  'run-uninstalls': wraps(
    'PASS',
    async (s) => {
      await s.apply(s.service('api', { app: 'api' }, 8080));
      await v1(s);
    },
    () => kubectl('delete service/api deployment/api'),
    { inputs: { strict: true }, check: changed('api: deleted') },
  ),
  'run-is-superseded': wraps('FAIL superseded', v1, (s) => apply(api(s, 'api:v2', readyAfter(200))), {
    async after(s) {
      await newPodRuns(s);
      await s.apply(api(s, 'api:v3'));
    },
  }),
  'run-is-followed-by-a-reloader': wraps('PASS', v1, (s) => apply(api(s, 'api:v2', readyAfter(12))), {
    async after(s) {
      await newPodRuns(s);
      await s.kubectl('rollout', 'restart', 'deployment/api');
      await s.until(allOn('v2', 1));
    },
  }),
  'run-brings-in-an-image-that-another-runs': wraps(
    'FAIL container-crashing',
    crashLoop(async (s) => {
      await v1(s);
      await s.apply(broken(s, 'worker', 'api:v2'));
    }),
    (s) => `${apply(api(s, 'api:v2'))} > /dev/null`,
    { says: ['worker'] },
  ),
  'run-is-narrowed': wraps('PASS', withWorker('worker:v1'), (s) => apply(api(s, 'api:v2'), broken(s, 'worker')), {
    inputs: { workloads: 'api' },
  }),
  'run-makes-a-job-that-fails': wraps(
    'FAIL job-failed',
    v1,
    (s) => apply(api(s, 'api:v2'), job(s, 'echo no such table; exit 1')),
    {
      says: ['no such table'],
    },
  ),
  'run-removes-the-job-that-failed': wraps('PASS', v1, (s) =>
    [
      apply(api(s, 'api:v2'), job(s, 'exit 1')),
      kubectl('wait job/migrate --for=condition=Failed --timeout=90s'),
      kubectl('delete job/migrate'),
    ].join('\n'),
  ),
  'run-leaves-held-pods': leavesHeldPods('StatefulSet'),
  'run-leaves-held-daemons': leavesHeldPods('DaemonSet'),
  'run-breaks-another': wraps(
    'PASS others-broken',
    (s) => {
      const readinessProbe = {
        exec: { command: ['test', '!', '-e', '/broken'] },
        periodSeconds: 2,
        failureThreshold: 1,
        timeoutSeconds: 5,
      };
      return s.settle(api(s, 'api:v1'), s.deployment('blog', s.container('blog:v1', { readinessProbe })));
    },
    (s) => `${kubectl('exec deployment/blog -- touch /broken')}; ${apply(api(s, 'api:v2', readyAfter(8)))}`,
    { says: ['blog'] },
  ),
  'run-helm-rolls-back-a-crash': wraps(
    'FAIL rolled-back',
    (s) => release(s, [api(s, 'api:v1')]),
    (s) => upgrade([broken(s)], '--atomic --timeout 20s'),
    { needs: 'helm', says: ['no settings'], check: codes('command-failed') },
  ),
  'run-helm-removes-its-failed-hook': wraps(
    'FAIL container-crashing',
    (s) => release(s, [api(s, 'api:v1')]),
    (s) => {
      const migration = hook(s, 'pre-upgrade', 'api:v2', 'echo column exists; exit 1');
      migration.metadata.annotations['helm.sh/hook-delete-policy'] = 'hook-failed';
      return upgrade([api(s, 'api:v2'), migration]);
    },
    { needs: 'helm', says: ['column exists'], check: codes('command-failed') },
  ),
  'run-helm-changes-one-of-a-broken-release': wraps(
    'FAIL container-crashing',
    crashLoop((s) => release(s, [api(s, 'api:v1'), broken(s, 'worker')], { flags: '' })),
    (s) => upgrade([api(s, 'api:v2'), broken(s, 'worker')]),
    { needs: 'helm', says: ['worker'] },
  ),
};
