/** When the deploy began. Every rule that asks whether something is new enough to be part of it starts from here. */

import type { Times } from '../clock.js';
import type { Criteria, Since } from '../criteria.js';
import { toWholeSecond } from '../timing.js';
import type { CommandRun } from './command.js';

/** All times are on the cluster's clock. The starts are whole seconds, as creation times are. */
export interface Window {
  /** The input `since`: pods and Jobs from before it have to be replaced. Zero without that input. */
  since: number;
  /** When this run saw the deploy start to be applied, and when that ended. Unset where it saw neither. */
  appliedFrom?: number;
  appliedUntil?: number;
  /** Nothing that is older than this is the deploy's doing. Zero where that is not known. */
  notBefore: number;
  /** When the CI job began, or else this run. What is newer than this is probably the deploy's doing. */
  jobBeganAt: number;
  /** A rollback that this run did not see, but that came after this time, has undone the deploy. It may be infinite. */
  rollbacksCountFrom: number;
}

export function windowOf(
  { since, jobAge, wrapsCommand }: Criteria,
  command: CommandRun | undefined,
  times: Times,
): Window {
  const given = since && timeOfSince(since, times);
  const appliedFrom = command && toWholeSecond(command.startedAt);
  const jobBeganAt = timeOfSince({ ago: jobAge ?? 0 }, times);
  const knownStarts = [given ?? [], jobAge === undefined ? [] : jobBeganAt].flat();
  return {
    since: given ?? 0,
    appliedFrom,
    appliedUntil: command?.end?.at,
    notBefore: Math.max(given ?? 0, appliedFrom ?? 0),
    jobBeganAt,
    // A command may be the repair of whatever was rolled back before it.
    rollbacksCountFrom: Math.min(...(wrapsCommand ? [] : knownStarts)),
  };
}

function timeOfSince(since: Since, { launchedAt, startedAt }: Times): number {
  return toWholeSecond('time' in since ? since.time : (launchedAt ?? startedAt) - since.ago);
}
