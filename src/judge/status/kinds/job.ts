import {
  conditionOf,
  explained,
  holds,
  type KubeObject,
  newestFirst,
  type Pod,
  timeOf,
} from '../../../model/objects.js';
import { PODS, statusOf } from '../../../model/pods.js';
import { apiType, keeping, type Resource } from '../../../model/resource.js';
import { fingerprint } from '../../../model/secrets.js';
import type { View } from '../../../model/snapshot.js';
import { pick, type RawTemplate } from '../../../model/trim.js';
import { count, some } from '../../../text/words.js';
import type { Issue } from '../../issue.js';
import { LONGEST_DEPLOY } from '../../timing.js';
import { describeExit } from '../pods/containers.js';
import { type Kind, NO_PODS, type RolloutState } from './kind.js';
import { creationRefusedByEvent, sortPods } from './replicas.js';

export type Job = KubeObject<
  {
    suspend?: boolean;
    completions?: number;
    ttlSecondsAfterFinished?: number;
    activeDeadlineSeconds?: number;
    task?: string;
  },
  { succeeded?: number; failed?: number; startTime?: string }
>;

const trimJob = keeping<Job>(
  ['suspend', 'completions', 'ttlSecondsAfterFinished', 'activeDeadlineSeconds'],
  ['succeeded', 'failed', 'startTime'],
);

export const JOBS: Resource<Job> = {
  ...apiType('batch/v1', 'Job'),
  trim(raw) {
    const job = trimJob(raw);
    job.spec.task = taskOf(raw.spec?.template as RawTemplate | undefined);
    return job;
  },
  outlivesRemoval: (each) => hasFinished(each) && isRemovedOnceFinished(each) && !isScheduled(each),
};

/**
 * A fingerprint that is equal for Jobs that do the same work. It leaves out resources and placement, which a retry may
 * change.
 */
function taskOf(template: RawTemplate | undefined): string {
  const { initContainers, containers, volumes, serviceAccountName } = template?.spec ?? {};
  const work = [...(initContainers ?? []), ...(containers ?? [])].map((each) =>
    pick<typeof each>(each, [
      'image',
      'command',
      'args',
      'workingDir',
      'env',
      'envFrom',
      'volumeMounts',
      'volumeDevices',
    ]),
  );
  return fingerprint([work, volumes, serviceAccountName]);
}

/**
 * Whether its TTL or its CronJob's history limit will delete it. Any other Job is deleted only to make room for a new
 * one.
 */
function isRemovedOnceFinished(job: Job): boolean {
  return job.spec.ttlSecondsAfterFinished !== undefined || job.owner?.kind === 'CronJob';
}

function isStartedByHand(job: Job): boolean {
  return job.annotations?.['cronjob.kubernetes.io/instantiate'] === 'manual';
}

export function isScheduled(job: Job): boolean {
  return job.owner?.kind === 'CronJob' && !isStartedByHand(job);
}

export function failedConditionOf(job: Job) {
  return [conditionOf(job, 'Failed'), conditionOf(job, 'FailureTarget')].find((each) => each?.status === 'True');
}

export function hasFinished(job: Job): boolean {
  return holds(job, 'Complete') || failedConditionOf(job) !== undefined;
}

/** The Job's name without the build number or commit that a pipeline adds. */
function stemOf({ name }: Job): string {
  return name.replace(/-[^-]*\d[^-]*$/, '');
}

function isRetriedBy(failed: Job, other: Job): boolean {
  return (
    other.spec.task === failed.spec.task &&
    other.namespace === failed.namespace &&
    timeOf(other.created) > timeOf(failed.created) &&
    failedConditionOf(failed) !== undefined
  );
}

/**
 * Whether a later run makes up for this failed one. A run that was started by hand may have other settings, so a
 * scheduled run makes up for it only if it does the same work, or comes much later.
 */
function isOvertaken(run: Job, view: View): boolean {
  const failure = failedConditionOf(run);
  const schedule = view.named(CRON_JOBS, run.namespace, run.owner?.name ?? '');
  if (!failure || !schedule || schedule.uid !== run.owner?.uid) return false;
  const longAfter = Math.max(timeOf(failure.lastTransitionTime), timeOf(run.created)) + LONGEST_DEPLOY;
  const { lastScheduleTime, lastSuccessfulTime } = schedule.status;
  return (
    [lastScheduleTime, lastSuccessfulTime].every((time) => timeOf(time) > longAfter) ||
    view.ownedBy(JOBS, schedule).some((other) => holds(other, 'Complete') && isRetriedBy(run, other))
  );
}

