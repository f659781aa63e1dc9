import type { KubeObject, Template } from '../../model/objects.js';
import type { View } from '../../model/snapshot.js';
import type { Criteria } from '../criteria.js';
import { historyAmong } from './history.js';
import { type Match, type Matcher, matcherFor } from './matches.js';
import { type Workload, workloadsIn } from './workloads.js';

export interface Selected extends Workload {
  matches: readonly Match[];
  required: boolean;
}

export interface Selection {
  /** The workloads that the verdict depends on. */
  entries: Selected[];
  /** The others in scope. */
  leftOut: (Workload & { why: string })[];
  /** Patterns of required-workloads that match nothing. */
  missingWorkloads: string[];
}

/** Decides which workloads are judged. */
export class Selector {
  private readonly matcher: Matcher;
  private readonly known = new WeakMap<KubeObject, { template: Template | undefined; matches: Match[] }>();

  constructor(private readonly criteria: Criteria) {
    this.matcher = matcherFor(criteria);
  }

  select(view: View): Selection {
    const { required, expected } = this.criteria;
    const all = workloadsIn(view, this.criteria).map(
      (workload): Selected => ({
        ...workload,
        matches: this.matchesOf(workload),
        required: required.some((pattern) => workload.object.name.includes(pattern)),
      }),
    );
    const anchored = new Set(
      all.flatMap(({ matches }) => matches.filter((each) => each.anchored).map((each) => each.component)),
    );
    const outranked = new Set<Selected>();
    for (const entry of all) {
      const counts = (match: Match) => match.anchored || !anchored.has(match.component);
      if (entry.matches.every(counts)) continue;
      entry.matches = entry.matches.filter(counts);
      outranked.add(entry);
    }

    const history = expected.type === 'manifest' ? historyAmong(all) : new Set();
    const selection: Selection = { entries: [], leftOut: [], missingWorkloads: [] };
    for (const entry of all) {
      if (history.has(entry))
        selection.leftOut.push({ ...entry, why: 'it is an earlier run, and something else has taken its place' });
      else if (entry.matches.length || entry.required) selection.entries.push(entry);
      else if (outranked.has(entry))
        selection.leftOut.push({ ...entry, why: 'its image is outside the anchor, and one inside has that name' });
      else selection.leftOut.push({ ...entry, why: 'it runs nothing that is expected' });
    }
    selection.missingWorkloads = required.filter(
      (pattern) => !selection.entries.some(({ object }) => object.name.includes(pattern)),
    );
    return selection;
  }

  private matchesOf(workload: Workload): Match[] {
    let known = this.known.get(workload.object);
    if (!known || known.template !== workload.template) {
      known = { template: workload.template, matches: this.matcher(workload) };
      this.known.set(workload.object, known);
    }
    return known.matches;
  }
}
