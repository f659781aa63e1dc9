// Jobs, CronJobs and pods that run once.
import { expect } from 'vitest';
import { failingAtFirst, SERVE, somePhase } from './pods.js';

const inputs = { manifest: 'migrate=v2', 'include-jobs': true };
const job = (s, script, spec, { name = 'migrate', tag = 'v2', kind = 'Job' } = {}) =>
  s.workload(kind, name, s.container(`migrate:${tag}`, { script }), spec);
const cronJob = (s, script, spec) => job(s, script, spec, { kind: 'CronJob' });
const untilFailed = (s, name) => s.kubectl('wait', `job/${name}`, '--for=condition=Failed', '--timeout=120s');
const EVERY_MINUTE = { schedule: '* * * * *' };
const runByHand = (s) => s.kubectl('create', 'job', 'now', '--from=cronjob/migrate');

/** A Job or CronJob that exits with the code which was last given to `setOutcome`. */
function withOutcome(s, kind, name, spec) {
  const envFrom = [{ configMapRef: { name: 'outcome' } }];
  return s.workload(kind, name, s.container('migrate:v2', { script: 'exit $CODE', envFrom }), spec);
}
const setOutcome = (s, code) =>
  s.apply({ apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'outcome' }, data: { CODE: String(code) } });

const once = (script) =>
  async function play(s) {
    await s.apply(
      s.workload('Pod', 'migrate', s.container('migrate:v2', { script }), { pod: { restartPolicy: 'Never' } }),
    );
    s.verify();
    await s.until(([{ status }]) => ['Succeeded', 'Failed'].includes(status.phase));
  };

