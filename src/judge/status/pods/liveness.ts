/** A pod can be Ready although its liveness probe is wrong, so that probe must have run once before a PASS. */

import { type Container, conditionOf, type Liveness, type Pod, timeOf } from '../../../model/objects.js';
import { statusOf } from '../../../model/pods.js';
import { EVENTS, mayLoseProbeEvents, warningsAbout } from '../../../model/surroundings.js';
import type { Clock } from '../../clock.js';
import type { Issue } from '../../issue.js';
import {
  CLOCK_TOLERANCE,
  isSurelyBefore,
  LONGEST_CONTAINER_STOP,
  LONGEST_LIVENESS_WAIT,
  LONGEST_POD_START,
  LONGEST_WAIT_FOR_ONLY_PROBE,
  ONLY_PROBE_REPORT_DELAY,
  POLL_SOMETIMES,
  PROBE_REPORT_DELAY,
  START_REPORT_DELAY,
} from '../../timing.js';
import type { PodRules } from './rules.js';

/** Reports a Ready pod whose liveness probe is failing, or has not run yet. */
export function livenessIssue(pod: Pod, rules: PodRules): Issue | undefined {
  if (rules.minUptime !== undefined || rules.dryRun) return undefined;
  const issues = pod.spec.containers.flatMap((container) => {
    const { name, liveness } = container;
    const startedAt = timeOf(statusOf(pod, name)?.runningSince);
    const issue = liveness && startedAt ? turnIssue(pod, container, liveness, startedAt, rules) : undefined;
    return issue ? [{ ...issue, container: name }] : [];
  });
  return issues.find(({ code }) => code === 'liveness-probe-failing') ?? issues[0];
}

function turnIssue(
  pod: Pod,
  { name: container, hasReadinessProbe }: Container,
  probe: Liveness,
  startedAt: number,
  rules: PodRules,
): Issue | undefined {
  const { view, lookups, clock, isOverdue } = rules;
  const isOnlyProbe = !hasReadinessProbe && !probe.hasStartupProbe;
  const turn = (probe.period + probe.timeout) * 1000 + (isOnlyProbe ? ONLY_PROBE_REPORT_DELAY : PROBE_REPORT_DELAY);
  const readyAt = timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime);
  // The probe begins after its delay. It also waits for a startup probe, which has passed by the time that the pod is
  // Ready.
  const beginsAt = Math.max(startedAt + probe.delay * 1000, probe.hasStartupProbe ? readyAt : 0);
  // If this were measured from now, waiting for one pod's probe would bring the next pod's within reach, and so on.
  const firstSeenReady = Math.max(rules.startedAt ?? clock.now, readyAt, startedAt);
  const longest = isOnlyProbe ? LONGEST_WAIT_FOR_ONLY_PROBE : LONGEST_LIVENESS_WAIT;
  const isTurnNear = (after: number) => after + probe.period * 1000 - firstSeenReady <= longest;
  const stop = Math.min(probe.grace * 1000, LONGEST_CONTAINER_STOP);
  // Where no event would tell of it, a failing probe shows only as a restart, which takes longer.
  const mayLoseEvents = mayLoseProbeEvents(pod, view);
  const untilRestart =
    turn + (probe.failureThreshold - 1) * probe.period * 1000 + stop + (mayLoseEvents ? START_REPORT_DELAY : 0);

  // Late events matter only until a probe that has failed from the start would have restarted the container.
  const lateness = () =>
    hasCome(beginsAt + untilRestart, clock) ? 0 : eventLateness(pod, container, startedAt, rules);

  const ofAnyRun = warningsAbout(pod, view).filter(
    (each) => each.container === container && each.message.startsWith('Liveness probe failed'),
  );
  const failures = ofAnyRun.filter((each) => timeOf(each.at) >= startedAt);
  const [last] = failures;
  if (last) {
    const failure: Issue = {
      code: 'liveness-probe-failing',
      message: `Container ${container} is Ready, but its liveness probe has failed and not yet passed again. ${last.message}`,
    };
    // Once the kubelet decides to stop a container, it no longer probes it, and the container stays Ready while it
    // stops.
    const mayBeStopping = failures.reduce((sum, each) => sum + each.count, 0) >= probe.failureThreshold;
    const wait = mayBeStopping ? Math.max(turn, stop + PROBE_REPORT_DELAY) : turn;
    if (clock.hasLasted(timeOf(last.at), mayLoseEvents ? untilRestart : wait + lateness())) return undefined;
    return mayBeStopping || isTurnNear(Math.min(timeOf(last.at), firstSeenReady))
      ? failure
      : { ...failure, severity: 'warning' };
  }

  const events = lookups.stateOf(EVENTS, pod.namespace);
  // At the timeout the pod is trusted, unless it has restarted: the probe may be what stopped it.
  const isWaived = isOverdue && !statusOf(pod, container)?.restartCount;
  if (events === 'unreadable' || isWaived || !isTurnNear(beginsAt)) return undefined;
  const wait = events === 'read' && !mayLoseEvents ? turn + lateness() : untilRestart;
  if (hasCome(beginsAt + wait, clock)) return undefined;
  // The kubelet restarts it at once, so the container may never have been seen down.
  const [earlier] = ofAnyRun;
  if (earlier)
    return {
      code: 'liveness-probe-failing',
      message: `Container ${container} was restarted after its liveness probe failed, and the probe has not run again yet. ${earlier.message}`,
    };
  return {
    code: 'uptime-too-short',
    message: mayLoseEvents
      ? `The kubelet may have stopped sending this pod's events, so the run waits to see whether the liveness probe restarts container ${container}.`
      : `It is too early to tell whether container ${container} passes its liveness probe.`,
    nextStep: 'To wait for a fixed time instead, set min-uptime.',
  };
}

/**
 * How much later than usual a failed probe may be reported. A kubelet sends its events one after the other, and a busy
 * one falls far behind. The event that the container has started shows how far.
 */
function eventLateness(
  pod: Pod,
  container: string,
  startedAt: number,
  { lookups, clock, isOverdue }: PodRules,
): number {
  // The event of an old start has expired. And this wait must not by itself end in a timeout.
  if (isOverdue || clock.hasLasted(startedAt, LONGEST_POD_START)) return 0;
  const answer = lookups.answerTo({
    type: 'list',
    resource: EVENTS,
    namespace: pod.namespace,
    fieldSelector: 'reason=Started',
    every: POLL_SOMETIMES,
    outlastsFaults: true,
  });
  if (answer && !answer.value) return 0;
  const start = answer?.value?.find(
    ({ spec }) =>
      spec.aboutUid === pod.uid && spec.container === container && !isSurelyBefore(timeOf(spec.at), startedAt),
  );
  if (!start) return Number.POSITIVE_INFINITY;
  // It is doubled because the kubelet may have fallen further behind since.
  return 2 * Math.max(0, timeOf(start.created) - timeOf(start.spec.at) - CLOCK_TOLERANCE);
}

function hasCome(time: number, clock: Clock): boolean {
  return clock.hasLasted(0, time);
}
