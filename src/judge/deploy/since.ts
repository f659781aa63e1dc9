/** With a tag that stays, only the age of the pods can show that a deploy has replaced them. */

import { newestFirst, type Pod, timeOf } from '../../model/objects.js';
import { isFinished } from '../../model/pods.js';
import { count } from '../../text/words.js';
import type { Times } from '../clock.js';
import type { Since } from '../criteria.js';
import type { Issue } from '../issue.js';
import { restartCommand } from '../status/kinds/replicas.js';
import { hasVersion } from '../versions/matchers.js';
import { isMadeSince } from './age.js';
import { awaited, type Source, type Subject, type Word } from './source.js';

/** On the cluster's clock, in whole seconds as its creation times are. */
export function cutoffOf(since: Since | undefined, { launchedAt, startedAt }: Times): number {
  if (!since) return 0;
  const time = 'time' in since ? since.time : (launchedAt ?? startedAt) - since.ago;
  return Math.floor(time / 1000) * 1000;
}

export const bySince: Source = (subject) => {
  const { kind, object, state, criteria, times } = subject;
  const cutoff = cutoffOf(criteria.since, times);
  if (!cutoff) return undefined;
  const limit = `${new Date(cutoff).toISOString().replace('.000', '')} (since)`;
  if (kind.hasFinished?.(object)) return timeOf(object.created) < cutoff ? olderRun(subject, limit) : undefined;

  // Pods of older revisions block as it is. The pods that a CronJob shows are those of its scheduled runs.
  const shown = state.runsToCompletion ? [] : (state.versionOnly ?? []);
  const live = [...state.current, ...(state.probablyCurrent ?? []), ...shown].filter((pod) => !isFinished(pod));
  const pods = live.filter((pod) => timeOf(pod.created) < cutoff);
  if (pods.length) return awaited({ ...podsTooOld(pods, limit), command: restartCommand(kind.name, object) });
  // With no pod to go by, whatever keeps them from being made may be an earlier deploy's trouble.
  const lacksPods = !live.length && state.desired > 0 && state.issues.length > 0;
  return lacksPods && !isMadeSince(subject, cutoff) ? awaited() : undefined;
};

/** A Job that only came along, as under `workloads: all`, need not run again. It may be about to, though. */
function olderRun({ object, required, matches }: Subject, limit: string): Word {
  const issue: Issue = {
    code: 'pods-too-old',
    message: `It was created at ${object.created}, before ${limit}, so this deploy has not run it.`,
    nextStep: 'Check that the deploy step deletes the Job and creates it again. If it is only left over, delete it.',
  };
  return required || matches.some(hasVersion) ? awaited(issue) : awaited();
}

function podsTooOld(pods: readonly Pod[], limit: string): Issue {
  const [newest] = pods.toSorted(newestFirst);
  return {
    code: 'pods-too-old',
    pods,
    message: `${count(pods.length, 'pod')} ${pods.length > 1 ? 'were' : 'was'} created before ${limit}, the newest at ${newest?.created}, so this deploy has not replaced ${pods.length > 1 ? 'them' : 'it'}.`,
  };
}
