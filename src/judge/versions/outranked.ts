import type { Workload } from '../workloads.js';
import type { Match } from './matchers.js';

type Matched = Workload & { matches: readonly Match[] };

/** Takes away the matches that count only where a component has no better one. Gives the workloads that lost any. */
export function dropOutranked(entries: readonly Matched[]): Set<Matched> {
  if (entries.every(({ matches }) => matches.every((match) => match.anchored))) return new Set();
  const hasFinished = ({ kind, object }: Matched) => kind.hasFinished?.(object) ?? false;
  const anchoredIn = (some: readonly Matched[]) =>
    new Set(some.flatMap(({ matches }) => matches.filter((each) => each.anchored).map((each) => each.component)));
  const [anchored, running] = [anchoredIn(entries), anchoredIn(entries.filter((each) => !hasFinished(each)))];
  const outranked = new Set<Matched>();
  for (const entry of entries) {
    // A Job that has finished says nothing of where a running workload gets its image.
    const counts = (match: Match) =>
      match.anchored || !(match.isOnOtherHost && !hasFinished(entry) ? running : anchored).has(match.component);
    if (entry.matches.every(counts)) continue;
    entry.matches = entry.matches.filter(counts);
    outranked.add(entry);
  }
  return outranked;
}
