/** The `revision=` test of a wait-for line: whether a commit has been applied, all the way down to the workloads. */

import { isDeepStrictEqual } from 'node:util';
import { timeOf } from '../../../model/objects.js';
import type { ObjectRef } from '../../../types.js';
import type { CheckContext } from '../../checks/check.js';
import { blocks, type Issue } from '../../issue.js';
import type { Journal } from '../../journal.js';
import type { Lookups } from '../../lookups.js';
import type { Assessment } from '../../status/assessment.js';
import { POLL_OFTEN, POLL_SOMETIMES } from '../../timing.js';
import { deployedObject } from '../../workloads.js';
import { APPLICATIONS } from '../argo-cd/resources.js';
import { HELM_RELEASES, KUSTOMIZATIONS } from '../flux/resources.js';
import { labelledBy } from '../flux/rules.js';
import {
  describeCommits,
  includesCommit,
  isCommit,
  type Syncer,
  syncFailure,
  WHILE_APPLYING,
  whereItStands,
} from './syncer.js';
import { toolOf } from './tools.js';

/** The types that `revision=` accepts. */
export const SYNCERS = [KUSTOMIZATIONS, APPLICATIONS];

/** Gives the worst of the reasons why the commit is not in effect yet. Once it is in effect, gives at most a note. */
export function revisionIssue(
  wanted: string,
  ref: ObjectRef,
  syncer: Syncer,
  context: CheckContext,
): Issue | undefined {
  const { assessments, journal } = context;
  const holdups = hasCommit(wanted, syncer, journal)
    ? holdupsBelow(wanted, syncer, context)
    : [{ ...holdupOf(wanted, ref, syncer, context), workloads: assessments }];
  const blocking = holdups.filter(({ issue }) => blocks(issue));
  const worst =
    blocking.find(({ issue }) => issue.ends) ?? blocking.find(({ issue }) => issue.failsDeploy) ?? blocking[0];
  if (!worst) return holdups[0]?.issue;

  const spares = new Set(assessments.map(({ object }) => object.uid));
  for (const { applier, workloads } of blocking) {
    for (const each of workloads) if (!applier || !hasChanged(applier, each, journal)) spares.delete(each.object.uid);
  }
  return { ...worst.issue, awaits: true, spares };
}

/** Whether the workload got its template from the sync that is under way, which may well be waiting for its health. */
function hasChanged({ status }: Syncer, { object, template, state }: Assessment, { workloads }: Journal): boolean {
  const begunAt = timeOf(status.begunAt);
  if (begunAt && timeOf(state.revision?.created) >= begunAt) return true;
  const deploy = workloads.get(object.uid)?.deploy;
  return (
    deploy !== undefined &&
    deploy.hash === template?.hash &&
    deploy.earlierTemplates.length > 0 &&
    deploy.seenAt >= begunAt
  );
}

// A syncer counts as done once it has applied a HelmRelease or a child Application, although that child has only begun
// its work. So the children are checked too.

const TYPES = [HELM_RELEASES, KUSTOMIZATIONS, APPLICATIONS];
/** If a namespace has more children of one kind than this, they are read in one list, and less often. */
const MOST_BY_NAME = 10;

interface Child {
  ref: ObjectRef;
  parent: Syncer;
}

/** A child's holdup, with the judged workloads that this child delivers. */
type HoldupBelow = Holdup & { workloads: readonly Assessment[] };

/**
 * Finds the unfinished children below `root`, which has the commit. If workloads are judged, only the children that
 * deliver them count.
 */
