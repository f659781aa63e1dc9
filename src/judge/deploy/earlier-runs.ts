import { conditionOf, newestFirst, type Pod, timeOf } from '../../model/objects.js';
import { isFinished, PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { unique } from '../../text/words.js';
import { readOfRecords, recordsAmong } from '../integrations/helm/releases.js';
import { hasSucceeded, hookEventsOf, releaseLabelOf } from '../integrations/helm/resources.js';
import type { Lookups } from '../lookups.js';
import { isIgnored } from '../policy.js';
import { isSurelyBefore } from '../timing.js';
import type { Match } from '../versions/match.js';
import { hasVersion } from '../versions/matchers.js';
import { outdatedMatches } from '../versions/versions.js';
import type { Workload } from '../workloads.js';
import { glanceAt } from './changes.js';
import type { Member, Situation } from './deploy.js';
import { releaseOf } from './narrowing.js';

type Matched = Workload & { matches: readonly Match[] };

const componentsOf = ({ matches }: Matched) => matches.map((match) => match.component);

/** The runs, such as old Jobs, that say nothing about this deploy. `workloads` are of one namespace, and `cutoff` is that of `since`. */
export function obsoleteRunsAmong(workloads: readonly Matched[], view: View, cutoff: number): Set<Matched> {
  const history = new Set<Matched>();
  const runs = workloads.filter(({ kind }) => kind.hasFinished).sort((a, b) => newestFirst(a.object, b.object));
  const isOlder = ({ object }: Matched) => timeOf(object.created) < cutoff;
  const represented = new Set<string>();
  for (const run of runs) {
    const series = run.kind.seriesOf?.(run.object);
    if (series === undefined) continue;
    const isOutdated = run.matches.some(hasVersion)
      ? outdatedMatches(run).length > 0
      : run.kind.isOfEarlierVersion?.(run.object, view);
    if (represented.has(series) || isOutdated || isOlder(run)) history.add(run);
    else represented.add(series);
  }

  const finished = runs.filter((run) => !history.has(run) && run.kind.hasFinished?.(run.object));
  if (!finished.length) return history;
  const past = new Set(finished.filter((run) => outdatedMatches(run).length));
  const stillRun = new Set(workloads.filter((each) => !past.has(each) && !history.has(each)).flatMap(componentsOf));
  const newer = runs.filter((run) => !isOlder(run));
  for (const run of finished) {
    const isReplaced =
      outdatedMatches(run).some((match) => stillRun.has(match.component)) ||
      (isOlder(run) && newer.some((other) => run.kind.isRepeatedBy?.(run.object, other.object)));
    const isRetried = runs.some((other) => run.kind.isRetriedBy?.(run.object, other.object));
    if (isReplaced || isRetried || run.kind.isOvertaken?.(run.object, view)) history.add(run);
  }
  return history;
}

/** Whether a Job or a bare pod had ended by this time. */
export function hadFinished({ kind, object }: Workload, time: number): boolean {
  const pod = kind.resource === PODS ? (object as Pod) : undefined;
  if (!(pod ? isFinished(pod) : kind.hasFinished?.(object))) return false;
  const activity = pod
    ? pod.status.containers.map(({ terminated }) => terminated?.finishedAt)
    : ['Complete', 'Failed'].map((type) => conditionOf(object, type)?.lastTransitionTime);
  return isSurelyBefore(Math.max(...[object.created, ...activity].map(timeOf)), time);
}

/**
 * Whether a Helm hook failed before this run, and a later revision of its release has been deployed. `members` are those
 * of its namespace.
 */
export function isOvertakenHook(
  hook: Member,
  members: readonly Member[],
  { view, journal, criteria, times, lookups }: Omit<Situation, 'deploy'> & { lookups: Lookups },
): boolean {
  const { namespace, created } = hook.object;
  if (!hookEventsOf(hook.object).length || hook.required || hook.change || !hadFinished(hook, times.startedAt))
    return false;
  // Where a version is lacking, the later revision is a rollback, and the hook says why.
  if (
    !glanceAt(hook, view, journal).issues.length ||
    members.some((each) => each !== hook && outdatedMatches(each).length)
  )
    return false;

  const all = unique(members.flatMap((each) => releaseOf(each) ?? []));
  const label = releaseLabelOf(hook.object);
  const releases = label && all.includes(label) ? [label] : all;
  const isDeployedSince = (name: string) => {
    if (journal.changes?.applied.releases.some((each) => each.name === name && each.revision)) return true;
    if (isIgnored(criteria, 'release-failed', [name])) return false;
    const [latest] = recordsAmong(lookups.answerTo(readOfRecords(name, namespace))?.value ?? [], name, namespace);
    return latest !== undefined && hasSucceeded(latest) && timeOf(latest.created) > timeOf(created);
  };
  return releases.length > 0 && releases.every(isDeployedSince);
}
