import { newestFirst } from '../../model/objects.js';
import { templateFits } from '../versions/versions.js';
import type { Claim } from './matches.js';
import type { Workload } from './workloads.js';

type Claimant = Workload & { claims: readonly Claim[] };

const outdatedClaims = ({ claims }: Claimant) => claims.filter((claim) => !claim.skipped && !templateFits(claim));

/** The runs, such as old Jobs, that say nothing about this deploy. */
export function historyAmong(workloads: readonly Claimant[]): Set<Claimant> {
  const history = new Set<Claimant>();
  const runs = workloads.filter(({ kind }) => kind.hasFinished).sort((a, b) => newestFirst(a.object, b.object));
  const represented = new Set<string>();
  for (const run of runs) {
    const series = run.kind.seriesOf?.(run.object);
    if (series === undefined) continue;
    if (represented.has(series) || outdatedClaims(run).length) history.add(run);
    else represented.add(series);
  }

  const finished = runs.filter((run) => !history.has(run) && run.kind.hasFinished?.(run.object));
  if (!finished.length) return history;
  const past = new Set(finished.filter((run) => outdatedClaims(run).length));
  const stillRun = new Set(
    workloads.flatMap((each) =>
      past.has(each) || history.has(each) ? [] : each.claims.map((claim) => claim.component),
    ),
  );
  for (const run of finished) {
    const isReplaced = outdatedClaims(run).some((claim) => stillRun.has(claim.component));
    if (isReplaced || runs.some((other) => run.kind.isRetriedBy?.(run.object, other.object))) history.add(run);
  }
  return history;
}
