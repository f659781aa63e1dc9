import type { Code } from '../../../model/codes.js';
import { conditionOf, explained, holds, type Pod } from '../../../model/objects.js';
import { statusOf } from '../../../model/pods.js';
import type { View } from '../../../model/snapshot.js';
import { warningsAbout } from '../../../model/surroundings.js';
import { type Issue, isUsual } from '../../issue.js';

const VOLUME_EVENTS = new Set(['FailedMount', 'FailedAttachVolume', 'FailedMapVolume']);
const SANDBOX_EVENTS = new Set([
  'FailedCreatePodSandBox',
  'NetworkNotReady',
  'FailedCreatePodContainer',
  'FailedPrepareDynamicResources',
]);
/** A probe has `errored` if it could not be run. A liveness probe that has errored stops nothing. */
const STARTUP_FAILURE = /^Startup probe (failed|errored)/;
const LATER_FAILURE = /^(Readiness probe (failed|errored)|Liveness probe failed)/;
/** A healthy pod waits like this while an autoscaler adds its node, or while its volume is made and attached. */
const WAITS_FOR_CLUSTER: readonly Code[] = ['unschedulable', 'scheduling-gated', 'volume-error', 'sandbox-error'];

/** Whether an issue shows no more than that a pod has not started yet. */
export function isStillStarting(issue: Issue): boolean {
  const { code, pods = [], container = '' } = issue;
  if (code !== 'liveness-probe-failing') return isUsual(issue) || WAITS_FOR_CLUSTER.includes(code);
  // A startup probe fails until the application is up, and is reported under this code.
  return pods.map((pod) => statusOf(pod, container)).every((status) => status?.isStarting && !status.restartCount);
}

/** Why a pod is not Ready although none of its containers has failed. None of these ends the wait. */
export function whyNotReady(pod: Pod, view: View): Issue {
  const scheduled = conditionOf(pod, 'PodScheduled');
  if (scheduled?.status === 'False') {
    if (scheduled.reason === 'SchedulingGated')
      return { code: 'scheduling-gated', message: 'A scheduling gate keeps the pod off every node (SchedulingGated).' };
    const why = (scheduled.message ?? '').replace(/\s*(no new claims to deallocate, )?preemption: .*/s, '');
    const nextStep = /persistentvolumeclaim/i.test(why)
      ? 'Create the claim if it is missing, or look at its events.'
      : undefined;
    return { code: 'unschedulable', nextStep, message: `The pod cannot be scheduled (${scheduled.reason}): ${why}` };
  }

  const events = warningsAbout(pod, view);
  const hasStarted = pod.status.containers.some((each) => each.runningSince || each.terminated);
  const setUp = hasStarted
    ? undefined
    : events.find(({ reason }) => VOLUME_EVENTS.has(reason) || SANDBOX_EVENTS.has(reason));
  if (setUp) {
    return {
      code: VOLUME_EVENTS.has(setUp.reason) ? 'volume-error' : 'sandbox-error',
      message: `The pod cannot be set up (${setUp.reason}): ${setUp.message}`,
    };
  }

  const lagging = pod.spec.containers.filter(({ name, role }) => {
    const status = statusOf(pod, name);
    return role === 'init' ? !status?.terminated : !status?.ready;
  });
  const running = lagging.filter(({ name }) => statusOf(pod, name)?.runningSince);
  for (const { name } of running) {
    const failure = statusOf(pod, name)?.isStarting ? STARTUP_FAILURE : LATER_FAILURE;
    const probe = events.find((each) => each.container === name && failure.test(each.message));
    if (!probe) continue;
    const code = probe.message.startsWith('Readiness') ? 'readiness-probe-failing' : 'liveness-probe-failing';
    return {
      code,
      container: name,
      message: `Container ${name} runs but is not Ready. ${probe.message.replace(/:$/, ', with no output.')}`,
      ...(/^\w+ probe errored/.test(probe.message) && {
        nextStep: 'The kubelet could not run the probe. Check that its command is in the image.',
      }),
    };
  }
  const [first] = running;
  if (first) {
    const message =
      first.role === 'init'
        ? `Init container ${first.name} has not finished.`
        : `Container ${first.name} runs but is not Ready: its probe has not passed.`;
    return {
      code: 'pod-starting',
      container: first.name,
      message,
      nextStep: 'If it is only slow, raise timeout. Otherwise read its log and check its probes.',
      mayBeSlow: true,
    };
  }

  const gate = lagging.length ? undefined : pod.spec.readinessGates?.find((type) => !holds(pod, type));
  if (gate)
    return {
      code: 'readiness-gate-unmet',
      message: `All containers are ready, but the readiness gate ${gate} is not True${explained(conditionOf(pod, gate))}.`,
    };
  if (!lagging.length && events.some((each) => each.reason === 'NodeNotReady')) {
    return { code: 'node-not-ready', message: `Node ${pod.spec.nodeName} is not Ready, so neither is the pod.` };
  }
  const state = pod.status.containers.find((each) => each.waiting)?.waiting?.reason ?? pod.status.phase ?? 'Pending';
  const place = pod.spec.nodeName ? `on node ${pod.spec.nodeName}` : 'with no node yet';
  // A virtual kubelet's provider gives its reason only in the pod's status.
  const said = explained(pod.status);
  return {
    code: 'pod-starting',
    message: `The pod is not Ready (${state}, ${place}).${said && ` Its node gives a reason${said}.`}`,
  };
}
