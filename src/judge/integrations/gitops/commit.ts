/** Where one Kustomization or Application stands with a commit. */

import type { ObjectRef } from '../../../types.js';
import type { CheckContext } from '../../checks/check.js';
import type { Issue } from '../../issue.js';
import type { Journal } from '../../journal.js';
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

/** Why the deploy is not delivered yet. */
export interface Holdup {
  issue: Issue;
  /** The syncer that is applying this very deploy, or has failed to apply it. */
  applier?: Syncer;
}

export function hasCommit(wanted: string, { uid, status }: Syncer, { milestones }: Journal): boolean {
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
export function holdupOf(wanted: string, ref: ObjectRef, syncer: Syncer, { lookups, journal }: CheckContext): Holdup {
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
export function whileApplying(ref: ObjectRef, syncer: Syncer, attempted: readonly string[]): Holdup {
  const { failure, isRetrying, activity } = syncer.status;
  if (failure) {
    const ends = isRetrying ? undefined : 'grace';
    return { issue: { ...syncFailure(ref, syncer, attempted), ends, failsDeploy: true }, applier: syncer };
  }
  const message = `It is applying ${describeCommits(attempted) || 'its spec'}${activity ? ` (${activity})` : ''}.`;
  return { issue: { code: 'wait-for-unmet', object: ref, message, nextStep: WHILE_APPLYING }, applier: syncer };
}
