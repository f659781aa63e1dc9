import type { Criteria } from '../../judge/criteria.js';
import { fitsNarrowing } from '../../judge/deploy/narrowing.js';
import { matcherFor } from '../../judge/versions/matchers.js';
import { deployedObject, titleOf, type Workload } from '../../judge/workloads.js';
import { matchesLabels } from '../../model/labels.js';

export type Hint = [reason: string, nextStep?: string];

/** The search for a near miss goes through every workload, so only the first few of what is missing get one. */
export const MOST_NEAR_MISSES = 20;

/** A workload that runs each component, whether or not it is in scope. */
export function runnersAmong(everything: readonly Workload[], criteria: Criteria): Map<string, Workload> {
  const matcher = matcherFor(criteria);
  return new Map(everything.flatMap((each) => matcher(each).map(({ component }) => [component, each] as const)));
}

export function whyOutOfScope(workload: Workload, { kinds, selector, narrowing }: Criteria): Hint | undefined {
  const { kind } = workload;
  if (!fitsNarrowing(workload, narrowing))
    return [
      `It is in ${titleOf(workload)}, which workloads or helm-release leaves out.`,
      'Widen that input, or expect only what it names.',
    ];
  if (!kinds.includes(kind))
    return [
      `It is in ${titleOf(workload)}, a kind that is checked only with ${kind.includedBy}.`,
      `Set ${kind.includedBy}.`,
    ];
  if (selector && !matchesLabels(selector, deployedObject(workload).labels))
    return [`It is in ${titleOf(workload)}, which the selector leaves out.`, 'Widen the selector.'];
  return undefined;
}
