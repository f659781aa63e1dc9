import { conditionOf, type Pod, timeOf } from '../../../model/objects.js';
import { statusOf } from '../../../model/pods.js';
import { duration } from '../../../text/words.js';
import type { Issue } from '../../issue.js';
import type { PodRules } from './rules.js';

const WITHOUT_PROBE = 10_000;
const AFTER_RESTART = 30_000;

/** For a pod that is Ready. */
export function uptimeIssue(
  pod: Pod,
  { minUptime, minReadySeconds, dryRun, clock, journal, firstDeathAt }: PodRules,
): Issue | undefined {
  const readySince = timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime);
  // The controller's counters say this too, but may lag. Our reading of its clock can be a second behind.
  if (!clock.hasLasted(readySince, (minReadySeconds - 1) * 1000)) {
    return { code: 'uptime-too-short', message: `Ready for less than minReadySeconds (${minReadySeconds}).` };
  }

  const starts = pod.status.containers.map((each) => timeOf(each.runningSince));
  const upSince = Math.max(readySince, journal.pods.get(pod.uid)?.upSeenAt ?? 0, ...starts) || timeOf(pod.created);
  const lasting = pod.spec.containers.filter((each) => each.role !== 'init');
  const again = lasting.filter((each) => statusOf(pod, each.name)?.restartCount);
  // Where one container's exit restarts them all, that is the one to name.
  const restarted = (again.find((each) => each.restartsAllOn) ?? again[0])?.name;
  const unprobed = lasting.find((each) => !each.hasReadinessProbe)?.name;
  const replacesDead = firstDeathAt !== undefined && timeOf(pod.created) >= firstDeathAt - 1000;
  const needed = minUptime ?? (restarted || replacesDead ? AFTER_RESTART : unprobed ? WITHOUT_PROBE : 0);
  if (clock.hasLasted(upSince, needed)) return undefined;

  const reason = restarted
    ? `after a restart of container ${restarted}`
    : replacesDead
      ? 'after an earlier pod died'
      : `because container ${unprobed} has no readiness probe`;
  const why = minUptime ? 'min-uptime' : `the default ${reason}`;
  return {
    code: 'uptime-too-short',
    severity: dryRun && minUptime === undefined && !restarted && !replacesDead ? 'warning' : undefined,
    container: restarted,
    message: `Ready for less than ${duration(needed / 1000)} (${why}).`,
  };
}
