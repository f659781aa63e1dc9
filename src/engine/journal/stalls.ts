/** How long each issue that may still be fixed has lasted, and when waiting therefore cannot help. */

import type { Issue } from '../../judge/issue.js';
import type { Journal, Stall } from '../../judge/journal.js';
import type { Judgement } from '../../judge/judge.js';
import type { Assessment } from '../../judge/rollout/assess.js';

/** A state that is gone for less than this has only flickered. */
const FLICKER = 3000;

export interface Ending {
  issue: Issue;
  /** Milliseconds since the run began. */
  dueAt: number;
  key: string;
}

export function keyOfIssue(issue: Issue, { object }: Assessment): string {
  return `${object.uid} ${issue.code} ${issue.container}`;
}

export function noteStalls({ stalls }: Journal, { assessments }: Judgement, elapsed: number): void {
  const seen = new Set<string>();
  for (const assessment of assessments) {
    for (const issue of assessment.issues) {
      if (issue.ends !== 'grace') continue;
      const key = keyOfIssue(issue, assessment);
      seen.add(key);
      stalls.set(key, stallOf(stalls.get(key), assessment, elapsed));
    }
  }
  for (const [key, stall] of stalls) {
    if (seen.has(key)) continue;
    stall.goneAt ??= elapsed;
    if (elapsed - stall.goneAt > FLICKER) stalls.delete(key);
  }
}

function stallOf(known: Stall | undefined, { template, state, ready }: Assessment, now: number): Stall {
  const marks = [state.current.length, ready, -state.old.length];
  const isSame = known && known.revision === template?.hash && now - (known.goneAt ?? now) <= FLICKER;
  const furthest = isSame ? marks.map((mark, index) => Math.max(mark, known.marks[index] ?? mark)) : marks;
  const hasMoved = !isSame || furthest.some((mark, index) => mark !== known.marks[index]);
  return { since: hasMoved ? now : known.since, revision: template?.hash, marks: furthest };
}

/** The issue that ends the wait now, or else the next that will. */
export function nextEnding(
  { stalls }: Journal,
  { assessments }: Judgement,
  grace: number,
  elapsed: number,
): Ending | undefined {
  let next: Ending | undefined;
  for (const assessment of assessments) {
    for (const issue of assessment.issues) {
      if (!issue.ends) continue;
      const key = keyOfIssue(issue, assessment);
      const dueAt = issue.ends === 'now' ? elapsed : (stalls.get(key)?.since ?? elapsed) + grace;
      if (dueAt <= elapsed) return { issue, dueAt, key };
      if (!next || dueAt < next.dueAt) next = { issue, dueAt, key };
    }
  }
  return next;
}
