/**
 * Helm records a rollback as a new revision like any other. It shows only in that the templates are older than the
 * failed revision before it.
 */

import { timeOf } from '../../../model/objects.js';
import type { CheckContext } from '../../checks/check.js';
import type { Issue } from '../../issue.js';
import { LONGEST_DEPLOY } from '../../timing.js';
import { titleOf } from '../../workloads.js';
import { type Hook, roleOf } from './hooks.js';
import { aboutRelease } from './release.js';
import type { Release } from './releases.js';
import { endOf, hasFailed, hasSucceeded, type ReleaseRecord } from './resources.js';
import { templateMadeAt } from './writers.js';

/** Reports a release whose latest revision, which succeeded, only undid the one before it, which failed. */
export function releaseRollback(release: Release, hooks: readonly Hook[], context: CheckContext): Issue[] {
  const { records, workloads } = release;
  const { times, deploy } = context;
  const [latest, failed] = records;
  if (!latest || !failed || !hasSucceeded(latest) || !hasFailed(failed)) return [];
  const hasNewerHook = hooks.some(({ object }) => timeOf(object.created) >= timeOf(latest.created));
  if (hasNewerHook || times.startedAt - endOf(failed) > LONGEST_DEPLOY) return [];
  // A command that follows an earlier failure is its repair.
  const isOfCommand = ({ created }: ReleaseRecord) =>
    timeOf(created) >= (deploy.window.appliedFrom ?? Number.POSITIVE_INFINITY);
  if (isOfCommand(latest) && !isOfCommand(failed)) return [];
  if (!areTemplatesOlder(release, context)) return [];

  const hook = hooks.find((each) => each.hasFailed && timeOf(each.object.created) >= timeOf(failed.created));
  const { pods, container } = hook?.issues.find((each) => each.pods) ?? {};
  const isAwaited = workloads.some(({ arrival }) => arrival.state === 'awaited');
  // A hook that fails before the upgrade is the only trace of its version.
  const undidExpected = isAwaited && hook?.isExpected === true;
  const mayEnd = undidExpected ? timeOf(latest.created) >= deploy.window.rollbacksCountFrom : !isAwaited;
  return [
    {
      ...aboutRelease(release),
      code: 'rolled-back',
      severity: undidExpected ? undefined : 'warning',
      ends: mayEnd ? 'grace' : undefined,
      isPast: true,
      pods,
      container,
      message: `Revision ${failed.spec.revision} failed at ${failed.spec.lastWritten}${hook ? ` in its ${roleOf(hook)} ${titleOf(hook)}` : ''}, and seems to have been rolled back: revision ${latest.spec.revision} runs the earlier pod templates again.`,
      nextStep: 'Fix what failed, and deploy again. The history of the release gives the reason.',
    },
  ];
}

/**
 * Whether the templates are older than the first of the failures in a row. A third try that succeeds has the templates
 * of the first try, and is no rollback.
 */
function areTemplatesOlder({ records, workloads }: Release, context: CheckContext): boolean {
  const firstFailure = records.slice(1).find((_, index, earlier) => {
    const before = earlier[index + 1];
    return !before || !hasFailed(before);
  });
  const isOlder = (time: number) => time < timeOf(firstFailure?.created);
  const known = workloads.map((each) => templateMadeAt(each, context)).filter(Boolean);
  return known.length > 0 && known.every(isOlder) && workloads.every(({ object }) => isOlder(timeOf(object.created)));
}
