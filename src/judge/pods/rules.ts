import type { View } from '../../model/snapshot.js';
import type { Clock } from '../clock.js';
import type { Criteria } from '../criteria.js';
import type { Journal } from '../journal.js';

export interface PodRules extends Pick<Criteria, 'minUptime' | 'restartThreshold' | 'restartWindow' | 'dryRun'> {
  view: View;
  journal: Journal;
  clock: Clock;
  minReadySeconds: number;
  /** A Job's pods need not be Ready or stay up. */
  runsToCompletion: boolean;
}
