import type { Phase } from '../../types.js';
import type { Issue } from '../issue.js';
import { isReplacement } from './replacement.js';

const NORMAL_STEPS = new Set([
  'pod-starting',
  'not-observed',
  'canary-in-progress',
  'old-pod-terminating',
  'job-running',
  'rollout-incomplete',
  'digest-unknown',
]);

/** Whether an issue is only a step of every healthy rollout. */
export function isNormalStep({ code }: Pick<Issue, 'code'>): boolean {
  return code === 'uptime-too-short' || NORMAL_STEPS.has(code);
}

export function phaseOf(blocking: Issue[], arrived: boolean): Phase {
  if (!blocking.length) return 'done';
  if (!arrived && !blocking.some(isReplacement)) return 'waiting';
  // Most applications fail a probe or two while they start.
  if (blocking.some((each) => !isNormalStep(each) && each.code !== 'readiness-probe-failing')) return 'failing';
  return blocking.every((each) => each.code === 'uptime-too-short') ? 'settling' : 'rolling';
}
