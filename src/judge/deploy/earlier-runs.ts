import { newestFirst, timeOf } from '../../model/objects.js';
import type { View } from '../../model/snapshot.js';
import type { Match } from '../versions/match.js';
import { hasVersion } from '../versions/matchers.js';
import { templateFits } from '../versions/versions.js';
import type { Workload } from '../workloads.js';

type Matched = Workload & { matches: readonly Match[] };

const outdatedMatches = ({ matches }: Matched) => matches.filter((match) => !match.skipped && !templateFits(match));
const componentsOf = ({ matches }: Matched) => matches.map((match) => match.component);

/** The runs, such as old Jobs, that say nothing about this deploy. `workloads` are of one namespace, and `cutoff` is that of `since`. */
export function historyAmong(workloads: readonly Matched[], view: View, cutoff: number): Set<Matched> {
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
