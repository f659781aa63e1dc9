import {
  type ClusterEvent,
  type Container,
  type ContainerStatus,
  holds,
  type Pod,
  type Termination,
  timeOf,
} from '../../../model/objects.js';
import { failedInRuntime, isRestartOfAll, lastRunOf } from '../../../model/pods.js';
import { mayLoseProbeEvents, NODES, warningsAbout } from '../../../model/surroundings.js';
import { count } from '../../../text/words.js';
import { type Issue, neverEarly } from '../../issue.js';
import { CLOCK_TOLERANCE, RECOVERY_AFTER_CRASH, STOP_REPORT_DELAY } from '../../timing.js';
import { isUnpullable, pullIssue } from './pulls.js';
import { asIgnoredCrash, containerKey, type PodRules } from './rules.js';

const START_ERRORS = new Set([
  'CreateContainerError',
  'RunContainerError',
  'PostStartHookError',
  'PreStartHookError',
  'PreCreateHookError',
]);

export function containerIssue(
  pod: Pod,
  container: Container,
  status: ContainerStatus,
  rules: PodRules,
): Issue | undefined {
  const issue = faultOf(pod, container, status, rules);
  if (issue?.code !== 'image-wrong-platform') return issue;
  const { labels } = rules.lookups.list(NODES)?.find(({ name }) => name === pod.spec.nodeName) ?? {};
  const platform = [labels?.['kubernetes.io/os'], labels?.['kubernetes.io/arch']].filter(Boolean).join('/');
  return platform ? { ...issue, message: `${issue.message} Node ${pod.spec.nodeName} is ${platform}.` } : issue;
}

function faultOf(pod: Pod, container: Container, status: ContainerStatus, rules: PodRules): Issue | undefined {
  const { waiting, restartCount } = status;
  if (isUnpullable(status)) {
    const event = warningsAbout(pod, rules.view).find(
      (each) => each.container === container.name && each.message.startsWith('Failed to pull'),
    );
    return pullIssue(
      status,
      container.image,
      event?.message,
      rules.journal.pods.get(pod.uid)?.pullErrors?.[container.name],
    );
  }
  if (waiting?.reason === 'CreateContainerConfigError') {
    return {
      code: 'container-config-error',
      ends: 'grace',
      message: `${titleOf(container)} cannot be created: ${waiting.message} (${waiting.reason}).`,
    };
  }

  if (wasRestartedForAnother(pod, container, status) && !START_ERRORS.has(waiting?.reason ?? '')) return undefined;

  const ignored = lastRunOf(status) && rules.lookups.ignoredCrashesOf(containerKey(pod, container.name));
  const notIgnored = Math.max(0, restartCount - (ignored?.crashes ?? 0));
  const counted = notIgnored && restartsCount(status, rules) ? notIgnored : 0;
  const limit = rules.restartThreshold < 0 ? Number.POSITIVE_INFINITY : rules.restartThreshold;
  const failure = failedRunOf(pod, container, status);
  if (failure) {
    const issue = failureIssue(pod, container, status, failure, rules);
    if (ignored && ignored.crashes > restartCount) return asIgnoredCrash(issue, ignored);
    // An eviction stops containers too, and is no fault of theirs.
    if (counted < limit || holds(pod, 'DisruptionTarget')) return issue;
    return {
      ...issue,
      ends: 'now',
      message: `${issue.message} That is too many failures for a restart-threshold of ${limit}.`,
    };
  }
  // CRI-O finds a missing command when it creates the container, so nothing ever restarts.
  if (START_ERRORS.has(waiting?.reason ?? '')) return startIssue(titleOf(container), waiting ?? {});
  if (
    status.lastTerminated &&
    status.runningSince &&
    !status.ready &&
    !rules.clock.hasLasted(timeOf(status.runningSince), RECOVERY_AFTER_CRASH)
  ) {
    return neverEarly(failureIssue(pod, container, status, status.lastTerminated, rules));
  }
  if (counted > limit) {
    const last = status.lastTerminated ? ` Its last run ended with ${describeExit(status.lastTerminated)}.` : '';
    return {
      code: 'too-many-restarts',
      message: `${titleOf(container)} has restarted ${count(counted, 'time')}, more than the restart-threshold of ${limit}.${last}`,
    };
  }
  return undefined;
}

