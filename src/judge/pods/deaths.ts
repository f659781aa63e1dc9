/** Pods that are replaced in place of being restarted: evicted or rejected by their kubelet. */

import type { Pod } from '../../model/objects.js';
import { explained } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import type { Issue } from '../issue.js';
import type { Deaths } from '../journal.js';
import type { RolloutState } from '../kinds/kind.js';
import type { PodRules } from './rules.js';

const OWN_STORAGE =
  /ephemeral local storage usage exceeds|exceeded its local ephemeral storage limit|Usage of EmptyDir volume/;
/** Any node that is set up alike would reject the pod too. */
const FORBIDDEN =
  /^(SysctlForbidden|AppArmor|Seccomp|ProcMount|NoNewPrivs|PodOS\w+|\w+(NotSupported|Unsupported|Forbidden))$/;
const KEEPS_PODS_RUNNING = ['ReplicaSet', 'ReplicationController', 'StatefulSet', 'DaemonSet'];

/** Whether it has failed, and its controller makes another. */
export function isReplacedPod(pod: Pod): boolean {
  return pod.status.phase === 'Failed' && KEEPS_PODS_RUNNING.includes(pod.owner?.kind ?? '');
}

/** Preemption, a drain, and a node's pressure or shutdown are no fault of the pod. */
export function diedOfOwnFault({ status: { reason = '', message = '' } }: Pod): boolean {
  return reason === 'Evicted' ? OWN_STORAGE.test(message) : FORBIDDEN.test(reason);
}

export function wasRejected({ status: { reason = '' } }: Pod): boolean {
  return /^(OutOf.+|UnexpectedAdmissionError|TopologyAffinityError|SMTAlignmentError|NodeAffinity|NodePorts)$/.test(
    reason,
  );
}

/** The same for all pods of one revision. `revision` is what tells them apart where one owner has several. */
export function revisionKey(ownerUid: string, revision = ''): string {
  return `${ownerUid} ${revision}`;
}

export function revisionKeyOf({ owner, labels }: Pod): string {
  const label = { StatefulSet: 'controller-revision-hash', DaemonSet: 'pod-template-generation' }[owner?.kind ?? ''];
  return revisionKey(owner?.uid ?? '', label && labels?.[label]);
}

/** As with restarts, they all stop counting once the last is older than the window. */
export function countedDeaths(deaths: Deaths | undefined, { restartWindow, clock }: PodRules): number[] {
  const times = [...(deaths?.own.values() ?? [])];
  return times.length && restartWindow && clock.hasLasted(Math.max(...times), restartWindow) ? [] : times;
}

/** `amount` pods have died of their own fault. A replacement is to a death what a restart is to a crash. */
export function deathIssue(
  { latest }: Deaths,
  amount: number,
  { current, desired }: RolloutState,
  { restartThreshold }: PodRules,
): Issue | undefined {
  const isDown = current.filter(isReady).length < desired;
  const isOverLimit = restartThreshold >= 0 && amount / Math.max(1, desired) > restartThreshold;
  const isOwnFault = diedOfOwnFault(latest);
  if (isOwnFault ? !amount || !(isDown || isOverLimit) : !isDown) return undefined;

  const isEvicted = latest.status.reason === 'Evicted';
  const subject = amount > 1 ? `${amount} of its pods were` : 'A pod was';
  const limit = isOverLimit ? ` That is more than the restart-threshold of ${restartThreshold} for each replica.` : '';
  return {
    code: isEvicted ? 'pod-evicted' : 'pod-rejected',
    ends: isOverLimit && isDown ? 'now' : undefined,
    pods: [latest],
    isPast: true,
    message: `${subject} ${isEvicted ? 'evicted' : 'rejected'} by the kubelet${explained({ ...latest.status, message: latest.status.message?.trim() })}.${limit}`,
    nextStep: isOwnFault
      ? undefined
      : 'The scheduler and the node disagree. Check the nodeName in the template, and what the node has free.',
  };
}