export const job: Kind<Job> = {
  name: 'Job',
  id: 'jobs',
  includedBy: 'include-jobs',
  resource: JOBS,
  isWorkload: (each) => !isScheduled(each),
  hasFinished,
  seriesOf: (each) => (each.owner?.kind === 'CronJob' ? each.owner.uid : undefined),
  isOfEarlierVersion(run, view) {
    const schedule = view.named(CRON_JOBS, run.namespace, run.owner?.name ?? '');
    return schedule !== undefined && !hasImagesOf(schedule, run);
  },
  isRepeatedBy: (run, other) => run.spec.task === other.spec.task || stemOf(run) === stemOf(other),
  isRetriedBy,
  isOvertaken,

  inspect(workload, { view }) {
    const { spec, status } = workload;
    const pods = view.ownedBy(PODS, workload);
    const succeeded = pods.filter((pod) => pod.status.phase === 'Succeeded');
    const desired = spec.completions ?? Math.max(1, status.succeeded ?? 0);
    const state: RolloutState = {
      ...NO_PODS,
      observed: true,
      desired,
      ready: status.succeeded ?? 0,
      runsToCompletion: true,
      versionOnly: succeeded,
      issues: [],
    };
    const isOver = isRemovedOnceFinished(workload);
    if (holds(workload, 'Complete')) return { ...state, isOver };

    const lastTry = lastFailure(pods);
    const failure = failedConditionOf(workload);
    if (failure) {
      return {
        ...state,
        isOver,
        versionOnly: pods,
        issues: [
          {
            ...lastTry,
            code: 'job-failed',
            ends: 'now',
            message: `It has failed${explained(failure)}.${lastTry.message}`,
            nextStep:
              failure.reason === 'DeadlineExceeded'
                ? 'Find what held it up, or raise its activeDeadlineSeconds, and create the Job again.'
                : undefined,
          },
        ],
      };
    }
    if (spec.suspend)
      return { ...state, issues: [{ code: 'job-suspended', message: 'It is suspended, and starts no pods.' }] };

    const { current } = sortPods(pods, () => true);
    const tries = status.failed ? `, ${count(status.failed, 'failed attempt')}` : '';
    const evidence = lastTry.pods
      ? lastTry
      : { pods: current, container: workload.template?.containers.find((each) => !each.role)?.name };
    const running: Issue = containersRunningOn(current) ?? {
      ...evidence,
      code: 'job-running',
      message: `It has not completed: ${status.succeeded ?? 0} of ${desired} succeeded${tries}.${lastTry.message}`,
      nextStep: lastTry.pods && 'Read the log of the attempt that failed. The Job tries again up to its backoffLimit.',
    };
    return { ...state, current, issues: [running, ...creationRefusedByEvent(workload, view, !current.length)] };
  },
};

/** Finds the container that failed most recently among some pods, and describes its exit. */
export function lastFailure(pods: readonly Pod[]): Pick<Issue, 'pods' | 'container' | 'message'> {
  for (const pod of [...pods].sort(newestFirst)) {
    // Sidecars are stopped by a signal once the others have ended.
    const isSidecar = (name: string) =>
      Number(pod.spec.containers.some((each) => each.name === name && each.role === 'sidecar'));
    for (const { name, terminated, lastTerminated } of [...pod.status.containers].sort(
      (a, b) => isSidecar(a.name) - isSidecar(b.name),
    )) {
      const run = terminated ?? lastTerminated;
      if (run?.exitCode && pod.status.phase !== 'Succeeded')
        return { pods: [pod], container: name, message: ` Container ${name} ended with ${describeExit(run)}.` };
    }
  }
  return { message: '' };
}

/**
 * Explains a pod that cannot complete because one container, such as a proxy, runs on. That container could also be a
 * second worker, so this never ends the wait.
 */
export function containersRunningOn(pods: readonly Pod[]): Issue | undefined {
  for (const pod of pods) {
    const statuses = pod.spec.containers.flatMap(({ name, role }) => (role ? [] : (statusOf(pod, name) ?? [])));
    const ended = statuses
      .filter(({ terminated }) => terminated && (!terminated.exitCode || pod.spec.restartPolicy === 'Never'))
      .map(({ name }) => name);
    const running = statuses.filter((each) => each.runningSince).map(({ name }) => name);
    if (!ended.length || !running.length || ended.length + running.length < statuses.length) continue;
    return {
      code: 'job-running',
      pods: [pod],
      container: running[0],
      message: `Container ${some(ended)} has ended, but ${some(running)} runs on, so the pod cannot complete.`,
      nextStep: `If ${some(running)} is a sidecar, make it a native one: move it to initContainers with restartPolicy: Always. It is then stopped when the work is done.`,
    };
  }
  return undefined;
}

export type CronJob = KubeObject<
  { suspend?: boolean; activeDeadlineSeconds?: number; failedJobsHistoryLimit?: number },
  { lastScheduleTime?: string; lastSuccessfulTime?: string; active?: unknown[] }
>;

function jobSpecOf(spec: Record<string, unknown> | undefined) {
  return (spec?.jobTemplate as { spec?: { template?: RawTemplate } } | undefined)?.spec;
}

const trimCronJob = keeping<CronJob>(
  ['suspend', 'failedJobsHistoryLimit'],
  ['lastScheduleTime', 'lastSuccessfulTime', 'active'],
  (raw) => jobSpecOf(raw.spec)?.template,
);

export const CRON_JOBS: Resource<CronJob> = {
  ...apiType('batch/v1', 'CronJob'),
  trim(raw) {
    const trimmed = trimCronJob(raw);
    Object.assign(trimmed.spec, pick<CronJob['spec']>(jobSpecOf(raw.spec), ['activeDeadlineSeconds']));
    return trimmed;
  },
};

export function hasImagesOf({ template }: CronJob, job: KubeObject): boolean {
  const { containers = [] } = job.template ?? {};
  return (template?.containers ?? []).every(({ name, image }) =>
    containers.some((each) => each.name === name && each.image === image),
  );
}