/**
 * The failed run after which a container is down. A container that should keep running has failed whatever its exit
 * code.
 */
export function failedRunOf(pod: Pod, container: Container, status: ContainerStatus): Termination | undefined {
  const run = status.terminated ?? (status.waiting && status.lastTerminated);
  const mayFinish = container.role === 'init' || (pod.spec.restartPolicy ?? 'Always') !== 'Always';
  return run && (run.exitCode !== 0 || !mayFinish) ? run : undefined;
}

/** Whether the container was restarted only because another one exited. The issue is then raised for that other one. */
function wasRestartedForAnother(pod: Pod, container: Container, status: ContainerStatus): boolean {
  return (
    isRestartOfAll(status.terminated?.exitCode ? status.terminated : status.lastTerminated) &&
    !container.restartsAllOn &&
    pod.spec.containers.some((each) => each.restartsAllOn)
  );
}

export function describeExit({ exitCode, reason }: Termination): string {
  return `exit code ${exitCode}${reason && reason !== 'Error' ? ` (${reason})` : ''}`;
}

function restartsCount(status: ContainerStatus, { restartWindow, clock }: PodRules): boolean {
  const run = lastRunOf(status);
  // A run that never started carries the start time 1970.
  const lastRestart = timeOf(status.runningSince) || timeOf(run?.startedAt) || timeOf(run?.finishedAt);
  return !restartWindow || !lastRestart || !clock.hasLasted(lastRestart, restartWindow);
}

export function failureIssue(
  pod: Pod,
  container: Container,
  status: ContainerStatus,
  run: Termination,
  { view }: PodRules,
): Issue {
  const title = titleOf(container);
  const state = status.waiting?.reason === 'CrashLoopBackOff' ? ' (CrashLoopBackOff)' : '';
  const history = status.restartCount ? ` It has restarted ${count(status.restartCount, 'time')}${state}.` : '';
  if (isRestartOfAll(run) && container.restartsAllOn) {
    const isOnlyOne = pod.spec.containers.every((each) => each === container || !each.restartsAllOn);
    const codes = container.restartsAllOn.join(' or ');
    const exit = isOnlyOne
      ? `ended with ${codes ? `exit code ${codes}` : 'an exit code'}, for which its rule`
      : 'or another ended, and a rule';
    return {
      code: 'container-crashing',
      message: `${title} ${exit} restarts every container of the pod (RestartAllContainers).${history}`,
      nextStep:
        'That restart removes its log. Follow the log until it exits again, then fix the application or its settings.',
    };
  }
  if (run.reason === 'OOMKilled') {
    const limit = container.memoryLimit ? `at its limit of ${container.memoryLimit}` : 'on its node';
    const nextStep = container.memoryLimit
      ? undefined
      : 'It has no memory limit, so the node itself ran short. Raise resources.requests.memory to what it uses, or find what uses the memory.';
    return { code: 'out-of-memory', nextStep, message: `${title} ran out of memory ${limit} (OOMKilled).${history}` };
  }
  if (neverStarted(run)) {
    const issue = startIssue(title, run);
    return { ...issue, message: issue.message + history };
  }
  const events = warningsAbout(pod, view).filter((each) => each.container === container.name);
  const hook = events.find((each) => each.reason === 'FailedPostStartHook');
  if (hook)
    return {
      code: 'container-start-error',
      message: `${title} was stopped because its postStart hook failed.${history}`,
      nextStep: "Check the container's postStart hook.",
    };
  const mayLoseEvents = mayLoseProbeEvents(pod, view);
  // These are the exit codes of a process that was told to stop.
  const mayBeStopped = [0, 137, 143].includes(run.exitCode);
  const probe = mayBeStopped && events.find((each) => couldHaveStopped(each, container, run, mayLoseEvents));
  if (probe) {
    return {
      code: 'liveness-probe-failing',
      message: `${title} was stopped by its probe (${probe.message}).${history}`,
    };
  }
  const suspicion =
    mayBeStopped && mayLoseEvents && container.liveness
      ? ' The pod had too many events for the kubelet to send them all, so its liveness probe may have stopped it.'
      : '';
  return { code: 'container-crashing', message: `${title} ended with ${describeExit(run)}.${history}${suspicion}` };
}

