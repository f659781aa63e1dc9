import { blameOrder } from '../../model/codes.js';
import type { KubeObject } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import type { Resource } from '../../model/resource.js';
import { type Snapshot, View } from '../../model/snapshot.js';
import { Clock, type Times } from '../clock.js';
import type { Criteria } from '../criteria.js';
import { arrivalOf, comparesTemplates } from '../deploy/arrival.js';
import type { Stage } from '../deploy/command.js';
import type { Deploy, Member, Situation } from '../deploy/deploy.js';
import { blocks } from '../issue.js';
import type { Journal } from '../journal.js';
import { Lookups } from '../lookups.js';
import { splitIssues } from '../versions/mixed-digests.js';
import { checkVersion, runsExpected } from '../versions/versions.js';
import { type Assessment, phaseOf } from './assessment.js';
import { leavingPods, lifecycleIssues } from './lifecycle.js';
import { withoutLostPods } from './lost-nodes.js';
import { healthIssues, mergeAlike } from './pods/health.js';
import { allowingForScaling } from './scaling.js';

/** Assesses a workload: first by the rules of its kind, and then by those that all kinds share. */
export function assess(member: Member, { view, journal, criteria, times, deploy }: Situation): Assessment {
  const { now, startedAt, isOverdue = false } = times;
  const { kind, object, matches } = member;
  const clock = new Clock(now);
  const lookups = new Lookups(journal);
  const inspected = kind.inspect(object, {
    view,
    lookups,
    startedAt,
    comparesTemplates: comparesTemplates(member),
    runsExpected: (pod) => matches.every((match) => runsExpected(match, pod)),
  });
  inspected.oldTerminating = criteria.ignoreTerminatingPods ? [] : leavingPods(inspected, member, deploy.window.since);
  // Flagger would put its own template back.
  if (member.target) inspected.undo = undefined;
  const state = withoutLostPods(inspected, lookups, clock);
  const versions = matches.map((match) => checkVersion(match, state, lookups));
  const history = journal.workloads.get(object.uid);
  const deployed = history?.deploy?.hash === member.template?.hash ? history?.deploy : undefined;
  const context = { view, lookups };
  const { arrival, issues: ofArrival } = arrivalOf({ ...member, state, versions, history, context, criteria, deploy });
  const progress = allowingForScaling(
    [...state.issues, ...healthIssues(state, criteria, { view, journal, lookups, clock, startedAt, isOverdue })],
    state,
    deployed && { seenAt: deployed.seenAt, replicas: member.change?.replicas ?? deployed.replicas },
  );
  const live = [...state.current, ...(state.probablyCurrent ?? [])];
  const issues = [
    ...ofArrival,
    ...lifecycleIssues(member, state, criteria, lookups),
    ...mergeAlike(progress),
    ...splitIssues(matches, state, progress, lookups, criteria),
  ];
  return {
    ...member,
    state,
    versions,
    arrival,
    issues: issues.sort(blameOrder),
    ready: state.ready ?? live.filter(isReady).length,
    phase: phaseOf(issues.filter(blocks), arrival.mayBeDeploy),
    lookups,
    changesAt: clock.changesAt,
  };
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
