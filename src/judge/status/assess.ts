import { blameOrder } from '../../model/codes.js';
import { isReady } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { Clock, type Times } from '../clock.js';
import type { Criteria } from '../criteria.js';
import { arrivalOf, comparesTemplates } from '../deploy/arrival.js';
import type { Member } from '../deploy/deploy.js';
import { cutoffOf } from '../deploy/window.js';
import { blocks } from '../issue.js';
import type { Journal } from '../journal.js';
import { Lookups } from '../lookups.js';
import { underStrictness } from '../policy.js';
import { splitIssues } from '../versions/mixed-digests.js';
import { checkVersion, runsExpected } from '../versions/versions.js';
import type { Assessment } from './assessment.js';
import { phaseOf } from './assessment.js';
import { leavingPods, lifecycleIssues } from './lifecycle.js';
import { withoutLostPods } from './lost-nodes.js';
import { healthIssues, mergeAlike } from './pods/health.js';
import { allowingForScaling } from './scaling.js';

/** The rules that all kinds share, on top of what the kind itself says. */
export function assess(entry: Member, view: View, journal: Journal, criteria: Criteria, times: Times): Assessment {
  const { now, startedAt, isOverdue = false } = times;
  const { kind, object, matches } = entry;
  const clock = new Clock(now);
  const lookups = new Lookups(journal);
  const inspected = kind.inspect(object, {
    view,
    lookups,
    startedAt,
    comparesTemplates: comparesTemplates(entry),
    runsExpected: (pod) => matches.every((match) => runsExpected(match, pod)),
  });
  inspected.oldTerminating = criteria.ignoreTerminatingPods
    ? []
    : leavingPods(inspected, entry, cutoffOf(criteria.since, times));
  // Flagger would put its own template back.
  if (entry.target) inspected.undo = undefined;
  const state = withoutLostPods(inspected, lookups, clock);
  const versions = matches.map((match) => checkVersion(match, state, lookups));
  const history = journal.workloads.get(object.uid);
  const deploy = history?.deploy?.hash === entry.template?.hash ? history?.deploy : undefined;
  const context = { view, lookups };
  const { arrival, issues: ofArrival } = arrivalOf({ ...entry, state, versions, history, context, criteria, times });
  const progress = allowingForScaling(
    [...state.issues, ...healthIssues(state, criteria, { view, journal, lookups, clock, startedAt, isOverdue })],
    state,
    deploy && { seenAt: deploy.seenAt, replicas: entry.change?.replicas ?? deploy.replicas },
  );
  const live = [...state.current, ...(state.probablyCurrent ?? [])];
  const issues = [
    ...ofArrival,
    ...lifecycleIssues(entry, state, criteria, lookups),
    ...mergeAlike(progress),
    ...splitIssues(matches, state, progress, lookups, criteria),
  ].flatMap((issue) => underStrictness(issue, criteria, object.name));
  return {
    ...entry,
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
