import { blameOrder } from '../../model/codes.js';
import { isReady } from '../../model/pods.js';
import { Clock } from '../clock.js';
import { arrivalOf, comparesTemplates } from '../deploy/arrival.js';
import type { Member, Situation } from '../deploy/deploy.js';
import { blocks } from '../issue.js';
import { Lookups } from '../lookups.js';
import { splitIssues } from '../versions/mixed-digests.js';
import { checkVersion, runsExpected } from '../versions/versions.js';
import type { Assessment } from './assessment.js';
import { phaseOf } from './assessment.js';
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
