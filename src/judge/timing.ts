/** Every duration that the rules use, in milliseconds, each with its reason. */

const SECOND = 1000;
const MINUTE = 60 * SECOND;

// Kubernetes writes its timestamps in whole seconds.

/** A timestamp, or our reading of the cluster's clock, may be this much earlier than the true time. */
export const CLOCK_TOLERANCE = SECOND;

/** The timestamp that Kubernetes would write at this time. */
export function toWholeSecond(time: number): number {
  return Math.floor(time / SECOND) * SECOND;
}

/** Whether the whole second that a timestamp stands for had ended by `time`. */
export function isSurelyBefore(timestamp: number, time: number): boolean {
  return timestamp + CLOCK_TOLERANCE <= time;
}

// The deploy as a whole.

/** A failed Job, a rollback or a changed ConfigMap that is older than this belongs to an earlier deploy. */
export const LONGEST_DEPLOY = 60 * MINUTE;
/** A controller, such as an operator, a reloader or a gateway, gets this long to act on a change. */
export const CONTROLLER_REACTION = 10 * SECOND;
/** Trouble that goes away for no longer than this has not been fixed, so its grace period keeps running. */
export const LONGEST_FLICKER = 3 * SECOND;
/** If a rollout has not moved for this long, a longer timeout is no longer good advice. */
export const STALLED_AFTER = 2 * MINUTE;

// Starting and stopping pods.

/** A container with no readiness probe is Ready at once, so it must stay up this long to show that it works. */
export const UPTIME_WITHOUT_PROBE = 10 * SECOND;
/** For this long after a restart, a container may well crash again, and the crash explains why it is not Ready. */
export const RECOVERY_AFTER_CRASH = 30 * SECOND;
/** The kubelet reports a started container within this time, unless a postStart hook holds it up. */
export const START_REPORT_DELAY = 5 * SECOND;
/** A pod that turned Ready later than this after it was created has probably been Ready before. */
export const LONGEST_POD_START = 15 * MINUTE;
/** A pod that is still there this long after its grace period has ended is stuck. */
export const STUCK_TERMINATING_AFTER = 30 * SECOND;
/** The result of a probe shows this much later, because it has to be reported and its time is rounded. */
export const PROBE_REPORT_DELAY = 2 * SECOND;
/** An EndpointSlice lists a pod within this time after the pod has turned Ready. */
export const ENDPOINT_DELAY = 5 * SECOND;

// Liveness probes, which have to run once before a pod counts as healthy.

/** We do not wait for a liveness probe whose first run is further away than this. */
export const LONGEST_LIVENESS_WAIT = 15 * SECOND;
/** We wait longer if it is the container's only probe, because nothing else shows that the container works. */
export const LONGEST_WAIT_FOR_ONLY_PROBE = MINUTE;
/** A busy node reports late. If there is no other probe, missing that report would be a false PASS. */
export const ONLY_PROBE_REPORT_DELAY = 6 * SECOND;
/** A container that is killed at the end of its grace period is reported as ended within this time. */
export const STOP_REPORT_DELAY = 5 * SECOND;
/** A container that failed its probe stays Ready while it stops. We wait at most this much of its grace period. */
export const LONGEST_CONTAINER_STOP = MINUTE;

// Jobs and Helm hooks.

/** Kubernetes deletes a Job's pods at its deadline, so we read their logs this long before it. */
export const LOGS_BEFORE_DEADLINE = 3 * SECOND;
/** Most healthy containers are Ready by this time. The log of one that is not is shown without waiting for the verdict. */
export const LOG_PREVIEW_AFTER = 60 * SECOND;
/** Helm writes its release record and then creates a test's pod, within this time. */
export const HOOK_AFTER_RECORD = 2 * SECOND;

// How often we read again what is not watched.

/** The last answer is known to be out of date. */
export const POLL_OUTDATED = 300;
/** The verdict is waiting for the answer to change. */
export const POLL_OFTEN = 2 * SECOND;
/** A ConfigMap that is read by name is cheap to read, and each version that we miss is lost as evidence. */
export const POLL_CONFIG_MAP = 3 * SECOND;
/** The answer may change during a deploy, but it is large or it only explains. */
export const POLL_SOMETIMES = 5 * SECOND;
/** The answer seldom changes during a deploy. */
export const POLL_SELDOM = 10 * SECOND;
