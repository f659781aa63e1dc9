// Jobs and CronJobs.
import { expect } from 'vitest';
import { failingAtFirst, SERVE, somePhase } from './pods.js';

const inputs = { manifest: 'migrate=v2', 'include-jobs': true };
const job = (s, script, spec, { name = 'migrate', tag = 'v2', kind = 'Job' } = {}) =>
  s.workload(kind, name, s.container(`migrate:${tag}`, { script }), spec);
const cronJob = (s, script, spec) => job(s, script, spec, { kind: 'CronJob' });
const untilFailed = (s, name) => s.kubectl('wait', `job/${name}`, '--for=condition=Failed', '--timeout=120s');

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
      const script = 'exit $CODE';
      const withCode = (name, value) => {
        const made = job(s, script, { backoffLimit: 0 }, { name });
        made.spec.template.spec.containers[0].env = [{ name: 'CODE', value }];
        return made;
      };
      await s.apply(job(s, 'true', {}, { name: 'earlier-release', tag: 'v1' }), withCode('first-try', '1'));
      await untilFailed(s, 'first-try');
      await s.kubectl('wait', 'job/earlier-release', '--for=condition=Complete', '--timeout=120s');
      await s.pause(1.1);
      await s.apply(withCode('second-try', '0'));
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
      await s.apply(cronJob(s, 'exit 1', { schedule: '* * * * *' }));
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
      await s.kubectl('create', 'job', 'now', '--from=cronjob/migrate');
      s.verify();
    },
  },
};
