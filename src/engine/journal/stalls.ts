/** Times the grace period of each issue that may still be fixed, to tell when waiting can no longer help. */

import { blocks, isReplacement, keyOfIssue } from '../../judge/issue.js';
import type { Journal, Stall } from '../../judge/journal.js';
import { issuesIn, type Judgement } from '../../judge/judge.js';
import type { Assessment } from '../../judge/status/assessment.js';
import { LONGEST_FLICKER } from '../../judge/timing.js';
import { groupBy, unique } from '../../text/words.js';

export interface Ending {
  /** Milliseconds since the run began. */
  dueAt: number;
  /** The key of the issue. */
  key: string;
}

interface Named {
  name: string;
  workload: Assessment;
}

export function noteStalls({ stalls }: Journal, judgement: Judgement, elapsed: number): void {
  const seen = new Set<string>();
  let byName: Map<string, Named[]> | undefined;
  for (const { issue, assessment } of issuesIn(judgement)) {
    if (issue.ends !== 'grace' || !blocks(issue)) continue;
    const key = keyOfIssue(issue, assessment);
    seen.add(key);
    byName ??= groupBy(
      judgement.assessments.flatMap((workload) => namesOf(workload).map((name) => ({ name, workload }))),
      (each) => each.name,
    );
    // A rollback that makes progress is no reason to wait for the deploy that it undoes.
    const progressCounters =
      assessment && !isReplacement(issue) ? progressCountersOf(assessment, byName) : [issue.progress ?? 0];
    stalls.set(key, stallOf(stalls.get(key), assessment?.template?.hash, progressCounters, elapsed));
  }
  for (const [key, stall] of stalls) {
    if (seen.has(key)) continue;
    stall.goneAt ??= elapsed;
    if (elapsed - stall.goneAt > LONGEST_FLICKER) stalls.delete(key);
  }
}

/** How far a workload and its peers have come. An operator may roll the workloads of one component in turn. */
function progressCountersOf(workload: Assessment, byName: Map<string, Named[]>): number[] {
  const peers = unique([
    workload,
    ...namesOf(workload)
      .flatMap((name) => byName.get(name) ?? [])
      .map((each) => each.workload),
  ]);
  const sum = (amount: (peer: Assessment) => number) => peers.reduce((total, peer) => total + amount(peer), 0);
  return [sum(({ state }) => state.current.length), sum(({ ready }) => ready), -sum(({ state }) => state.old.length)];
}

/**
 * The names by which a workload's peers are found. Each workload may be its own component, so its main image counts
 * too.
 */
function namesOf({ matches, template }: Assessment): string[] {
  const main = template?.containers.find((each) => !each.role)?.name;
  return matches.flatMap(({ component, container, image }) =>
    image && container === main ? [component, `/${image.path.join('/')}`] : [component],
  );
}

function stallOf(
  known: Stall | undefined,
  revision: string | undefined,
  progressCounters: number[],
  now: number,
): Stall {
  const isSame = known && known.revision === revision && now - (known.goneAt ?? now) <= LONGEST_FLICKER;
  const furthest = isSame
    ? progressCounters.map((counter, index) => Math.max(counter, known.progressCounters[index] ?? counter))
    : progressCounters;
  const hasMoved = !isSame || furthest.some((counter, index) => counter !== known.progressCounters[index]);
  return { since: hasMoved ? now : known.since, revision, progressCounters: furthest };
}

/** The issue that ends the wait now, or else the next that will. */
export function nextEnding(
  { stalls }: Journal,
  judgement: Judgement,
  grace: number,
  elapsed: number,
): Ending | undefined {
  let next: Ending | undefined;
  for (const { issue, assessment } of issuesIn(judgement)) {
    if (!issue.ends || !blocks(issue)) continue;
    const key = keyOfIssue(issue, assessment);
    const dueAt = issue.ends === 'now' ? elapsed : (stalls.get(key)?.since ?? elapsed) + grace;
    if (dueAt <= elapsed) return { dueAt, key };
    if (!next || dueAt < next.dueAt) next = { dueAt, key };
  }
  return next;
}
