/** Crashes that end nothing and never count as restarts, because what caused them may be gone. */

import type { Pod } from '../../../model/objects.js';
import type { Issue } from '../../issue.js';
import type { Excuse } from '../../journal.js';

export function containerKey(pod: Pod, container: string): string {
  return `${pod.uid} ${container}`;
}

/** The issue of a crash that is excused. */
export function excused(issue: Issue, { when }: Excuse): Issue {
  return { ...issue, ends: undefined, message: `${issue.message} That does not count, as it came ${when}.` };
}