function holdupsBelow(wanted: string, root: Syncer, context: CheckContext): HoldupBelow[] {
  const countsAll = !context.assessments.length && context.isSettled;
  if (!countsAll && !context.assessments.length) return [];
  const holdups: HoldupBelow[] = [];
  // The loop also visits what is added to the Map, and it visits a syncer that applies itself only once.
  const done = new Map([[root.uid, root]]);
  for (const parent of done.values()) {
    for (const ref of parent.status.children ?? []) {
      const child = { ref, parent };
      const workloads = countsAll ? [] : deliveredBy(child, context, new Set(done.keys()));
      if (!countsAll && !workloads.length) continue;
      const { isAnswered, syncer } = read(child, context.lookups);
      if (syncer && done.has(syncer.uid)) continue;
      const holdup = syncer ? holdupOfChild(wanted, ref, syncer, root, context) : unread(ref, isAnswered);
      if (holdup) holdups.push({ ...(countsAll ? unlessHalted(holdup) : holdup), workloads });
      else if (syncer) done.set(syncer.uid, syncer);
    }
  }
  return holdups;
}

function holdupOfChild(
  wanted: string,
  ref: ObjectRef,
  syncer: Syncer,
  root: Syncer,
  context: CheckContext,
): Holdup | undefined {
  const { spec, status } = syncer;
  if (status.isOutdated && !spec.isSuspended) {
    const message = 'Its controller has not seen its latest spec.';
    return { issue: { code: 'not-observed', object: ref, message } };
  }
  // A child that follows the same branch fetches the commit itself, and like its parent it may skip to a later one.
  const isOnBranch = spec.follows?.some((each) => root.spec.follows?.includes(each));
  const commits = [wanted, ...root.status.applied.filter(isCommit)];
  if (isOnBranch && !commits.some((each) => hasCommit(each, syncer, context.journal)))
    return holdupOf(wanted, ref, syncer, context);
  if (!status.isBehind && !status.isOutdated && (isOnBranch || !spec.isSuspended)) return undefined;

  const obstacle =
    status.failure && !spec.isSuspended ? undefined : toolOf(ref).obstacleOf(ref, syncer, context.lookups);
  return obstacle ? { issue: obstacle } : whileApplying(ref, syncer, status.attempted);
}

function unread(ref: ObjectRef, isAnswered: boolean): Holdup {
  if (!isAnswered) return { issue: { code: 'not-observed', object: ref, message: 'It has not been read yet.' } };
  const message = 'It could not be read, so this run did not wait for it to finish syncing.';
  return { issue: { code: 'sync-unknown', severity: 'info', object: ref, message } };
}

/**
 * A child that is suspended or manual on purpose would block every deploy, so it is only a note unless it delivers a
 * judged workload.
 */
function unlessHalted({ issue, applier }: Holdup): Holdup {
  const isHalted = issue.code === 'sync-suspended' || issue.code === 'sync-manual';
  return { issue: isHalted ? { ...issue, severity: 'info' } : issue, applier };
}

/**
 * The judged workloads that a child delivers. A HelmRelease is not read here, because that answer could be older than
 * its parent's work.
 */
function deliveredBy(child: Child, context: CheckContext, visited: Set<string>): Assessment[] {
  const { assessments, lookups } = context;
  const isLabelled = (workload: Assessment) =>
    [HELM_RELEASES, KUSTOMIZATIONS].some((type) =>
      isDeepStrictEqual(labelledBy(type, deployedObject(workload)), child.ref),
    );
  if (child.ref.kind === HELM_RELEASES.kind) return assessments.filter(isLabelled);

  const { isAnswered, syncer } = read(child, lookups);
  if (!isAnswered) return [...assessments];
  if (!syncer) return assessments.filter(isLabelled);
  if (visited.has(syncer.uid)) return [];
  visited.add(syncer.uid);
  const { children = [], manages = [] } = syncer.status;
  const below = new Set(children.flatMap((ref) => deliveredBy({ ref, parent: syncer }, context, visited)));
  return assessments.filter((workload) => {
    const { namespace, name } = deployedObject(workload);
    return (
      below.has(workload) ||
      isLabelled(workload) ||
      manages.includes(`${workload.kind.resource.kind}/${namespace}/${name}`)
    );
  });
}

