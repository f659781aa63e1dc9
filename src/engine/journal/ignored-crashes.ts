/** A pod shows only its latest crash. If that one is ignored, the journal records how many there had been by then. */

import { settingsKey } from '../../judge/checks/settings/config-maps.js';
import type { Criteria } from '../../judge/criteria.js';
import type { Journal } from '../../judge/journal.js';
import type { Judgement } from '../../judge/judge.js';
import { neverStarted } from '../../judge/status/pods/containers.js';
import { type Crash, countedCrashes, type Start, startOf } from '../../judge/status/pods/crashes.js';
import { timeOf } from '../../model/objects.js';
import { dropOldest } from './pods.js';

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
