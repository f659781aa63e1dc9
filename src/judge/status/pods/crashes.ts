import { type Container, conditionOf, type Pod, type Termination, timeOf } from '../../../model/objects.js';
import { isReady, statusOf } from '../../../model/pods.js';
import { blocks } from '../../issue.js';
import type { Journal } from '../../journal.js';
import { CONTROLLER_REACTION, LONGEST_POD_START } from '../../timing.js';
import type { Assessment } from '../assessment.js';
import type { RolloutState } from '../kinds/kind.js';
import { failedRunOf } from './containers.js';
import { ownExitOf } from './deaths.js';
import { isStillStarting } from './readiness.js';
import { containerKey } from './rules.js';

/** A container's latest crash, or the latest exit that made a controller replace a pod of some revision. */
export interface Crash {
  /** Its key among the journal's ignored crashes. */
  key: string;
  /** How many crashes there have been, including this one. */
  amount: number;
  pod: Pod;
  container: Container;
  run: Termination;
}

/** The current revision's crashes that are not ignored. Jobs are left out, because they limit their own retries. */
export function countedCrashes(state: RolloutState, { deaths, ignoredCrashes }: Journal): Crash[] {
  if (state.runsToCompletion) return [];
  const crashes: Crash[] = [];
  for (const pod of [...state.current, ...(state.probablyCurrent ?? [])]) {
    for (const container of pod.spec.containers) {
      const status = statusOf(pod, container.name);
      const failure = status && failedRunOf(pod, container, status);
      const run = failure ?? status?.lastTerminated;
      if (!status || !run) continue;
      const amount = status.restartCount + (failure ? 1 : 0);
      crashes.push({ key: containerKey(pod, container.name), amount, pod, container, run });
    }
  }
  const key = state.revisionKey ?? '';
  const dead = deaths.get(key);
  const exit = dead && ownExitOf(dead.latest);
  if (exit) crashes.push({ ...exit, key, amount: dead.own.size, pod: dead.latest });
  return crashes.filter((each) => each.amount > (ignoredCrashes.get(each.key)?.crashes ?? 0));
}

/** The time in which a workload had no Ready pod, and nothing was wrong with it but that it was starting. */
export interface Start {
  workload: Assessment;
  from: number;
  until: number;
}

/**
 * A workload that has crashed itself is not starting. Otherwise two crashing workloads would excuse each other for
 * ever.
 */
export function startOf(workload: Assessment, { deaths }: Journal): Start | undefined {
  const { object, state, issues } = workload;
  const { current, old, desired, runsToCompletion, revisionKey = '' } = state;
  if (current.some(hasCrashed) || deaths.has(revisionKey)) return undefined;
  if (runsToCompletion || !desired || old.some(isReady)) return undefined;
  if (!issues.filter(blocks).every(isStillStarting)) return undefined;

  const made = timeOf(object.created);
  const firstPod = current.length ? Math.min(...current.map((pod) => timeOf(pod.created))) : made;
  const isFirstInstall = firstPod - made <= CONTROLLER_REACTION;
  const readyTimes = current.filter(isReady).map((pod) => timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime));
  const until = Math.min(...readyTimes);
  // Once the workload is Ready, we know that it had no Ready pod before only if this is its first install.
  if (workload.ready && !(isFirstInstall && until - made <= LONGEST_POD_START)) return undefined;
  return { workload, from: isFirstInstall ? made : firstPod, until };
}

function hasCrashed(pod: Pod): boolean {
  return pod.status.containers.some(({ restartCount, terminated }) => restartCount > 0 || terminated?.exitCode);
}
