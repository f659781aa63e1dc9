import type { KubeObject } from '../../model/objects.js';
import type { Resource } from '../../model/resource.js';
import { type Snapshot, View } from '../../model/snapshot.js';
import type { Times } from '../clock.js';
import type { Criteria } from '../criteria.js';
import type { Stage } from '../deploy/command.js';
import type { Deploy, Member } from '../deploy/deploy.js';
import type { Journal } from '../journal.js';
import { assess } from './assess.js';
import type { Assessment } from './assessment.js';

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

/** Assesses again only the workloads that a change has touched. */
export class Assessor {
  private earlier = new Map<KubeObject, { assessment: Assessment; keys: string[]; times: Times }>();
  private stage: Stage | undefined;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly journal: Journal,
    private readonly criteria: Criteria,
  ) {}

  assessAll(deploy: Deploy, times: Times): Assessment[] {
    const changed = this.snapshot.takeChanges();
    const { journal, criteria } = this;
    const earlier = deploy.stage === this.stage ? this.earlier : undefined;
    this.stage = deploy.stage;
    this.earlier = new Map();
    return deploy.members.map((member) => {
      let known = earlier?.get(member.object);
      if (
        !known ||
        !isSameSelection(known.assessment, member) ||
        times.now < known.times.now ||
        times.isOverdue !== known.times.isOverdue ||
        times.now >= known.assessment.changesAt ||
        !known.assessment.lookups.isCurrent ||
        known.keys.some((key) => changed.has(key))
      ) {
        const view = new NotingView(this.snapshot);
        known = { assessment: assess(member, { view, journal, criteria, times, deploy }), keys: view.keys, times };
      }
      this.earlier.set(member.object, known);
      return known.assessment;
    });
  }
}

function isSameSelection(a: Member, b: Member): boolean {
  return (
    a.template === b.template &&
    a.target === b.target &&
    a.required === b.required &&
    a.change === b.change &&
    a.mayIdle === b.mayIdle &&
    a.isParked === b.isParked &&
    a.reason === b.reason &&
    a.basis === b.basis &&
    a.matches.length === b.matches.length &&
    a.matches.every((match, index) => match === b.matches[index])
  );
}
