import { type Code, isDeployWarning } from '../model/codes.js';
import type { Criteria } from './criteria.js';
import type { Issue } from './issue.js';

/** Applies `ignore` and `strict` to the warnings about the deploy. `workload` is the name of the one that they count against. */
export function underStrictness<T extends Issue>(issue: T, criteria: Criteria, workload?: string): T[] {
  const isWarning = isDeployWarning(issue);
  if (isWarning && isIgnored(criteria, issue.code, [workload, issue.object?.name, issue.topic])) return [];
  return [isWarning && criteria.strict ? { ...issue, severity: undefined } : issue];
}

/** `names` are those of the field and the objects that the warning is about. With none: whether all of its code are ignored. */
export function isIgnored({ ignored }: Criteria, code: Code, names: readonly (string | undefined)[] = ['']): boolean {
  return ignored.some((rule) => rule.code === code && names.some((name) => name?.includes(rule.part)));
}
