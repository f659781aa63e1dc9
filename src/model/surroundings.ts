/** These resources explain a rollout without being part of it. */

import type { CoreV1Event, V1Node } from '@kubernetes/client-node';
import { clip, unique } from '../text/words.js';
import { digestOfImageId } from './image.js';
import { type ClusterEvent, type KubeObject, type LabelSelector, type Pod, timeOf } from './objects.js';
import { apiType, keeping, type Resource } from './resource.js';
import { hiddenIn } from './secrets.js';
import type { View } from './snapshot.js';
import { trimObject, type Wire } from './trim.js';

export const EVENTS: Resource<ClusterEvent> = {
  ...apiType('v1', 'Event'),
  fieldSelector: 'type=Warning',
  capacity: 10_000,
  indexKeys: ({ namespace, spec }) => [
    `about:${spec.aboutUid}`,
    `about:${namespace}/${spec.about.replace(/-[^-]*$/, '')}`,
  ],
  trim(raw) {
    const {
      involvedObject: about,
      reason,
      message,
      count,
      series,
      lastTimestamp,
      eventTime,
    } = raw as Wire<CoreV1Event>;
    const spec = {
      aboutUid: about?.uid ?? '',
      about: `${about?.kind}/${about?.name}`,
      container: about?.fieldPath?.match(/\{(.*)\}/)?.[1],
      reason: reason ?? '',
      message: clip(withoutQueryValues((message ?? '').trim()), 1000),
      count: series?.count ?? count ?? 1,
      at: series?.lastObservedTime ?? lastTimestamp ?? eventTime,
    };
    return trimObject(raw, spec, {});
  },
};

/** The event of a failed probe quotes its URL, whose query may hold a token. */
function withoutQueryValues(message: string): string {
  return message.replace(/(?<=https?:\/\/[^\s"?]*)\?[^\s"]+/g, (query) => hiddenIn(query).shown);
}

/** Returns the object's Warning events, newest first. */
export function warningsAbout(object: KubeObject, view: View): ClusterEvent['spec'][] {
  return newestEvents(view.find(EVENTS, `about:${object.uid}`));
}

/** Returns the Warning events of the pods whose names have this stem, newest first. The pods may be gone. */
export function warningsAboutPods(namespace: string, stem: string, view: View): ClusterEvent['spec'][] {
  return newestEvents(view.find(EVENTS, `about:${namespace}/Pod/${stem}`));
}

const COMBINED = '(combined from similar events): ';
/** The kubelet sends this many events for a pod, and then only one every five minutes. */
const EVENTS_PER_POD = 25;
/** A start sends Pulling, Pulled, Created and Started. Up to Kubernetes 1.31 they count towards that limit. */
const NORMAL_EVENTS_PER_START = 4;

/** Whether a probe of this pod could fail without leaving an event that says so. */
export function mayLoseProbeEvents(pod: Pod, view: View): boolean {
  const fromKubelet = warningsAbout(pod, view).filter(({ reason }) => reason !== 'FailedScheduling');
  if (fromKubelet.some(({ reason, isCombined }) => isCombined && reason === 'Unhealthy')) return true;
  const warnings = fromKubelet.reduce((sum, { count }) => sum + count, 0);
  const restarts = pod.status.containers.reduce((sum, { restartCount }) => sum + restartCount, 0);
  // A restart may begin with the event Killing.
  return warnings + (pod.spec.containers.length + restarts) * NORMAL_EVENTS_PER_START + restarts >= EVENTS_PER_POD;
}

/** Every rule gets its events from here, those of a recording too, so none has to know the prefix of a combined event. */
function newestEvents(events: readonly ClusterEvent[]): ClusterEvent['spec'][] {
  return events
    .map(({ spec }) =>
      spec.message.startsWith(COMBINED)
        ? { ...spec, message: spec.message.slice(COMBINED.length), isCombined: true }
        : spec,
    )
    .reverse()
    .sort((a, b) => timeOf(b.at) - timeOf(a.at));
}

/** `sameImages` holds the digests of each image that the node knows under several digests. */
export const NODES: Resource<KubeObject<object, { sameImages?: string[][] }>> = {
  ...apiType('v1', 'Node'),
  clusterScoped: true,
  trim(raw) {
    const { conditions, images = [] } = (raw as Wire<V1Node>).status ?? {};
    const sameImages = images
      .map(({ names }) => unique((names ?? []).flatMap((name) => digestOfImageId(name) ?? [])))
      .filter((digests) => digests.length > 1);
    return trimObject(raw, {}, { conditions, sameImages });
  },
};

export const NAMESPACES: Resource = { ...apiType('v1', 'Namespace'), clusterScoped: true, trim: keeping([], []) };

export type DisruptionBudget = KubeObject<
  {
    selector?: LabelSelector;
    minAvailable?: number | string;
    maxUnavailable?: number | string;
  },
  { expectedPods?: number }
>;

export const DISRUPTION_BUDGETS: Resource<DisruptionBudget> = {
  ...apiType('policy/v1', 'PodDisruptionBudget'),
  trim: keeping<DisruptionBudget>(['selector', 'minAvailable', 'maxUnavailable'], ['expectedPods']),
};

/** Picks one object's events from a single read, newest first. Unlike the feed, a read can have Normal events. */
export function eventsAmong(events: readonly ClusterEvent[] | undefined, about: string): ClusterEvent['spec'][] {
  return newestEvents(events?.filter(({ spec }) => spec.about === about) ?? []);
}
