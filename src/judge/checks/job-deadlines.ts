/** A Job's deadline deletes its running pods, and their logs with them. */

import { holds, type Pod, timeOf } from '../../model/objects.js';
import { isFinished, PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import type { Clock } from '../clock.js';
import type { Assessment } from '../status/assessment.js';
import { JOBS, type Job } from '../status/kinds/job.js';
import { LOGS_BEFORE_DEADLINE } from '../timing.js';
import type { CheckFor } from './check.js';

/** Of the Jobs that are judged, and Helm's hooks: those whose deadline is near or past, with a pod that still runs. */
export function jobsNearDeadline(
  view: View,
  assessments: readonly Assessment[],
  clock: Clock,
): { job: Job; pods: Pod[] }[] {
  return view.all(JOBS).flatMap((job) => {
    const seconds = job.spec.activeDeadlineSeconds;
    if (!seconds || job.spec.suspend || holds(job, 'Complete')) return [];
    const pods = view.ownedBy(PODS, job).filter((pod) => !isFinished(pod));
    const isOurs = () => job.annotations?.['helm.sh/hook'] || assessments.some(({ object }) => object.uid === job.uid);
    const isNear = () =>
      clock.hasLasted(timeOf(job.status.startTime ?? job.created), seconds * 1000 - LOGS_BEFORE_DEADLINE);
    return pods.length && isOurs() && isNear() ? [{ job, pods }] : [];
  });
}

/** Nothing in the cluster changes ahead of a deadline, so this sets the clock to judge then. The journal asks for the log. */
export const deadlinesCheck: CheckFor = ({ logLines }) =>
  logLines
    ? {
        runs: 'always',
        issues({ view, assessments, clock }) {
          jobsNearDeadline(view, assessments, clock);
          return [];
        },
      }
    : undefined;

/** Finds that log in the journal once the Job's pods are gone. */
export function keyOfJobLog({ namespace, name }: { namespace: string; name: string }): string {
  return `Job ${namespace}/${name}`;
}
