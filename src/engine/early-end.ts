import type { Issue } from '../judge/issue.js';
import type { Assessment } from '../judge/rollout/assess.js';

/** A state that is gone for less than this has only flickered. */
const FLICKER = 3000;

interface Stall {
  since: number;
  goneAt?: number;
  revision: string | undefined;
  /** The furthest that the rollout has come, so that a flapping pod is no movement. */
  marks: number[];
}

/** Decides when waiting cannot help. */
export class EarlyEnd {
  /** When the next grace period runs out. */
  dueAt = Number.POSITIVE_INFINITY;
  private readonly stalls = new Map<string, Stall>();

  constructor(private readonly grace: number) {}

  /** The issue that ends the wait now, if any. */
  check(assessments: readonly Assessment[], now: number): Issue | undefined {
    const seen = new Set<string>();
    let ending: Issue | undefined;
    this.dueAt = Number.POSITIVE_INFINITY;
    for (const assessment of assessments) {
      for (const issue of assessment.issues) {
        if (issue.ends === 'now') ending ??= issue;
        if (issue.ends !== 'grace') continue;
        const key = `${assessment.object.uid} ${issue.code} ${issue.container}`;
        seen.add(key);
        const dueAt = this.stallOf(key, assessment, now).since + this.grace;
        if (now >= dueAt) ending ??= issue;
        else this.dueAt = Math.min(this.dueAt, dueAt);
      }
    }
    for (const [key, stall] of this.stalls) {
      if (seen.has(key)) continue;
      stall.goneAt ??= now;
      if (now - stall.goneAt > FLICKER) this.stalls.delete(key);
    }
    return ending;
  }

  private stallOf(key: string, { template, state, ready }: Assessment, now: number): Stall {
    const marks = [state.current.length, ready, -state.old.length];
    const known = this.stalls.get(key);
    const isSame = known && known.revision === template?.hash && now - (known.goneAt ?? now) <= FLICKER;
    const furthest = isSame ? marks.map((mark, index) => Math.max(mark, known.marks[index] ?? mark)) : marks;
    const hasMoved = !isSame || furthest.some((mark, index) => mark !== known.marks[index]);
    const stall = { since: hasMoved ? now : known.since, revision: template?.hash, marks: furthest };
    this.stalls.set(key, stall);
    return stall;
  }
}