/** A probe that failed while the application started, and then passed, does not explain a later exit. */
function couldHaveStopped(
  { message, at }: ClusterEvent['spec'],
  { liveness, startupSeconds = 0 }: Container,
  run: Termination,
  mayLoseEvents: boolean,
): boolean {
  const [startedAt, finishedAt, failedAt] = [timeOf(run.startedAt), timeOf(run.finishedAt), timeOf(at)];
  if (message.startsWith('Startup probe failed')) {
    const lastChance = startedAt + startupSeconds * 1000 - CLOCK_TOLERANCE;
    return finishedAt >= lastChance && (mayLoseEvents || failedAt >= lastChance);
  }
  if (!message.startsWith('Liveness probe failed')) return false;
  // Events arrive late, so one about an earlier run may be all that has come yet.
  if (mayLoseEvents || !liveness || failedAt < startedAt) return true;
  return finishedAt <= failedAt + liveness.grace * 1000 + STOP_REPORT_DELAY;
}

function titleOf({ name, role }: Container): string {
  return `${role === 'init' ? 'Init container' : role === 'sidecar' ? 'Sidecar' : 'Container'} ${name}`;
}

const NO_COMMAND = /executable file .*not found|exec: \\*".*": stat .*: no such file or directory|no command specified/;
/**
 * If the runtime's last step fails, the start has already been reported, and this message is the container's only
 * output.
 */
const EXEC_FAILED =
  /^(exec( container process.*| \S+)|.*exec user process caused):? "?(exec format error|no such file or directory)"?$/i;

/**
 * Whether the container's process never ran. The status holds its output only with `terminationMessagePolicy:
 * FallbackToLogsOnError`.
 */
export function neverStarted(run: Termination): boolean {
  return failedInRuntime(run) || EXEC_FAILED.test(run.message?.trim() ?? '');
}

/**
 * Explains a container that cannot start. A fault of the image ends the wait, because no retry changes what an image
 * holds.
 */
export function startIssue(title: string, { reason, message = '' }: Pick<Termination, 'reason' | 'message'>): Issue {
  const said = message.trim().replace(/^failed to create containerd task: .*?container process: /, '');
  const detail = `${said}${reason && reason !== 'Error' ? ` (${reason})` : ''}.`;
  const issue: Issue = { code: 'container-start-error', message: `${title} cannot start: ${detail}` };
  // A hook's message may quote the same words about a command of its own.
  if (reason?.endsWith('HookError')) return { ...issue, nextStep: hookAdvice(reason) };
  if (/exec format error/i.test(said)) {
    return {
      code: 'image-wrong-platform',
      ends: 'grace',
      message: `${title} cannot start, because its command is built for another platform or is a script with no #! line: ${detail}`,
    };
  }
  if (!NO_COMMAND.test(said) && !EXEC_FAILED.test(said)) return issue;
  return {
    ...issue,
    ends: 'grace',
    message: `${title} cannot start, because its command is missing from the image: ${detail}`,
    nextStep:
      'Correct the command, or add it to the image. If the file does exist, then the interpreter or the C library that it needs is missing.',
  };
}

function hookAdvice(reason: string): string {
  return reason === 'PostStartHookError'
    ? "Check the container's postStart hook."
    : "This hook is the kubelet's own, not yours. Check the kubelet's CPU manager and memory manager on that node.";
}
