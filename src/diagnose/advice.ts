/** The next step for an issue, given all else that is known of its workload. */

import { adviceOnSuspicion, isSymptom } from '../judge/checks/deadlock.js';
import { blocks, type Issue, isNormalStep } from '../judge/issue.js';
import type { Assessment } from '../judge/status/assess.js';
import { CODES } from '../model/codes.js';
import { timeOf } from '../model/objects.js';
import { count, duration } from '../text/words.js';
import { paceOf } from './slow.js';

const RECENT = 120_000;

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
    return 'Fix its cause first: rollout-deadlocked.';
  const suspicion = adviceOnSuspicion(issue, workload);
  if (suspicion) return `${step} ${suspicion}`;
  if (!time || (issue.nextStep && !issue.mayBeSlow)) return step;
  const cause = workload.issues.find((each) => blocks(each) && !isNormalStep(each));
  if (cause && issue.code !== 'canary-in-progress') return `Fix its cause first: ${cause.code}.`;
  if (issue.code === 'old-pod-terminating') {
    const isOverdue = issue.pods?.every((pod) => now - timeOf(pod.deleted) > 30_000);
    return isOverdue ? 'It is past its grace period. Look at its finalizers, and at the kubelet of its node.' : step;
  }
  const movedAt = lastMovement(workload);
  if (time === 'ends' || now - movedAt < RECENT) return step;
  const subject = issue.pods ? "the pod's events and log" : 'its events, and whether its controller runs';
  return `Nothing in this rollout has moved ${movedAt ? `for ${duration((now - movedAt) / 1000)}` : 'yet'}. Look at ${subject}.`;
}

function lastMovement({ object, state }: Assessment): number {
  const times = [...state.current, ...state.leaving].flatMap(({ created, status }) => [
    created,
    ...status.containers.map((each) => each.runningSince),
    ...(status.conditions ?? []).map((each) => each.lastTransitionTime),
  ]);
  const own = (object.status.conditions ?? []).map((each) => each.lastUpdateTime ?? each.lastTransitionTime);
  return [...times, ...own].reduce((latest, time) => Math.max(latest, timeOf(time)), 0);
}
