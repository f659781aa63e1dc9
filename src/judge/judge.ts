import type { KubeObject } from '../model/objects.js';
import type { Read } from '../model/reads.js';
import type { Resource } from '../model/resource.js';
import { type Snapshot, View } from '../model/snapshot.js';
import { compareText } from '../text/words.js';
import type { Finding } from '../types.js';
import { unmetWait, type WaitTarget } from './checks/wait-for.js';
import type { Criteria } from './criteria.js';
import type { Journal } from './journal.js';
import { type Assessment, assess, type Times } from './rollout/assess.js';
import { type Component, componentsOf } from './rollout/components.js';
import { type Selected, type Selection, Selector } from './selection/selection.js';

export interface Judgement extends Omit<Selection, 'entries'> {
  assessments: Assessment[];
  components: Component[];
  unmetWaits: Finding[];
  /** The single reads that it wants. */
  reads: Read[];
  passes: boolean;
  /** Nothing is left that could be checked. */
  allSkipped: boolean;
  /** When time alone will change this judgement. */
  changesAt: number;
}

/** Notes which keys an assessment read, so that it is made again only when one of them changes. */
class NotingView extends View {
  readonly keys: string[] = [];

  constructor(private readonly view: View) {
    super();
  }

  all(): never {
    throw new Error('An assessment has to look objects up by key');
  }

  find<T extends KubeObject>(resource: Resource<T>, key: string): readonly T[] {
    this.keys.push(key);
    return this.view.find(resource, key);
  }
}

/** (snapshot, journal, criteria, time) → judgement. It remembers earlier work for speed alone: a new Judge answers the same. */
export class Judge {
  private readonly selector: Selector;
  private earlier = new Map<KubeObject, { assessment: Assessment; keys: string[]; at: number }>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly journal: Journal,
    private readonly criteria: Criteria,
    private readonly waits: readonly WaitTarget[] = [],
  ) {
    this.selector = new Selector(criteria);
  }

  judge(times: Times): Judgement {
    const { entries, leftOut, missingWorkloads } = this.selector.select(this.snapshot);
    const assessments = this.assessAll(entries, times).sort(
      (a, b) =>
        compareText(a.object.name, b.object.name) ||
        compareText(a.object.namespace, b.object.namespace) ||
        compareText(a.kind.name, b.kind.name),
    );
    const components = componentsOf(this.criteria, assessments);
    const unmetWaits = this.waits.flatMap((target) => unmetWait(target, this.snapshot) ?? []);
    const allSkipped = components.every((each) => each.skipped) && !this.criteria.required.length && !this.waits.length;
    const nothingMissing =
      !missingWorkloads.length && !unmetWaits.length && components.every((each) => each.workloads.length);
    return {
      assessments,
      components,
      leftOut,
      missingWorkloads,
      unmetWaits,
      allSkipped,
      reads: assessments.flatMap(({ lookups }) => lookups.reads),
      passes: !allSkipped && nothingMissing && assessments.every((each) => each.phase === 'done'),
      changesAt: assessments.reduce((soonest, each) => Math.min(soonest, each.changesAt), Number.POSITIVE_INFINITY),
    };
  }

  private assessAll(entries: Selected[], times: Times): Assessment[] {
    const changed = this.snapshot.takeChanges();
    const { earlier } = this;
    this.earlier = new Map();
    return entries.map((entry) => {
      let known = earlier.get(entry.object);
      if (
        !known ||
        !isSameSelection(known.assessment, entry) ||
        times.now < known.at ||
        times.now >= known.assessment.changesAt ||
        !known.assessment.lookups.isCurrent ||
        known.keys.some((key) => changed.has(key))
      ) {
        const view = new NotingView(this.snapshot);
        known = { assessment: assess(entry, view, this.journal, this.criteria, times), keys: view.keys, at: times.now };
      }
      this.earlier.set(entry.object, known);
      return known.assessment;
    });
  }
}

function isSameSelection(a: Selected, b: Selected): boolean {
  return (
    a.template === b.template &&
    a.matches.length === b.matches.length &&
    a.matches.every((match, index) => match === b.matches[index])
  );
}
