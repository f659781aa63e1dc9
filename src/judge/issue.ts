import type { Code } from '../model/codes.js';
import type { Pod } from '../model/objects.js';

/** Something the judge saw in one workload. It blocks unless it has a severity. */
export interface Issue {
  code: Code;
  message: string;
  nextStep?: string;
  severity?: 'warning' | 'info';
  /** Whether waiting cannot help: known at once, or once it has lasted the grace period. */
  ends?: 'now' | 'grace';
  /** The first is the one whose log is worth reading. */
  pods?: readonly Pod[];
  container?: string;
  /** Where it concerns only one of the workload's components. */
  component?: string;
}

export function blocks(issue: Issue): boolean {
  return !issue.severity;
}

export function neverEarly(issue: Issue): Issue {
  return issue.ends ? { ...issue, ends: undefined } : issue;
}
