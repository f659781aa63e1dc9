import { conditionOf, type Pod, timeOf } from '../../../model/objects.js';
import { isReady, statusOf } from '../../../model/pods.js';
import { duration, groupBy } from '../../../text/words.js';
import type { Criteria } from '../../criteria.js';
import { type Issue, neverEarly } from '../../issue.js';
import { CLOCK_TOLERANCE, RECOVERY_AFTER_CRASH, UPTIME_WITHOUT_PROBE } from '../../timing.js';
import type { RolloutState } from '../kinds/kind.js';
import { containerIssue } from './containers.js';
import { countedDeaths, deathIssue } from './deaths.js';
import { livenessIssue } from './liveness.js';
import { whyNotReady } from './readiness.js';
import type { PodRules } from './rules.js';

/** Gives one issue for each fault of each pod, and one for all the pods that have died. */
export function healthIssues(
  state: RolloutState,
  criteria: Criteria,
  given: Pick<PodRules, 'view' | 'journal' | 'lookups' | 'clock' | 'startedAt' | 'isOverdue'>,
): Issue[] {
  const { minReadySeconds = 0, runsToCompletion = false } = state;
  const { minUptime, restartWindow, dryRun } = criteria;
  const restartThreshold = runsToCompletion ? -1 : criteria.restartThreshold;
  const rules: PodRules = {
    ...given,
    minUptime,
    restartThreshold,
    restartWindow,
    dryRun,
    minReadySeconds,
    runsToCompletion,
  };
  const deaths = given.journal.deaths.get(state.revisionKey ?? '');
  const counted = countedDeaths(deaths, rules);
  if (counted.length) rules.firstDeathAt = Math.min(...counted);
  const death = deaths && deathIssue(deaths, counted.length, state, rules);
  return [
    ...(death ? [death] : []),
    ...state.current.flatMap((pod) => podIssues(pod, rules)),
    ...(state.probablyCurrent ?? []).flatMap((pod) => podIssues(pod, rules)).map(neverEarly),
  ];
}

function podIssues(pod: Pod, rules: PodRules): Issue[] {
  const issues: Issue[] = [];
  let allReady = isReady(pod);
  for (const container of pod.spec.containers) {
    const status = statusOf(pod, container.name);
    const issue = status && containerIssue(pod, container, status, rules);
    if (issue) issues.push({ ...issue, container: container.name });
    if (status && !status.ready && !container.role && !status.terminated) allReady = false;
  }
  if (!issues.length && !(rules.runsToCompletion && pod.status.phase === 'Running')) {
    const found = allReady ? [livenessIssue(pod, rules), uptimeIssue(pod, rules)] : [whyNotReady(pod, rules.view)];
    issues.push(...found.filter((issue) => issue !== undefined));
  }
  return issues.map((issue) => ({ ...issue, pods: [pod] }));
}

/** Merges the issues of pods that share a fault. The most urgent one supplies the message. */
export function mergeAlike(issues: readonly Issue[]): Issue[] {
  const groups = groupBy(issues, (issue) =>
    issue.pods?.length === 1 ? `${issue.code} ${issue.container} ${issue.severity}` : issue,
  );
  const urgency = ({ ends }: Issue) => (ends === 'now' ? 2 : ends ? 1 : 0);
  return [...groups.values()].map((group) => {
    if (group.length === 1) return group[0];
    group.sort((a, b) => urgency(b) - urgency(a));
    return { ...(group[0] as Issue), pods: group.flatMap((each) => each.pods ?? []) };
  });
}

/** Reports a Ready pod that has not been up for long enough to be trusted. */
function uptimeIssue(
  pod: Pod,
  { minUptime, minReadySeconds, dryRun, clock, journal, firstDeathAt }: PodRules,
): Issue | undefined {
  const readySince = timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime);
  // The controller's counters also wait for minReadySeconds, but they may be out of date.
  if (!clock.hasLasted(readySince, minReadySeconds * 1000 - CLOCK_TOLERANCE)) {
    return { code: 'uptime-too-short', message: `Ready for less than minReadySeconds (${minReadySeconds}).` };
  }

  const starts = pod.status.containers.map((each) => timeOf(each.runningSince));
  const upSince = Math.max(readySince, journal.pods.get(pod.uid)?.upSeenAt ?? 0, ...starts) || timeOf(pod.created);
  const lasting = pod.spec.containers.filter((each) => each.role !== 'init');
  const again = lasting.filter((each) => statusOf(pod, each.name)?.restartCount);
  // If one container's exit restarts all the others, that container is the one to name.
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
  const why = minUptime ? 'as min-uptime asks' : `the default ${reason}`;
  return {
    code: 'uptime-too-short',
    severity: dryRun && minUptime === undefined && !restarted && !replacesDead ? 'warning' : undefined,
    container: restarted,
    message: `The pod has yet to stay Ready for ${duration(needed / 1000)} (${why}).`,
  };
}
