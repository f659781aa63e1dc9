/** Pods that nothing will ever remove or make Ready, because their node has gone silent. */

import { conditionOf, holds, type Pod, timeOf } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import { NODES } from '../../model/surroundings.js';
import { some, unique } from '../../text/words.js';
import type { Clock } from '../clock.js';
import type { Issue } from '../issue.js';
import type { Lookups } from '../lookups.js';
import { POLL_SELDOM, STUCK_TERMINATING_AFTER } from '../timing.js';
import type { RolloutState } from './kinds/kind.js';
import { describePods } from './kinds/replicas.js';

/** Takes the pods that are stuck on a lost node out of `oldTerminating`, and says so. */
export function withoutLostPods(state: RolloutState, lookups: Lookups, clock: Clock): RolloutState {
  const stuck = state.oldTerminating.filter(
    (pod) => clock.hasLasted(timeOf(pod.deleted), STUCK_TERMINATING_AFTER) && isOnLostNode(pod, lookups),
  );
  if (!stuck.length) return state;
  const nodes = some(unique(stuck.map((pod) => pod.spec.nodeName ?? '')));
  const message = `Node ${nodes} is lost, so ${describePods(stuck)} cannot be removed, and may still run there.`;
  // A StatefulSet, or a Deployment that is recreated, starts no pod until the old one has gone.
  const isHeldUp = state.current.length < state.desired;
  const issue: Issue = isHeldUp
    ? {
        code: 'node-not-ready',
        pods: stuck,
        message,
        nextStep: 'Repair the node. If it is gone for good, delete the Node, so that its pods are made again.',
      }
    : { code: 'node-lost', severity: 'warning', pods: stuck, topic: nodes, message };
  return {
    ...state,
    oldTerminating: state.oldTerminating.filter((pod) => !stuck.includes(pod)),
    issues: [...state.issues, issue],
  };
}

function isOnLostNode(pod: Pod, lookups: Lookups): boolean {
  const name = pod.spec.nodeName;
  const answer = name && lookups.answerTo({ type: 'list', resource: NODES, name, every: POLL_SELDOM });
  if (!answer) return false;
  if (answer.value) return !answer.value.some((node) => holds(node, 'Ready'));
  // The node controller marks a silent node's pods as not Ready, and leaves their containers as they were last reported.
  const isMarked =
    !isReady(pod) &&
    !pod.spec.readinessGates?.length &&
    pod.status.containers.length > 0 &&
    pod.status.containers.every((each) => each.ready);
  return isMarked || conditionOf(pod, 'DisruptionTarget')?.reason === 'DeletionByTaintManager';
}
