import { settingsKey } from '../../judge/checks/settings/config-maps.js';
import type { Criteria } from '../../judge/criteria.js';
import type { Journal, PodHistory } from '../../judge/journal.js';
import type { Judgement } from '../../judge/judge.js';
import { neverStarted } from '../../judge/status/pods/containers.js';
import { type Crash, countedCrashes, type Start, startOf } from '../../judge/status/pods/crashes.js';
import { diedOfOwnFault, revisionKeyOf, wasRejected } from '../../judge/status/pods/deaths.js';
import { holds, newestFirst, type Pod, timeOf } from '../../model/objects.js';
import { isReady, statusOf } from '../../model/pods.js';

const MOST_DEATHS = 5000;
const MOST_REVISIONS = 1000;

export function notePod({ pods }: Journal, previous: Pod, next: Pod, seenAt: number | undefined): void {
  const known = pods.get(next.uid);
  // A busy kubelet reports a start seconds late, and a following crash just as late. So uptime is counted from when we
  // saw the start, and not from the kubelet's timestamp.
  const upSeenAt = isReady(next) ? (stayedUp(previous, next) ? known?.upSeenAt : seenAt) : undefined;
  const pullErrors = pullErrorsOf(previous, next, known);
  if (upSeenAt || pullErrors) pods.set(next.uid, { upSeenAt, pullErrors });
  else pods.delete(next.uid);
}

function stayedUp(previous: Pod, next: Pod): boolean {
  return (
    isReady(previous) &&
    next.status.containers.every((each) => each.runningSince === statusOf(previous, each.name)?.runningSince)
  );
}

/** Older kubelets give the cause in ErrImagePull only, and drop it for the back-off that follows. */
function pullErrorsOf(previous: Pod, next: Pod, known: PodHistory | undefined): PodHistory['pullErrors'] {
  const errors = next.status.containers.flatMap(({ name, image, waiting }) => {
    const before = statusOf(previous, name);
    if (waiting?.reason !== 'ImagePullBackOff' || !before || before.image !== image) return [];
    const error = before.waiting?.reason === 'ImagePullBackOff' ? known?.pullErrors?.[name] : before.waiting?.message;
    return error ? [[name, error]] : [];
  });
  return errors.length ? Object.fromEntries(errors) : undefined;
}

export function noteDeath({ deaths }: Journal, pod: Pod, seenAt: number | undefined): void {
  const isOwnFault = diedOfOwnFault(pod);
  if (!isOwnFault && !wasRejected(pod)) return;
  const key = revisionKeyOf(pod);
  const known = deaths.get(key) ?? { own: new Map<string, number>(), latest: pod };
  deaths.set(key, known);
  if (isOwnFault && !known.own.has(pod.uid)) known.own.set(pod.uid, timeOfDeath(pod) || seenAt || timeOf(pod.created));
  const precedence = Number(isOwnFault) - Number(diedOfOwnFault(known.latest)) || newestFirst(known.latest, pod);
  if (precedence > 0) known.latest = pod;
  dropOldest(known.own, MOST_DEATHS);
  dropOldest(deaths, MOST_REVISIONS);
}

function timeOfDeath({ status }: Pod): number {
  return Math.max(
    0,
    ...status.containers.map(({ terminated }) => timeOf(terminated?.finishedAt)),
    ...(status.conditions ?? []).map((each) => timeOf(each.lastTransitionTime)),
  );
}

export function dropOldest(map: Map<string, unknown>, most: number): void {
  if (map.size > most) map.delete(map.keys().next().value as string);
}

/** Records a pod that was evicted. The kubelet marks such a pod as Failed, and any other eviction sets a condition. */
export function noteEviction({ before }: Journal, pod: Pod): void {
  if (before && (holds(pod, 'DisruptionTarget') || (pod.status.phase === 'Failed' && !pod.deleted)))
    before.evicted.add(pod.uid);
}

// A pod shows only its latest crash. If that one is ignored, the journal records how many there had been by then.

const MOST_IGNORED_CRASHES = 20_000;

/** Returns true if a further crash is now ignored, which makes the judgement out of date. */
export function noteIgnoredCrashes(
  journal: Journal,
  { assessments }: Judgement,
  { hasOwnThreshold }: Criteria,
): boolean {
  let starts: Start[] | undefined;
  let isAnyNew = false;
  for (const { state } of assessments) {
    for (const crash of countedCrashes(state, journal)) {
      starts ??= hasOwnThreshold ? [] : assessments.flatMap((each) => startOf(each, journal) ?? []);
      const when = beforeNewSettings(crash, journal) ?? duringStart(crash, starts);
      if (!when) continue;
      journal.ignoredCrashes.set(crash.key, { crashes: crash.amount, when });
      dropOldest(journal.ignoredCrashes, MOST_IGNORED_CRASHES);
      isAnyNew = true;
    }
  }
  return isAnyNew;
}

function beforeNewSettings({ pod, container, run }: Crash, { settings }: Journal): string | undefined {
  const written = container.configMaps?.find(({ name, isLive }) => {
    const writtenAt = settings.get(settingsKey({ namespace: pod.namespace, name }))?.at(-1)?.writtenAt ?? 0;
    // A container that started before the write kept the old values, unless it mounts them as a volume.
    const lastRead = (!isLive && timeOf(run.startedAt)) || timeOf(run.finishedAt);
    // Times are whole seconds, and a deploy often writes its ConfigMap in the same second as it creates its pods.
    return lastRead > 0 && writtenAt >= lastRead && writtenAt > timeOf(pod.created);
  });
  return written && `before ConfigMap ${written.name} was written`;
}

function duringStart({ pod, run }: Crash, starts: readonly Start[]): string | undefined {
  if (neverStarted(run)) return undefined;
  const at = timeOf(run.finishedAt);
  const { workload } =
    starts.find((each) => each.workload.object.namespace === pod.namespace && each.from <= at && at <= each.until) ??
    {};
  return workload && `while ${workload.kind.name}/${workload.object.name} was starting`;
}
