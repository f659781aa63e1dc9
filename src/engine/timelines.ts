import type { Assessment } from '../judge/rollout/assess.js';
import type { WorkloadReport } from '../types.js';

const MOST_STEPS = 20;

export function toSeconds(milliseconds: number): number {
  return Math.round(milliseconds / 100) / 10;
}

/** The phases that each workload went through. */
export class Timelines {
  private steps = new Map<string, WorkloadReport['timeline']>();

  note(assessments: readonly Assessment[], elapsed: number): void {
    const seconds = toSeconds(elapsed);
    const earlier = this.steps;
    this.steps = new Map();
    for (const { object, phase } of assessments) {
      const steps = earlier.get(object.uid) ?? [];
      this.steps.set(object.uid, steps);
      if (steps.at(-1)?.phase === phase) continue;
      if (steps.at(-1)?.seconds === seconds) steps.pop();
      // A crash loop repeats itself: keep how it began and how it stands.
      if (steps.length >= MOST_STEPS) steps.splice(MOST_STEPS / 2, 2);
      if (steps.at(-1)?.phase !== phase) steps.push({ seconds, phase });
    }
  }

  of({ object }: Assessment): WorkloadReport['timeline'] {
    return this.steps.get(object.uid) ?? [];
  }
}
