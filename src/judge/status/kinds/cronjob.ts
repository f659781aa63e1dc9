import { explained, newestFirst, type Pod, timeOf } from '../../../model/objects.js';
import { PODS, statusOf } from '../../../model/pods.js';
import { EVENTS, eventsAmong } from '../../../model/surroundings.js';
import type { Issue } from '../../issue.js';
import { isUnpullable, pullIssue } from '../pods/pulls.js';
import {
  CRON_JOBS,
  type CronJob,
  failedConditionOf,
  hasFinished,
  hasImagesOf,
  isScheduled,
  JOBS,
  type Job,
} from './job.js';
import { type Context, type Kind, NO_PODS } from './kind.js';

const JOB_FAILED = /^(BackoffLimitExceeded|DeadlineExceeded|PodFailurePolicy|MaxFailedIndexesExceeded|FailedIndexes)$/;

export const cronJob: Kind<CronJob> = {
  name: 'CronJob',
  id: 'jobs',
  includedBy: 'include-jobs',
  needs: [JOBS],
  resource: CRON_JOBS,

  inspect(workload, context) {
    const { view } = context;
    const jobs = [...view.ownedBy(JOBS, workload)].sort(newestFirst);
    const ofThisVersion = jobs.filter((job) => hasImagesOf(workload, job));
    const podsOf = (runs: Job[]) => runs.flatMap((job) => [...view.ownedBy(PODS, job)].sort(newestFirst));
    const failure = lastRunFailure(workload, jobs) ?? removedRunFailure(workload, jobs, context);
    const issues: Issue[] = [
      ...stuckRun(podsOf(ofThisVersion.filter((job) => isScheduled(job) && !hasFinished(job)))),
      ...(failure ? [failure] : []),
    ];
    if (workload.spec.suspend) issues.push({ code: 'job-suspended', message: 'It is suspended, and starts no Jobs.' });
    const lastRun = podsOf(ofThisVersion).find((pod) => showsDigestsOf(workload, pod));
    return {
      ...NO_PODS,
      observed: true,
      desired: 0,
      runsToCompletion: true,
      versionOnly: lastRun && [lastRun],
      issues: issues.map((issue) => ({ ...issue, severity: 'warning', ends: undefined })),
    };
  },
};

/**
 * Whether a past run's pod shows the digests of the CronJob's images. A pod whose tags a webhook has changed is not
 * used, because a past run must never block.
 */
function showsDigestsOf({ template }: CronJob, pod: Pod): boolean {
  const nameOf = (image = '') => image.split('/').at(-1);
  return (template?.containers ?? []).every(
    ({ name, image }) =>
      statusOf(pod, name)?.imageID &&
      nameOf(pod.spec.containers.find((each) => each.name === name)?.image) === nameOf(image),
  );
}

/** Reports a run that cannot start. Its Job never fails, so nothing else would report it. */
function stuckRun(pods: readonly Pod[]): Issue[] {
  for (const pod of pods) {
    for (const { name, image } of pod.spec.containers) {
      const status = statusOf(pod, name);
      const { reason, message } = status?.waiting ?? {};
      const issue: Issue | false | undefined =
        status && isUnpullable(status)
          ? pullIssue(status, image, undefined)
          : reason === 'CreateContainerConfigError' && {
              code: 'container-config-error',
              message: `Container ${name} cannot be created: ${message} (${reason}).`,
            };
      if (!issue) continue;
      return [
        {
          ...issue,
          pods: [pod],
          container: name,
          message: `Its run ${pod.owner?.name} cannot start. ${issue.message}`,
        },
      ];
    }
  }
  return [];
}

/** Reports that the last finished run failed. `jobs` must be sorted newest first. */
function lastRunFailure({ status }: CronJob, jobs: readonly Job[]): Issue | undefined {
  const { lastScheduleTime, lastSuccessfulTime, active } = status;
  const last = jobs.find(hasFinished);
  const failure = last && failedConditionOf(last);
  if (failure)
    return { code: 'last-run-failed', message: `Its last run, Job ${last.name}, failed${explained(failure)}.` };
  // History limits may have removed the Job itself, and kept an earlier one that succeeded.
  const isUnaccountedFor = timeOf(lastScheduleTime) > Math.max(timeOf(lastSuccessfulTime), timeOf(last?.created));
  if (active?.length || !isUnaccountedFor) return undefined;
  return removed(`Its run of ${lastScheduleTime} did not succeed.`);
}

/**
 * The status does not record a run that was started by hand. Once its Job is deleted, only events show that it failed.
 */
function removedRunFailure(workload: CronJob, jobs: readonly Job[], { lookups }: Context): Issue | undefined {
  if (workload.spec.failedJobsHistoryLimit !== 0) return undefined;
  const events = lookups.list(EVENTS, { namespace: workload.namespace, fieldSelector: EVENTS.fieldSelector });
  const seen = eventsAmong(events, `CronJob/${workload.name}`).find(({ reason }) => reason === 'UnexpectedJob');
  const name = seen?.message.split(' ').at(-1);
  const failure = eventsAmong(events, `Job/${name}`).find(({ reason }) => JOB_FAILED.test(reason));
  const isPast = timeOf(workload.status.lastSuccessfulTime) > timeOf(failure?.at);
  if (!failure || isPast || jobs.some((job) => job.name === name)) return undefined;
  return removed(`Its run ${name}, which was started by hand, failed${explained(failure)}.`);
}

function removed(message: string): Issue {
  const nextStep =
    'That Job is gone, and so is its log. To keep the next one, set failedJobsHistoryLimit above 0 and avoid a short ttlSecondsAfterFinished.';
  return { code: 'last-run-failed', message, nextStep };
}
