import { blameOrder, CODES } from '../../model/codes.js';
import type { Issue } from '../issue.js';
import type { PastCause, WorkloadHistory } from '../journal.js';

/** Whether an earlier trouble may still matter, because nothing shows that it has been overcome. */
export function isOpen({ issue, state, hasRecurred }: PastCause): boolean {
  const hasRestarted = issue.pods?.some((pod) =>
    pod.status.containers.some((each) => each.terminated ?? each.lastTerminated),
  );
  return state !== 'overcome' || hasRecurred || Boolean(CODES[issue.code].relapses && hasRestarted);
}

/** Why a template was failing, if it was. */
export function whyFailing(history: WorkloadHistory, template: string): Issue | undefined {
  const open = [...history.causes.values()].filter((cause) => cause.template === template && isOpen(cause));
  return open.map((cause) => cause.issue).sort(blameOrder)[0];
}
