/** How long each issue that may still be fixed has lasted, and when waiting therefore cannot help. */

import { blocks, keyOfIssue } from '../../judge/issue.js';
import type { Journal, Stall } from '../../judge/journal.js';
import type { Judgement } from '../../judge/judge.js';
import { issuesIn } from '../../judge/judge.js';
import type { Assessment } from '../../judge/rollout/assess.js';
import { isReplacement } from '../../judge/rollout/replacement.js';

/** A state that is gone for less than this has only flickered. */
const FLICKER = 3000;

export interface Ending {
  /** Milliseconds since the run began. */
  dueAt: number;
  /** The key of the issue. */
  key: string;
}

export function noteStalls({ stalls }: Journal, judgement: Judgement, elapsed: number): void {
  const seen = new Set<string>();
  for (const { issue, assessment } of issuesIn(judgement)) {
    if (issue.ends !== 'grace' || !blocks(issue)) continue;
    const key = keyOfIssue(issue, assessment);
    seen.add(key);
    // A rollback that makes progress is no reason to wait for the deploy that it undoes.
    const marks = assessment && !isReplacement(issue) ? marksOf(assessment) : [];
    stalls.set(key, stallOf(stalls.get(key), assessment?.template?.hash, marks, elapsed));
  }
  for (const [key, stall] of stalls) {
    if (seen.has(key)) continue;
    stall.goneAt ??= elapsed;
    if (elapsed - stall.goneAt > FLICKER) stalls.delete(key);
  }
}

function marksOf({ state, ready }: Assessment): number[] {
  return [state.current.length, ready, -state.old.length];
}

function stallOf(known: Stall | undefined, revision: string | undefined, marks: number[], now: number): Stall {
  const isSame = known && known.revision === revision && now - (known.goneAt ?? now) <= FLICKER;
  const furthest = isSame ? marks.map((mark, index) => Math.max(mark, known.marks[index] ?? mark)) : marks;
  const hasMoved = !isSame || furthest.some((mark, index) => mark !== known.marks[index]);
  return { since: hasMoved ? now : known.since, revision, marks: furthest };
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
