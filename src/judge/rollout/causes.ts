import type { Code } from '../../model/codes.js';
import { blameOrder } from '../../model/codes.js';
import type { Issue } from '../issue.js';
import type { PastCause, WorkloadHistory } from '../journal.js';

/** A container that did one of these is likely to do it again, though it runs for the moment. */
const RELAPSING: readonly Code[] = [
  'container-crashing',
  'out-of-memory',
  'container-start-error',
  'liveness-probe-failing',
];

/** Whether nothing shows that a cause is behind us. */
export function isOpen({ issue, state, hasRecurred }: PastCause): boolean {
  const hasRestarted = issue.pods?.some((pod) =>
    pod.status.containers.some((each) => each.terminated ?? each.lastTerminated),
  );
  return state !== 'overcome' || hasRecurred || (RELAPSING.includes(issue.code) && hasRestarted === true);
}

/** Why a template was failing, if it was. */
export function whyFailing(history: WorkloadHistory, template: string): Issue | undefined {
  const open = [...history.causes.values()].filter((cause) => cause.template === template && isOpen(cause));
  return open.map((cause) => cause.issue).sort(blameOrder)[0];
}