export default {
  'job-completes': {
    ends: 'PASS',
    inputs,
    async play(s) {
      await s.apply(job(s, 'sleep 15'));
      s.verify();
      await s.pause(14);
    },
  },
  'job-fails': {
    ends: 'FAIL job-failed',
    core: true,
    inputs,
    says: ['column already exists'],
    async play(s) {
      await s.apply(job(s, 'echo column already exists; exit 1', { backoffLimit: 0 }));
      s.verify();
    },
  },
  'job-retries': {
    ends: 'PASS',
    inputs: { ...inputs, 'restart-threshold': 0 },
    async play(s) {
      const { container, pod } = failingAtFirst(2);
      const migrate = s.container('migrate:v2', { ...container, script: container.script.replace(SERVE, 'true') });
      await s.apply(s.workload('Job', 'migrate', migrate, { pod: { ...pod, restartPolicy: 'OnFailure' } }));
      s.verify();
      await s.until(somePhase('Succeeded'));
    },
  },
  'job-removed-by-ttl': {
    ends: 'PASS',
    inputs,
    async play(s) {
      await s.apply(job(s, 'sleep 10', { ttlSecondsAfterFinished: 0 }));
      s.verify();
      await s.pause(9);
    },
  },
  'job-suspended': {
    ends: 'TIMEOUT job-suspended',
    inputs: { ...inputs, timeout: 12 },
    async play(s) {
      await s.apply(job(s, 'true', { suspend: true }));
      s.verify();
    },
  },
  'jobs-that-are-history': {
    ends: 'PASS',
    inputs,
    async play(s) {
      const attempt = (name) => withOutcome(s, 'Job', name, { backoffLimit: 0 });
      await setOutcome(s, 1);
      await s.apply(job(s, 'true', {}, { name: 'earlier-release', tag: 'v1' }), attempt('first-try'));
      await untilFailed(s, 'first-try');
      await s.kubectl('wait', 'job/earlier-release', '--for=condition=Complete', '--timeout=120s');
      await s.pause(1.1);
      await setOutcome(s, 0);
      await s.apply(attempt('second-try'));
      s.verify();
    },
    check: ({ workloads }) => expect(workloads.map(({ name }) => name)).toEqual(['second-try']),
  },
  'only-an-old-job': {
    ends: 'TIMEOUT version-mismatch',
    inputs: { ...inputs, timeout: 5 },
    async play(s) {
      await s.settle(job(s, 'true', {}, { tag: 'v1' }));
      s.verify();
    },
  },
  'cronjob-suspended': {
    ends: 'PASS job-suspended',
    inputs,
    async play(s) {
      await s.apply(cronJob(s, 'true', { suspend: true }));
      s.verify();
    },
  },
  'cronjob-last-run-failed': {
    ends: 'PASS last-run-failed',
    inputs,
    async play(s) {
      await s.apply(cronJob(s, 'exit 1', EVERY_MINUTE));
      const pods = await s.until(somePhase('Failed'));
      await untilFailed(s, pods[0].metadata.ownerReferences[0].name);
      s.verify();
    },
  },
  'cronjob-run-by-hand-fails': {
    ends: 'FAIL job-failed',
    inputs,
    async play(s) {
      await s.apply(cronJob(s, 'exit 1'));
      await runByHand(s);
      s.verify();
    },
  },
  'cronjob-run-by-hand-is-overtaken': {
    ends: 'PASS',
    inputs,
    async play(s) {
      await setOutcome(s, 1);
      await s.apply(withOutcome(s, 'CronJob', 'migrate'));
      await runByHand(s);
      await untilFailed(s, 'now');
      await setOutcome(s, 0);
      await s.patch('cronjob/migrate', { spec: EVERY_MINUTE });
      await s.kubectl('wait', 'cronjob/migrate', '--for=jsonpath={.status.lastSuccessfulTime}', '--timeout=150s');
      s.verify();
    },
    check: ({ workloads }) => expect(workloads.map(({ type }) => type)).toEqual(['CronJob']),
  },
  'cronjob-run-by-hand-fails-and-is-removed': {
    ends: 'TIMEOUT job-failed',
    // Without fail-fast the run outlasts the Job, and has to remember it.
    inputs: { ...inputs, 'fail-fast': false, timeout: 35 },
    async play(s) {
      await s.apply(cronJob(s, 'sleep 8; exit 1', { failedJobsHistoryLimit: 0 }));
      await runByHand(s);
      await s.until(somePhase('Running'));
      s.verify();
    },
  },
  'cronjob-run-by-hand-was-removed': {
    ends: 'PASS last-run-failed',
    inputs,
    says: ['Its run now', 'BackoffLimitExceeded'],
    async play(s) {
      await s.apply(cronJob(s, 'exit 1', { failedJobsHistoryLimit: 0 }));
      await runByHand(s);
      await s.kubectl('wait', 'job/now', '--for=delete', '--timeout=120s');
      await s.pause(2);
      s.verify();
    },
  },
  'cronjob-cannot-pull': {
    ends: 'PASS image-missing',
    inputs,
    says: ['cannot start'],
    async play(s) {
      await s.apply(s.workload('CronJob', 'migrate', s.container('migrate:v2', { pushed: false }), EVERY_MINUTE));
      await s.until((pods) => JSON.stringify(pods).includes('ErrImagePull'));
      s.verify();
    },
  },
  'cronjob-digest-of-last-run': {
    ends: 'PASS',
    inputs,
    async play(s) {
      await s.apply(cronJob(s, 'true', EVERY_MINUTE));
      await s.until(somePhase('Succeeded'));
      s.verify({ manifest: `migrate=v2@${await s.push('migrate:v2')}` });
    },
  },
  'one-of-two-migrations-fails': {
    ends: 'FAIL job-failed',
    inputs,
    says: ['migrate-orders'],
    async play(s) {
      const migration = (value) => {
        const env = [
          { name: 'DATABASE', value },
          { name: 'KEY', value: 'never-to-be-seen' },
        ];
        const container = s.container('migrate:v2', { script: '[ $DATABASE = users ]', env });
        return s.workload('Job', `migrate-${value}`, container, { backoffLimit: 0 });
      };
      await s.apply(migration('orders'));
      await untilFailed(s, 'migrate-orders');
      await s.pause(1.1);
      await s.settle(migration('users'));
      s.verify();
    },
  },
  'job-sidecar-runs-on': {
    ends: 'TIMEOUT job-running',
    inputs: { ...inputs, timeout: 5 },
    says: ['migrate has ended, but dbproxy runs on', 'restartPolicy: Always'],
    async play(s) {
      await s.apply(s.workload('Job', 'migrate', ['/vendor/dbproxy:1', s.container('migrate:v2', { script: 'true' })]));
      await s.until((pods) => JSON.stringify(pods).includes('Completed'));
      s.verify();
    },
    check: ({ findings }) => expect(JSON.stringify(findings)).not.toMatch(/raise timeout/i),
  },
  'job-native-sidecar': {
    ends: 'PASS',
    inputs,
    async play(s) {
      const initContainers = [s.container('/vendor/dbproxy:1', { restartPolicy: 'Always' })];
      await s.apply(job(s, 'true', { pod: { initContainers } }));
      s.verify();
      await s.until(somePhase('Succeeded'));
    },
  },
  'pod-that-runs-once-fails-late': {
    ends: 'FAIL pod-failed',
    inputs: { manifest: 'migrate=v2', 'include-kinds': 'pods' },
    play: once('sleep 18; exit 1'),
  },
  'pod-that-runs-once-succeeds': {
    ends: 'PASS',
    inputs: { manifest: 'migrate=v2', 'include-kinds': 'pods' },
    play: once('sleep 18'),
  },
};
