import { blameOrder } from '../../model/codes.js';
import type { Pod } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { count, some } from '../../text/words.js';
import type { Phase } from '../../types.js';
import { Moment } from '../clock.js';
import type { Criteria } from '../criteria.js';
import { blocks, type Issue, neverEarly } from '../issue.js';
import type { Standing } from '../kinds/kind.js';
import { mergeAlike, podIssues } from '../pods/health.js';
import type { Entry } from '../selection/selection.js';
import { findSplit } from '../versions/mixed-digests.js';
import { checkVersion, runsExpected, type VersionCheck } from '../versions/versions.js';

export interface Times {
  now: number;
  /** When this run first saw the cluster. */
  startedAt: number;
}

export interface Assessment extends Entry {
  standing: Standing;
  versions: VersionCheck[];
  /** In the order of blame. */
  issues: Issue[];
  ready: number;
  phase: Phase;
  unknownNodes: string[];
  /** When time alone will change this assessment. */
  changesAt: number;
}

const NORMAL_STEPS = new Set([
  'pod-starting',
  'not-observed',
  'old-pod-terminating',
  'job-running',
  'rollout-incomplete',
  'digest-unknown',
]);

/** The rules that all kinds share, on top of what the kind itself says. */
export function assess(entry: Entry, view: View, criteria: Criteria, { now, startedAt }: Times): Assessment {
  const { kind, object, claims } = entry;
  const moment = new Moment(now);
  const standing = kind.inspect(object, {
    view,
    startedAt,
    runsExpected: (pod) => claims.every((claim) => runsExpected(claim, pod)),
  });
  if (criteria.ignoreTerminatingPods) standing.leaving = [];
  const versions = claims.map((claim) => checkVersion(claim, standing));
  const issues = [
    ...versions.flatMap((each) => each.issues),
    ...standing.issues,
    ...lifecycleIssues(entry, standing, criteria),
    ...healthIssues(standing, view, criteria, moment),
  ];

  const live = [...standing.current, ...(standing.presumed ?? [])];
  const splits = standing.runsToCompletion ? [] : claims.map((claim) => findSplit(claim, live, view));
  const isSettled = !standing.old.length && !issues.some((each) => each.code === 'rollout-incomplete');
  for (const { issue } of splits) {
    if (issue)
      issues.push(
        criteria.allowMixedDigests
          ? { ...issue, severity: 'warning' }
          : { ...issue, ends: isSettled ? 'grace' : undefined },
      );
  }

  const arrived = versions.every((each) => each.arrived);
  const mayEndEarly =
    arrived &&
    standing.observed &&
    claims.some((each) => !each.skipped) &&
    !issues.some((each) => each.code === 'being-deleted');
  return {
    ...entry,
    standing,
    versions,
    issues: (mayEndEarly ? issues : issues.map(neverEarly)).sort(blameOrder),
    ready: standing.ready ?? live.filter(isReady).length,
    phase: phaseOf(issues.filter(blocks), arrived),
    unknownNodes: splits.flatMap((each) => each.unknownNodes),
    changesAt: moment.changesAt,
  };
}

function lifecycleIssues(
  { object, claims, required }: Entry,
  standing: Standing,
  { allowZeroReplicas }: Criteria,
): Issue[] {
  const issues: Issue[] = [];
  if (object.deleted && !standing.isOver) issues.push({ code: 'being-deleted', message: 'It is being deleted.' });
  if (!standing.observed) {
    issues.push({
      code: 'not-observed',
      message: `Its controller has not yet acted on ${object.generation ? `generation ${object.generation}` : 'it'}.`,
    });
  }
  const mustRun = required || claims.some((each) => !each.skipped);
  if (
    standing.idle &&
    standing.observed &&
    mustRun &&
    !allowZeroReplicas.some((pattern) => object.name.includes(pattern))
  ) {
    issues.push({ code: 'zero-replicas', message: `${standing.idle}, so nothing runs the version.` });
  }
  const { leaving } = standing;
  if (leaving.length) {
    issues.push({
      code: 'old-pod-terminating',
      pods: leaving,
      message: `Old code still runs in ${count(leaving.length, 'terminating pod')}: ${some(leaving.map((pod) => pod.name))}.`,
    });
  }
  return issues;
}

function healthIssues(standing: Standing, view: View, criteria: Criteria, moment: Moment): Issue[] {
  const { minReadySeconds = 0, runsToCompletion = false } = standing;
  const { minUptime, restartWindow, dryRun } = criteria;
  const restartThreshold = runsToCompletion ? -1 : criteria.restartThreshold;
  const issuesOf = (pod: Pod) =>
    podIssues(pod, {
      view,
      moment,
      minUptime,
      restartThreshold,
      restartWindow,
      dryRun,
      minReadySeconds,
      runsToCompletion,
    });
  return mergeAlike([
    ...standing.current.flatMap(issuesOf),
    ...(standing.presumed ?? []).flatMap(issuesOf).map(neverEarly),
  ]);
}

/** Whether an issue is only a step of every healthy rollout. */
export function isNormalStep({ code }: Pick<Issue, 'code'>): boolean {
  return code === 'uptime-too-short' || NORMAL_STEPS.has(code);
}

function phaseOf(blocking: Issue[], arrived: boolean): Phase {
  if (!blocking.length) return 'done';
  if (!arrived) return 'waiting';
  // Most applications fail a probe or two while they start.
  if (blocking.some((each) => !isNormalStep(each) && each.code !== 'readiness-probe-failing')) return 'failing';
  return blocking.every((each) => each.code === 'uptime-too-short') ? 'settling' : 'rolling';
}
