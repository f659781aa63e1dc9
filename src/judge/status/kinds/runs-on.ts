import type { Pod } from '../../../model/objects.js';
import { statusOf } from '../../../model/pods.js';
import { some } from '../../../text/words.js';
import type { Issue } from '../../issue.js';

/**
 * A pod that runs once is over only when all its containers are, and a proxy never is. It may as well be a second
 * worker, so this only explains.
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
