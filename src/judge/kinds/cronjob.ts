import { explained, type KubeObject, newestFirst, timeOf } from '../../model/objects.js';
import { apiType, keeping } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import { pick, type RawTemplate } from '../../model/trim.js';
import type { Issue } from '../issue.js';
import { failureOf, hasFinished, JOBS } from './job.js';
import { type Kind, NO_PODS } from './kind.js';

type CronJob = KubeObject<
  { suspend?: boolean; activeDeadlineSeconds?: number },
  { lastScheduleTime?: string; lastSuccessfulTime?: string; active?: unknown[] }
>;

function jobSpecOf(spec: Record<string, unknown> | undefined) {
  return (spec?.jobTemplate as { spec?: { template?: RawTemplate } } | undefined)?.spec;
}

const trimCronJob = keeping<CronJob>(
  ['suspend'],
  ['lastScheduleTime', 'lastSuccessfulTime', 'active'],
  (raw) => jobSpecOf(raw.spec)?.template,
);

export const cronJob: Kind<CronJob> = {
  name: 'CronJob',
  id: 'jobs',
  includedBy: 'include-jobs',
  needs: [JOBS],
  resource: {
    ...apiType('batch/v1', 'CronJob'),
    trim(raw) {
      const trimmed = trimCronJob(raw);
      Object.assign(trimmed.spec, pick<CronJob['spec']>(jobSpecOf(raw.spec), ['activeDeadlineSeconds']));
      return trimmed;
    },
  },

  inspect(workload, { view }) {
    const issues = lastRunWarning(workload, view);
    if (workload.spec.suspend)
      issues.push({ code: 'job-suspended', severity: 'warning', message: 'It is suspended, and starts no Jobs.' });
    return { ...NO_PODS, observed: true, desired: 0, runsToCompletion: true, issues };
  },
};

function lastRunWarning(workload: CronJob, view: View): Issue[] {
  const [last] = view.ownedBy(JOBS, workload).filter(hasFinished).sort(newestFirst);
  const { lastScheduleTime, lastSuccessfulTime, active } = workload.status;
  // History limits may have removed the Job itself.
  const failed = last
    ? failureOf(last) !== undefined
    : !active?.length && timeOf(lastScheduleTime) > timeOf(lastSuccessfulTime);
  const message = last
    ? `Its last run, Job ${last.name}, failed${explained(failureOf(last))}.`
    : `Its run of ${lastScheduleTime} did not succeed.`;
  return failed ? [{ code: 'last-run-failed', severity: 'warning', message }] : [];
}
