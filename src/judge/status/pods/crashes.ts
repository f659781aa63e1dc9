import type { Container, Pod, Termination } from '../../../model/objects.js';
import { statusOf } from '../../../model/pods.js';
import type { Journal } from '../../journal.js';
import type { RolloutState } from '../kinds/kind.js';
import { failureOf } from './containers.js';
import { ownExitOf } from './deaths.js';
import { containerKey } from './excuses.js';

/** The latest crash of a container, or the latest exit that had a pod of a revision replaced. */
export interface Crash {
  /** That of its excuse in the journal. */
  key: string;
  /** How many there have been, with this one. */
  amount: number;
  pod: Pod;
  container: Container;
  run: Termination;
}

/** Of the current revision. A Job counts its own. */
export function unexcusedCrashes(state: RolloutState, { deaths, excuses }: Journal): Crash[] {
  if (state.runsToCompletion) return [];
  const crashes: Crash[] = [];
  for (const pod of [...state.current, ...(state.probablyCurrent ?? [])]) {
    for (const container of pod.spec.containers) {
      const status = statusOf(pod, container.name);
      const failure = status && failureOf(pod, container, status);
      const run = failure ?? status?.lastTerminated;
      if (!status || !run) continue;
      const amount = status.restartCount + (failure ? 1 : 0);
      crashes.push({ key: containerKey(pod, container.name), amount, pod, container, run });
    }
  }
  const key = state.revisionKey ?? '';
  const dead = deaths.get(key);
  const exit = dead && ownExitOf(dead.latest);
  if (exit) crashes.push({ ...exit, key, amount: dead.own.size, pod: dead.latest });
  return crashes.filter((each) => each.amount > (excuses.get(each.key)?.crashes ?? 0));
}
