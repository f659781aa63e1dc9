import type { KubeObject, Template } from '../../model/objects.js';
import type { View } from '../../model/snapshot.js';
import type { Criteria } from '../criteria.js';
import { historyAmong } from './history.js';
import { type Claim, type Claimer, claimerFor } from './matches.js';
import { type Workload, workloadsIn } from './workloads.js';

export interface Entry extends Workload {
  claims: readonly Claim[];
  required: boolean;
}

export interface Roster {
  /** The workloads that the verdict depends on. */
  entries: Entry[];
  /** The others in scope. */
  leftOut: (Workload & { why: string })[];
  /** Patterns of required-workloads that match nothing. */
  missingWorkloads: string[];
}

/** Decides who has to answer. */
export class RosterKeeper {
  private readonly claimer: Claimer;
  private readonly known = new WeakMap<KubeObject, { template: Template | undefined; claims: Claim[] }>();

  constructor(private readonly criteria: Criteria) {
    this.claimer = claimerFor(criteria);
  }

  call(view: View): Roster {
    const { required, expected } = this.criteria;
    const all = workloadsIn(view, this.criteria).map(
      (workload): Entry => ({
        ...workload,
        claims: this.claimsOf(workload),
        required: required.some((pattern) => workload.object.name.includes(pattern)),
      }),
    );
    const anchored = new Set(
      all.flatMap(({ claims }) => claims.filter((each) => each.anchored).map((each) => each.component)),
    );
    const outranked = new Set<Entry>();
    for (const entry of all) {
      const counts = (claim: Claim) => claim.anchored || !anchored.has(claim.component);
      if (entry.claims.every(counts)) continue;
      entry.claims = entry.claims.filter(counts);
      outranked.add(entry);
    }

    const history = expected.type === 'manifest' ? historyAmong(all) : new Set();
    const roster: Roster = { entries: [], leftOut: [], missingWorkloads: [] };
    for (const entry of all) {
      if (history.has(entry))
        roster.leftOut.push({ ...entry, why: 'it is an earlier run, and something else has taken its place' });
      else if (entry.claims.length || entry.required) roster.entries.push(entry);
      else if (outranked.has(entry))
        roster.leftOut.push({ ...entry, why: 'its image is outside the anchor, and one inside has that name' });
      else roster.leftOut.push({ ...entry, why: 'it runs nothing that is expected' });
    }
    roster.missingWorkloads = required.filter(
      (pattern) => !roster.entries.some(({ object }) => object.name.includes(pattern)),
    );
    return roster;
  }

  private claimsOf(workload: Workload): Claim[] {
    let known = this.known.get(workload.object);
    if (!known || known.template !== workload.template) {
      known = { template: workload.template, claims: this.claimer(workload) };
      this.known.set(workload.object, known);
    }
    return known.claims;
  }
}
