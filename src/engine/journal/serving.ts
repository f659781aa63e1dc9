import { servingPods } from '../../diagnose/serving-words.js';
import type { Outage } from '../../judge/journal.js';
import type { Assessment } from '../../judge/status/assess.js';

/** Adds up the time in which a workload wanted pods and had none Ready. `now` is the cluster's time. */
export function outageOf(known: Outage | undefined, workload: Assessment, now: number): Outage | undefined {
  const { since, earlier = 0 } = known ?? {};
  if (servingPods(workload)?.total === 0) return { earlier, since: since ?? now };
  return since === undefined ? known : { earlier: earlier + Math.max(0, now - since) };
}
