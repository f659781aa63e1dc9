import { blocks, isUsual } from '../judge/issue.js';
import type { Assessment } from '../judge/status/assess.js';
import { conditionOf, type Pod, timeOf } from '../model/objects.js';
import { isReady } from '../model/pods.js';

/** Times are whole seconds, and probes have a period. */
const LEEWAY = 2000;

/**
 * Where pods of this revision have turned Ready and the rest are younger than those needed: the milliseconds that
 * they needed. Otherwise undefined.
 */
export function paceOf({ state, issues, arrival }: Assessment, now: number): number | undefined {
  const { current, minReadySeconds = 0 } = state;
  const ready = current.filter(isReady);
  const waiting = current.filter((pod) => !isReady(pod));
  const holdUps = issues.filter(blocks);
  // A startup probe fails until the application is up, and has that code.
  const isStarting = holdUps.every(
    (each) => isUsual(each) || (each.code === 'liveness-probe-failing' && !each.pods?.some(isReady)),
  );
  if (!ready.length || !isStarting || !state.observed || state.runsToCompletion || !arrival.mayBeDeploy)
    return undefined;
  if (current.some(hasRestarted) || waiting.some(wasReady)) return undefined;

  const needed = ready.reduce((most, pod) => Math.max(most, readinessChangedAt(pod) - timeOf(pod.created)), 0);
  const isInTime = (since: number, length: number) => now - since <= length + LEEWAY;
  const isMoving = waiting.length
    ? waiting.every((pod) => isInTime(timeOf(pod.created), needed))
    : // Between two pods. A pod's deletion time is the end of its grace period.
      state.old.length > 0 &&
      (state.leaving.some((pod) => isInTime(timeOf(pod.deleted), 0)) ||
        ready.some((pod) => isInTime(readinessChangedAt(pod), minReadySeconds * 1000)));
  return isMoving ? needed : undefined;
}

function readinessChangedAt(pod: Pod): number {
  return timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime);
}

function hasRestarted({ status }: Pod): boolean {
  return status.containers.some((each) => each.restartCount > 0);
}

/** A pod that has never been Ready has had that condition since before its containers started. */
function wasReady(pod: Pod): boolean {
  const starts = pod.status.containers.map((each) => timeOf(each.runningSince)).filter(Boolean);
  return starts.length > 0 && readinessChangedAt(pod) > Math.max(...starts) + LEEWAY;
}
