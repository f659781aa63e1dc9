/**
 * Pods that die and are replaced, where a crashed container would only be restarted. The kubelet evicted or rejected
 * them, or a container with its own `restartPolicy` ended.
 */

import {
  type Container,
  type ContainerStatus,
  explained,
  holds,
  type Pod,
  type Termination,
} from '../../../model/objects.js';
import { isFinished, isReady, statusOf } from '../../../model/pods.js';
import type { Issue } from '../../issue.js';
import type { Deaths } from '../../journal.js';
import type { RolloutState } from '../kinds/kind.js';
import { failureIssue } from './containers.js';
import { asIgnoredCrash, type PodRules } from './rules.js';

const OWN_STORAGE =
  /ephemeral local storage usage exceeds|exceeded its local ephemeral storage limit|Usage of EmptyDir volume/;
/** Any node that is set up alike would reject the pod too. */
const FORBIDDEN =
  /^(SysctlForbidden|AppArmor|Seccomp|ProcMount|NoNewPrivs|PodOS\w+|\w+(NotSupported|Unsupported|Forbidden))$/;
const LOST_WITH_NODE = /^(ContainerStatus)?Unknown$/;
const KEEPS_PODS_RUNNING = ['ReplicaSet', 'ReplicationController', 'StatefulSet', 'DaemonSet'];

/** Whether the pod has ended, and its controller makes another in its place. */
export function isReplacedPod(pod: Pod): boolean {
  const hasEnded = pod.status.phase === 'Failed' || ownExitOf(pod) !== undefined;
  return hasEnded && KEEPS_PODS_RUNNING.includes(pod.owner?.kind ?? '');
}

export interface ContainerExit {
  container: Container;
  status: ContainerStatus;
  run: Termination;
}

/**
 * The exit that ended a pod because its container is not restarted. The exits of a pod that was told to stop do not
 * count.
 */
export function ownExitOf(pod: Pod): ContainerExit | undefined {
  if (!isFinished(pod) || pod.deleted || pod.status.reason || holds(pod, 'DisruptionTarget')) return undefined;
  const exits = pod.spec.containers.flatMap((container) => {
    const status = statusOf(pod, container.name);
    const run = status?.terminated;
    const isFinal = (container.restartPolicy ?? 'Always') !== 'Always';
    return isFinal && run && !LOST_WITH_NODE.test(run.reason ?? '') ? [{ container, status, run }] : [];
  });
  return exits.find(({ run }) => run.exitCode) ?? exits.find(({ container }) => !container.role);
}

/** Preemption, a drain, and a node's pressure or shutdown are no fault of the pod. */
export function diedOfOwnFault(pod: Pod): boolean {
  const { reason = '', message = '' } = pod.status;
  return reason === 'Evicted' ? OWN_STORAGE.test(message) : FORBIDDEN.test(reason) || ownExitOf(pod) !== undefined;
}

export function wasRejected({ status: { reason = '' } }: Pod): boolean {
  return /^(OutOf.+|UnexpectedAdmissionError|TopologyAffinityError|SMTAlignmentError|NodeAffinity|NodePorts)$/.test(
    reason,
  );
}

/** A key that all pods of one revision share. `revision` is needed if one owner has pods of several revisions. */
export function revisionKey(ownerUid: string, revision = ''): string {
  return `${ownerUid} ${revision}`;
}

export function revisionKeyOf({ owner, labels }: Pod): string {
  const label = { StatefulSet: 'controller-revision-hash', DaemonSet: 'pod-template-generation' }[owner?.kind ?? ''];
  return revisionKey(owner?.uid ?? '', label && labels?.[label]);
}

/** The times of the deaths that count. As with restarts, none counts once the last is older than restart-window. */
export function countedDeaths(deaths: Deaths | undefined, { restartWindow, clock }: PodRules): number[] {
  const times = [...(deaths?.own.values() ?? [])];
  return times.length && restartWindow && clock.hasLasted(Math.max(...times), restartWindow) ? [] : times;
}

/**
 * Reports that `amount` pods have died of their own fault. Each death counts toward restart-threshold as a restart
 * does.
 */
export function deathIssue(
  { latest }: Deaths,
  amount: number,
  { current, desired, revisionKey = '' }: RolloutState,
  rules: PodRules,
): Issue | undefined {
  const { restartThreshold } = rules;
  const ignored = rules.lookups.ignoredCrashesOf(revisionKey);
  const notIgnored = amount - (ignored?.crashes ?? 0);
  const isDown = current.filter(isReady).length < desired;
  const isOverLimit = restartThreshold >= 0 && notIgnored / Math.max(1, desired) > restartThreshold;
  if (diedOfOwnFault(latest) ? !amount || !(isDown || isOverLimit) : !isDown) return undefined;

  const cause = causeOfDeath(latest, amount > 1 ? `${amount} of its pods were` : 'A pod was', rules);
  const limit = isOverLimit ? ` That is more than the restart-threshold of ${restartThreshold} for each replica.` : '';
  const issue: Issue = {
    ...cause,
    ends: isOverLimit && isDown ? 'now' : cause.ends,
    pods: [latest],
    isPast: true,
    message: cause.message + limit,
  };
  return ignored && notIgnored <= 0 ? asIgnoredCrash(issue, ignored) : issue;
}

function causeOfDeath(pod: Pod, subject: string, rules: PodRules): Issue {
  const exit = ownExitOf(pod);
  if (exit) {
    const { container, status, run } = exit;
    const issue = failureIssue(pod, container, status, run, rules);
    const message = `${issue.message} ${subject} replaced, because its restartPolicy is ${container.restartPolicy}.`;
    return { ...issue, container: container.name, message };
  }
  const isEvicted = pod.status.reason === 'Evicted';
  return {
    code: isEvicted ? 'pod-evicted' : 'pod-rejected',
    message: `${subject} ${isEvicted ? 'evicted' : 'rejected'} by the kubelet${explained({ ...pod.status, message: pod.status.message?.trim() })}.`,
    nextStep: diedOfOwnFault(pod)
      ? undefined
      : 'The scheduler and the node disagree. Check the nodeName in the template, and what the node has free.',
  };
}
