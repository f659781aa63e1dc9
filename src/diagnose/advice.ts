/** More time helps only a rollout that is still moving. */

import type { Issue } from '../judge/issue.js';
import { blocks } from '../judge/issue.js';
import type { Assessment } from '../judge/rollout/assess.js';
import { isNormalStep } from '../judge/rollout/phase.js';
import type { Code } from '../model/codes.js';
import { CODES } from '../model/codes.js';
import { timeOf } from '../model/objects.js';
import { duration } from '../text/words.js';

const RECENT = 120_000;
/** Time alone, or a controller's own schedule, brings these to an end. */
const END_BY_THEMSELVES: readonly Code[] = ['uptime-too-short', 'job-running', 'canary-in-progress'];

export function nextStepFor(issue: Issue, workload: Assessment, now: number): string {
  const step = issue.nextStep ?? CODES[issue.code][2];
  if (!/raise timeout/i.test(step) || !isNormalStep(issue)) return step;
  const cause = workload.issues.find((each) => blocks(each) && !isNormalStep(each));
  if (cause && issue.code !== 'canary-in-progress') return `Fix its cause first: ${cause.code}.`;
  if (issue.code === 'old-pod-terminating') {
    const isOverdue = issue.pods?.every((pod) => now - timeOf(pod.deleted) > 30_000);
    return isOverdue ? 'It is past its grace period. Look at its finalizers, and at the kubelet of its node.' : step;
  }
  const movedAt = lastMovement(workload);
  if (END_BY_THEMSELVES.includes(issue.code) || now - movedAt < RECENT) return step;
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
