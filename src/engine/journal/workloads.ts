import type { Journal, WorkloadHistory } from '../../judge/journal.js';
import type { Assessment } from '../../judge/rollout/assess.js';
import { toSeconds } from '../../text/words.js';
import type { Phase } from '../../types.js';

const MOST_STEPS = 20;

/** Notes what a judgement showed of each workload. `elapsed` is the time since the run began. */
export function noteWorkloads(journal: Journal, assessments: readonly Assessment[], elapsed: number): void {
  const earlier = journal.workloads;
  journal.workloads = new Map();
  for (const assessment of assessments) {
    const history = earlier.get(assessment.object.uid) ?? { timeline: [] };
    journal.workloads.set(assessment.object.uid, history);
    notePhase(history.timeline, assessment.phase, toSeconds(elapsed));
  }
}

function notePhase(steps: WorkloadHistory['timeline'], phase: Phase, seconds: number): void {
  if (steps.at(-1)?.phase === phase) return;
  if (steps.at(-1)?.seconds === seconds) steps.pop();
  // A crash loop repeats itself: keep how it began and how it stands.
  if (steps.length >= MOST_STEPS) steps.splice(MOST_STEPS / 2, 2);
  if (steps.at(-1)?.phase !== phase) steps.push({ seconds, phase });
}
