import { conditionOf, type Pod, timeOf } from '../../../model/objects.js';
import { statusOf } from '../../../model/pods.js';
import { duration } from '../../../text/words.js';
import type { Issue } from '../../issue.js';
import { CLOCK_TOLERANCE, RECOVERY_AFTER_CRASH, UPTIME_WITHOUT_PROBE } from '../../timing.js';
import type { PodRules } from './rules.js';

/** For a pod that is Ready. */
export function uptimeIssue(
  pod: Pod,
  { minUptime, minReadySeconds, dryRun, clock, journal, firstDeathAt }: PodRules,
): Issue | undefined {
  const readySince = timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime);
  // The controller's counters say this too, but may lag.
  if (!clock.hasLasted(readySince, minReadySeconds * 1000 - CLOCK_TOLERANCE)) {
    return { code: 'uptime-too-short', message: `Ready for less than minReadySeconds (${minReadySeconds}).` };
  }

  const starts = pod.status.containers.map((each) => timeOf(each.runningSince));
  const upSince = Math.max(readySince, journal.pods.get(pod.uid)?.upSeenAt ?? 0, ...starts) || timeOf(pod.created);
  const lasting = pod.spec.containers.filter((each) => each.role !== 'init');
  const again = lasting.filter((each) => statusOf(pod, each.name)?.restartCount);
  // Where one container's exit restarts them all, that is the one to name.
  const restarted = (again.find((each) => each.restartsAllOn) ?? again[0])?.name;
  const unprobed = lasting.find((each) => !each.hasReadinessProbe)?.name;
  const replacesDead = firstDeathAt !== undefined && timeOf(pod.created) >= firstDeathAt - CLOCK_TOLERANCE;
  const needed = minUptime ?? (restarted || replacesDead ? RECOVERY_AFTER_CRASH : unprobed ? UPTIME_WITHOUT_PROBE : 0);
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
