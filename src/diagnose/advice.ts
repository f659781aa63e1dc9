/** The next step for an issue, given all else that is known of its workload. */

import { adviceOnSuspicion, isSymptom } from '../judge/checks/deadlock.js';
import { blocks, type Issue, isNormalStep, isUsual } from '../judge/issue.js';
import type { Assessment } from '../judge/status/assessment.js';
import { PROBE_REPORT_DELAY, STALLED_AFTER, STUCK_TERMINATING_AFTER } from '../judge/timing.js';
import { CODES } from '../model/codes.js';
import { conditionOf, type Pod, timeOf } from '../model/objects.js';
import { isReady } from '../model/pods.js';
import { count, duration } from '../text/words.js';

/** For an issue that blocks. */
export function withAdvice(issue: Issue, workload: Assessment, now: number): Issue {
  const pace = paceOf(workload, now);
  if (pace === undefined) return { ...issue, nextStep: nextStepFor(issue, workload, now) };
  const { ready, state } = workload;
  const nextStep = `It is only slow: ${ready} of ${count(state.desired, 'new pod')} turned Ready, after up to ${duration(pace / 1000)} each. Raise timeout.`;
  return { ...issue, isOnlySlow: true, nextStep };
}

/** More time helps only a rollout that is still moving. */
function nextStepFor(issue: Issue, workload: Assessment, now: number): string {
  const { nextStep, time } = CODES[issue.code];
  const step = issue.nextStep ?? nextStep;
  if (isSymptom(issue) && workload.issues.some(({ code }) => code === 'rollout-deadlocked'))
    return 'This follows from the finding rollout-deadlocked. Fix that first.';
  const suspicion = adviceOnSuspicion(issue, workload);
  if (suspicion) return `${step} ${suspicion}`;
  if (!time || (issue.nextStep && !issue.mayBeSlow)) return step;
  const cause = workload.issues.find((each) => blocks(each) && !isNormalStep(each));
  if (cause && issue.code !== 'canary-in-progress')
    return `This follows from the finding ${cause.code}. Fix that first.`;
  if (issue.code === 'old-pod-terminating') {
    const isOverdue = issue.pods?.every((pod) => now - timeOf(pod.deleted) > STUCK_TERMINATING_AFTER);
    return isOverdue ? 'It is past its grace period. Look at its finalizers, and at the kubelet of its node.' : step;
  }
  const movedAt = lastMovement(workload);
  if (time === 'ends' || now - movedAt < STALLED_AFTER) return step;
  const subject = issue.pods ? "the pod's events and log" : 'its events, and whether its controller runs';
  return `Nothing in this rollout has moved ${movedAt ? `for ${duration((now - movedAt) / 1000)}` : 'yet'}. Look at ${subject}.`;
}

function lastMovement({ object, state }: Assessment): number {
  const times = [...state.current, ...state.oldTerminating].flatMap(({ created, status }) => [
    created,
    ...status.containers.map((each) => each.runningSince),
    ...(status.conditions ?? []).map((each) => each.lastTransitionTime),
  ]);
  const own = (object.status.conditions ?? []).map((each) => each.lastUpdateTime ?? each.lastTransitionTime);
  return [...times, ...own].reduce((latest, time) => Math.max(latest, timeOf(time)), 0);
}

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
  const isInTime = (since: number, length: number) => now - since <= length + PROBE_REPORT_DELAY;
  const isMoving = waiting.length
    ? waiting.every((pod) => isInTime(timeOf(pod.created), needed))
    : // Between two pods. A pod's deletion time is the end of its grace period.
      state.old.length > 0 &&
      (state.oldTerminating.some((pod) => isInTime(timeOf(pod.deleted), 0)) ||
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
  return starts.length > 0 && readinessChangedAt(pod) > Math.max(...starts) + PROBE_REPORT_DELAY;
}