function read(
  { ref: { kind, namespace, name }, parent }: Child,
  lookups: Lookups,
): { isAnswered: boolean; syncer?: Syncer } {
  const resource = TYPES.find((each) => each.kind === kind);
  if (!resource) return { isAnswered: true };
  const siblings = parent.status.children?.filter((each) => each.kind === kind && each.namespace === namespace) ?? [];
  const which = siblings.length > MOST_BY_NAME ? { every: POLL_SOMETIMES } : { name, every: POLL_OFTEN };
  const answer = lookups.answerTo({ type: 'list', resource, namespace, ...which });
  return { isAnswered: answer !== undefined, syncer: answer?.value?.find((each) => each.name === name) };
}

// Where one Kustomization or Application stands with a commit.

/** Why the deploy is not delivered yet. */
interface Holdup {
  issue: Issue;
  /** The syncer that is applying this very deploy, or has failed to apply it. */
  applier?: Syncer;
}

function hasCommit(wanted: string, { uid, status }: Syncer, { milestones }: Journal): boolean {
  const { applied, attempted, hasBegun, lastSynced, earlier } = status;
  if (attempted.length && hasBegun) return false;
  if (includesCommit([...applied, ...(lastSynced ?? [])], wanted)) return true;
  if (!lastSynced || includesCommit(earlier, wanted)) return false;
  // This run saw Argo CD agree with the commit, and no later commit has given it anything to sync.
  const seen = milestones.get(uid) ?? [];
  const place = seen.findIndex((each) => includesCommit([each], wanted));
  return place >= 0 && lastSynced.every((each) => seen.indexOf(each) < place);
}

/** Explains why a syncer does not have the wanted commit. */
function holdupOf(wanted: string, ref: ObjectRef, syncer: Syncer, { lookups, journal }: CheckContext): Holdup {
  const { applied, earlier, lastSynced = [] } = syncer.status;
  const attempted = toolOf(ref).attemptedBy(syncer, lookups);
  if (includesCommit(attempted, wanted)) return whileApplying(ref, syncer, attempted);

  const short = describeCommits([wanted]);
  const seen = journal.milestones.get(syncer.uid) ?? [];
  const isApplied = includesCommit(applied, wanted);
  if (isApplied || includesCommit([...earlier, ...seen], wanted)) {
    const message = `It applied ${short}, but the later commit ${describeCommits(isApplied ? attempted : applied)} has overtaken it.`;
    return {
      issue: { code: 'superseded', ends: 'grace', object: ref, message, nextStep: 'Verify the later commit instead.' },
    };
  }
  const obstacle = toolOf(ref).obstacleOf(ref, syncer, lookups);
  if (obstacle) return { issue: { ...obstacle, message: `${obstacle.message} It has not applied ${short}.` } };

  const behind = { code: 'sync-behind', object: ref } as const;
  if (applied.length && !applied.some(isCommit)) {
    const message = `It is${whereItStands(syncer)}, which is not a Git commit, so nothing shows whether it has applied ${short}.`;
    const nextStep =
      'Name the object that follows Git, or verify the deploy by its images. An OCI artifact has a commit only where it was pushed with its revision.';
    return { issue: { ...behind, message, nextStep } };
  }
  // SHAs have no order, so a commit that was never seen may be yet to come, or may have been skipped.
  const hasMoved = seen.some((each) => !applied.includes(each) && !lastSynced.includes(each));
  const skipped = hasMoved
    ? ` It moved there during this run: if that is a later commit, it has overtaken ${short}.`
    : '';
  return { issue: { ...behind, message: `It is${whereItStands(syncer)}, not ${short}.${skipped}` } };
}

/** The holdup of a syncer whose attempt is known to be this deploy. */
function whileApplying(ref: ObjectRef, syncer: Syncer, attempted: readonly string[]): Holdup {
  const { failure, isRetrying, activity } = syncer.status;
  if (failure) {
    const ends = isRetrying ? undefined : 'grace';
    return { issue: { ...syncFailure(ref, syncer, attempted), ends, failsDeploy: true }, applier: syncer };
  }
  const message = `It is applying ${describeCommits(attempted) || 'its spec'}${activity ? ` (${activity})` : ''}.`;
  return { issue: { code: 'wait-for-unmet', object: ref, message, nextStep: WHILE_APPLYING }, applier: syncer };
}
