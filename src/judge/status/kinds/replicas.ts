/** What the kinds that keep a number of pods running have in common. */

import { formatVersion, parseImage } from '../../../model/image.js';
import type { KubeObject, Pod } from '../../../model/objects.js';
import { isFinished, mainContainerOf } from '../../../model/pods.js';
import type { View } from '../../../model/snapshot.js';
import { warningsAbout } from '../../../model/surroundings.js';
import { count, some, unique } from '../../../text/words.js';
import type { Command, Issue } from '../../issue.js';
import type { Pods, RolloutState } from './kind.js';

export interface Counters {
  desired: number;
  updated?: number;
  available?: number;
  total?: number;
}

export function isObserved({ generation, status }: KubeObject): boolean {
  return status.observedGeneration !== undefined && Number(status.observedGeneration) >= (generation ?? 0);
}

export function sortPods(pods: readonly Pod[], isCurrent: (pod: Pod) => boolean): Pods {
  const sorted = {
    current: [] as Pod[],
    old: [] as Pod[],
    oldTerminating: [] as Pod[],
    currentTerminating: [] as Pod[],
  };
  for (const pod of pods) {
    if (isFinished(pod)) continue;
    if (!isCurrent(pod)) sorted[pod.deleted ? 'oldTerminating' : 'old'].push(pod);
    else sorted[pod.deleted ? 'currentTerminating' : 'current'].push(pod);
  }
  return sorted;
}

export function idleReason(desired: number): string | undefined {
  return desired ? undefined : 'It is scaled to 0 replicas';
}

/**
 * Reports an unfinished rollout, unless the controller's counters and the pods that we see all agree that it is over.
 */
export function incomplete(
  { desired, updated = 0, available = 0, total = 0 }: Counters,
  seen: number,
  old: readonly Pod[],
  more = '',
): Issue[] {
  if (!old.length && [updated, available, total, seen].every((each) => each === desired)) return [];
  const parts = [
    `${updated} of ${count(desired, 'replica')} updated, ${available} available${old.length ? ' (old and new together)' : ''}`,
  ];
  if (old.length) parts.push(`${count(old.length, 'old pod')} left (${describePods(old)})`);
  else if (seen !== updated || total !== updated)
    parts.push(`${count(seen, 'pod')} found, though its status reports ${total}`);
  return [{ code: 'rollout-incomplete', message: `${parts.join('; ')}.${more}` }];
}

/** For example "db-0, db-1 at v1". */
export function describePods(pods: readonly Pod[]): string {
  const images = pods.flatMap((pod) => mainContainerOf(pod)?.image ?? []);
  return `${some(
    pods.map((pod) => pod.name),
    5,
  )} at ${some(unique(images).map((image) => formatVersion(parseImage(image))))}`;
}

export function creationRefused(said: string): Issue {
  const message = `Its pods cannot be created: ${said.replace(/^Error creating: /, '')}`;
  if (/failed calling webhook/.test(said)) return { code: 'webhook-unreachable', message };
  return { code: /exceeded quota/.test(said) ? 'quota-exceeded' : 'pod-creation-refused', message };
}

/** Some controllers report only in an event that they could not create a pod. */
export function creationRefusedByEvent(owner: KubeObject, view: View, podsAreLacking: boolean): Issue[] {
  const event = podsAreLacking ? warningsAbout(owner, view).find((each) => each.reason === 'FailedCreate') : undefined;
  return event ? [creationRefused(event.message)] : [];
}

/** Old pods that will never be replaced end the wait, unless an operator owns the workload and may yet act. */
export function endsUnlessOperated(workload: KubeObject): Issue['ends'] {
  return workload.owned ? undefined : 'grace';
}

export function undoCommand(type: string, { name }: KubeObject): string[] {
  return ['rollout', 'undo', `${type}/${name}`];
}

/** The command that gives a workload new pods from the same template, if its kind has one. */
export function restartCommand(kind: string, { name }: KubeObject): Command | undefined {
  if (kind === 'Rollout') return { program: 'kubectl', words: ['argo', 'rollouts', 'restart', name] };
  if (kind === 'DeploymentConfig') return { program: 'oc', words: ['rollout', 'latest', `dc/${name}`] };
  if (!['Deployment', 'StatefulSet', 'DaemonSet'].includes(kind)) return undefined;
  return { program: 'kubectl', words: ['rollout', 'restart', `${kind.toLowerCase()}/${name}`] };
}

export function scalableWith(
  { updated = 0, available = 0, total = 0 }: Counters,
  old: readonly Pod[],
): RolloutState['scalable'] {
  return !old.length && total <= updated ? { available } : undefined;
}
