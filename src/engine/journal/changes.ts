/** Applies a change to the snapshot, and records in the journal what the snapshot would otherwise lose. */

import type { Change, Feed } from '../../cluster/source.js';
import { settingsKey, versionsOf } from '../../judge/checks/settings/config-maps.js';
import type { Journal } from '../../judge/journal.js';
import { isReplacedPod } from '../../judge/status/pods/deaths.js';
import { CONFIG_MAPS, type ConfigMapTime } from '../../model/config-maps.js';
import type { KubeObject, Pod } from '../../model/objects.js';
import { PODS } from '../../model/pods.js';
import type { Resource } from '../../model/resource.js';
import type { Snapshot } from '../../model/snapshot.js';
import { unique } from '../../text/words.js';
import { dropOldest, noteDeath, noteEviction, notePod } from './pods.js';

const MOST_MILESTONES = 100;

export interface Memory {
  snapshot: Snapshot;
  journal: Journal;
}

/** `now` is the cluster's time. */
export function remember(memory: Memory, { resource, namespace }: Feed, change: Change, now: number): void {
  if (resource === CONFIG_MAPS && change.type === 'list') noteSettings(memory.journal, change.objects, now);
  if (resource === CONFIG_MAPS && change.type === 'put') noteSettings(memory.journal, [change.object], now);
  if (change.type === 'put') put(memory, resource, change.object, now);
  if (change.type === 'delete') remove(memory, resource, change.object);
  if (change.type === 'unavailable' || (change.type === 'stale' && change.reason))
    memory.journal.feeds.set(change.feed, 'unreadable');
  if (change.type === 'polling' || (change.type === 'stale' && change.reason))
    memory.journal.mayHaveMissedChanges = true;
  if (change.type !== 'list') return;
  memory.journal.feeds.set(change.feed, 'read');
  const listed = new Set(change.objects.map((each) => each.uid));
  for (const held of memory.snapshot.within(resource, namespace))
    if (!listed.has(held.uid)) remove(memory, resource, held);
  for (const object of change.objects) put(memory, resource, object);
}

/** `seenAt` is set if the change came from a watch, and not from a list. */
function put({ snapshot, journal }: Memory, resource: Resource, object: KubeObject, seenAt?: number): void {
  if (resource === PODS) noteEviction(journal, object as Pod);
  if (resource === PODS && isReplacedPod(object as Pod)) {
    countAndDrop({ snapshot, journal }, object as Pod, seenAt);
    return;
  }
  const previous = snapshot.named(resource, object.namespace, object.name);
  if (previous && previous.uid !== object.uid) forget(journal, previous);
  else if (previous && resource === PODS) notePod(journal, previous as Pod, object as Pod, seenAt);
  snapshot.put(resource, object);
  if (resource.milestones) {
    const all = [...(journal.milestones.get(object.uid) ?? []), ...resource.milestones(object)];
    journal.milestones.set(object.uid, unique(all).slice(-MOST_MILESTONES));
  }
  if (outlivesRemoval(journal, resource, object)) journal.kept.add(object.uid);
}

/** `last` is the object as it was when it was deleted. */
function remove(memory: Memory, resource: Resource, last: KubeObject): void {
  const held = memory.snapshot.named(resource, last.namespace, last.name);
  if (held && held.uid !== last.uid) return;
  if (resource === PODS) noteEviction(memory.journal, last as Pod);
  const isEvidence =
    outlivesRemoval(memory.journal, resource, last) || (resource === PODS && isReplacedPod(last as Pod));
  if (isEvidence) put(memory, resource, last);
  else if (held) {
    forget(memory.journal, held);
    memory.snapshot.remove(resource, held);
  }
}

/** A kubelet can reject 25 pods a second, and the cluster keeps them all. We only count them in the journal. */
function countAndDrop({ snapshot, journal }: Memory, pod: Pod, seenAt: number | undefined): void {
  noteDeath(journal, pod, seenAt);
  const held = snapshot.named(PODS, pod.namespace, pod.name);
  if (held) forget(journal, held);
  // Adding and removing the pod makes the judge assess its workload again.
  snapshot.put(PODS, pod);
  snapshot.remove(PODS, pod);
}

function outlivesRemoval({ kept }: Journal, resource: Resource, object: KubeObject): boolean {
  return resource.outlivesRemoval?.(object, (uid) => kept.has(uid)) ?? false;
}

function forget(journal: Journal, { uid }: KubeObject): void {
  journal.pods.delete(uid);
  journal.milestones.delete(uid);
  journal.kept.delete(uid);
}

const MOST_VERSIONS = 10;
const MOST_CONFIG_MAPS = 20_000;

/** `now` is the cluster's time. */
export function noteSettings(journal: Journal, configMaps: readonly ConfigMapTime[], now: number): void {
  for (const configMap of configMaps) {
    journal.settings.set(settingsKey(configMap), versionsOf(configMap, journal, now).slice(-MOST_VERSIONS));
    dropOldest(journal.settings, MOST_CONFIG_MAPS);
  }
}
