import { digestOfImageId, lastSegment, parseImage } from '../../../model/image.js';
import { type Container, explained, type Pod, timeOf } from '../../../model/objects.js';
import { mainContainerOf, PODS, statusOf } from '../../../model/pods.js';
import type { Issue } from '../../issue.js';
import { isDeployerPod } from './deployment-config.js';
import { containersRunningOn, lastFailure } from './job.js';
import { type Kind, NO_PODS, type RolloutState } from './kind.js';

export const barePod: Kind<Pod> = {
  name: 'Pod',
  id: 'pods',
  includedBy: 'include-kinds: pods',
  resource: PODS,
  isWorkload: (pod) => !pod.owner && !isDeployerPod(pod),

  inspect(pod) {
    const state: RolloutState = { ...NO_PODS, observed: true, desired: 1, issues: [] };
    if (pod.status.phase === 'Failed') {
      const failure = lastFailure([pod]);
      return {
        ...state,
        versionOnly: [pod],
        issues: [
          {
            ...failure,
            code: 'pod-failed',
            ends: 'now',
            message: `It has failed${explained(pod.status)}.${failure.message}`,
          },
        ],
      };
    }
    const issues = pod.spec.containers
      .filter((each) => stillRunsOldImage(pod, each))
      .map(
        ({ name, image }): Issue => ({
          code: 'rollout-incomplete',
          message: `The image of container ${name} was changed to ${image}, but it has not restarted on it and still reports ${statusOf(pod, name)?.image}.`,
        }),
      );
    if (pod.status.phase === 'Succeeded' && (pod.spec.restartPolicy ?? 'Always') !== 'Always')
      return { ...state, ready: 1, versionOnly: [pod], issues };
    if (pod.status.phase === 'Succeeded')
      issues.push({ code: 'pod-failed', message: `It should keep running, but has ended${explained(pod.status)}.` });
    if (issues.length) return { ...state, issues, probablyCurrent: [pod] };
    if (!pod.spec.runsOnce) return { ...state, current: [pod] };
    return {
      ...state,
      current: [pod],
      ready: 0,
      // Unlike a Job, a pod has no limit on its retries, so restart-threshold applies once it has restarted.
      runsToCompletion: !pod.status.containers.some((each) => each.restartCount),
      issues: [containersRunningOn([pod]) ?? stillRunning(pod)],
    };
  },
};

function stillRunning(pod: Pod): Issue {
  return {
    code: 'job-running',
    pods: [pod],
    container: mainContainerOf(pod)?.name,
    message: `It runs once (restartPolicy: ${pod.spec.restartPolicy}), and has not completed.`,
  };
}

function stillRunsOldImage(pod: Pod, container: Container): boolean {
  const status = statusOf(pod, container.name);
  const run =
    status?.terminated ?? (status?.waiting?.reason === 'CrashLoopBackOff' ? status.lastTerminated : undefined);
  const started = timeOf(status?.runningSince ?? run?.startedAt);
  if (!status?.image || !started || pod.generation === 1) return false;
  const [wanted, reported] = [parseImage(container.image), parseImage(status.image)];
  if (
    wanted.digest
      ? wanted.digest === digestOfImageId(status.imageID)
      : wanted.tag === reported.tag && lastSegment(wanted) === lastSegment(reported)
  )
    return false;
  // The node may report the same image under another tag, so compare when the container started with when the image was
  // set.
  const written = timeOf(pod.spec.imagesWritten);
  return !written || !(started > written || (written === timeOf(pod.created) && pod.generation === undefined));
}
