import type { Times } from '../clock.js';
import type { Since } from '../criteria.js';
import { toWholeSecond } from '../timing.js';

/** On the cluster's clock, in whole seconds as its creation times are. */
export function cutoffOf(since: Since | undefined, { launchedAt, startedAt }: Times): number {
  if (!since) return 0;
  const time = 'time' in since ? since.time : (launchedAt ?? startedAt) - since.ago;
  return toWholeSecond(time);
}
