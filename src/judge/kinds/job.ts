import { conditionOf, explained, holds, type KubeObject, newestFirst, type Pod, timeOf } from '../../model/objects.js';
import { PODS } from '../../model/pods.js';
import { apiType, keeping, type Resource } from '../../model/resource.js';
import { fingerprint, type RawTemplate } from '../../model/trim.js';
import { count } from '../../text/words.js';
import type { Issue } from '../issue.js';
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
  { succeeded?: number; failed?: number }
>;

const trimJob = keeping<Job>(
  ['suspend', 'completions', 'ttlSecondsAfterFinished', 'activeDeadlineSeconds'],
  ['succeeded', 'failed'],
);

export const JOBS: Resource<Job> = {
  ...apiType('batch/v1', 'Job'),
  trim(raw) {
    const job = trimJob(raw);
    const pod = (raw.spec?.template as RawTemplate | undefined)?.spec;
    job.spec.task = fingerprint(
      [...(pod?.initContainers ?? []), ...(pod?.containers ?? [])].map(({ image, command, args }) => [
        image,
        command,
        args,
      ]),
    );
    return job;
  },
  outlivesRemoval: (each) => hasFinished(each) && each.spec.ttlSecondsAfterFinished !== undefined && !isScheduled(each),
};

function isStartedByHand(job: Job): boolean {
  return job.annotations?.['cronjob.kubernetes.io/instantiate'] === 'manual';
}

function isScheduled(job: Job): boolean {
  return job.owner?.kind === 'CronJob' && !isStartedByHand(job);
}

export function failureOf(job: Job) {
  return [conditionOf(job, 'Failed'), conditionOf(job, 'FailureTarget')].find((each) => each?.status === 'True');
}

export function hasFinished(job: Job): boolean {
  return holds(job, 'Complete') || failureOf(job) !== undefined;
}

export const job: Kind<Job> = {
  name: 'Job',
  id: 'jobs',
  includedBy: 'include-jobs',
  resource: JOBS,
  isWorkload: (each) => !isScheduled(each),
  hasFinished,
  seriesOf: (each) => (each.owner?.kind === 'CronJob' ? each.owner.uid : undefined),
  isRetriedBy: (failed, other) =>
    other.spec.task === failed.spec.task &&
    other.namespace === failed.namespace &&
    timeOf(other.created) > timeOf(failed.created) &&
    failureOf(failed) !== undefined,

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
    // With a TTL it is removed because it has finished. Without, someone is making room for a new one.
    const isOver = spec.ttlSecondsAfterFinished !== undefined;
    if (holds(workload, 'Complete')) return { ...state, isOver };

    const lastTry = lastFailure(pods);
    const failure = failureOf(workload);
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
    const running: Issue = {
      ...evidence,
      code: 'job-running',
      message: `It has not completed: ${status.succeeded ?? 0} of ${desired} succeeded${tries}.${lastTry.message}`,
    };
    return { ...state, current, issues: [running, ...creationRefusedByEvent(workload, view, !current.length)] };
  },
};

/** The newest container that failed among some pods, and a sentence on it. */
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
