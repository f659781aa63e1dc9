import type { Pod } from '../../../model/objects.js';
import type { View } from '../../../model/snapshot.js';
import type { Clock } from '../../clock.js';
import type { Criteria } from '../../criteria.js';
import type { Issue } from '../../issue.js';
import type { IgnoredCrashes, Journal } from '../../journal.js';
import type { Lookups } from '../../lookups.js';

export interface PodRules extends Pick<Criteria, 'minUptime' | 'restartThreshold' | 'restartWindow' | 'dryRun'> {
  view: View;
  journal: Journal;
  lookups: Lookups;
  clock: Clock;
  /** When this run first saw the cluster. */
  startedAt?: number;
  /** When the first pod of this revision died of a fault of its own. */
  firstDeathAt?: number;
  /** The timeout has come. */
  isOverdue: boolean;
  minReadySeconds: number;
  /** A Job's pods need not be Ready or stay up. */
  runsToCompletion: boolean;
}

/** The key under which the journal keeps a container's ignored crashes. */
export function containerKey(pod: Pod, container: string): string {
  return `${pod.uid} ${container}`;
}

/** An ignored crash is still shown, but it never ends the wait, because its cause may be gone. */
export function asIgnoredCrash(issue: Issue, { when }: IgnoredCrashes): Issue {
  return {
    ...issue,
    ends: undefined,
    message: `${issue.message} This crash is not counted, because it happened ${when}.`,
  };
}
