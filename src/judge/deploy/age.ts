import { timeOf } from '../../model/objects.js';
import type { Subject } from './source.js';

/** Whether the live template is known to have been made at or after a time. One that this run saw come has been. */
export function isMadeSince({ kind, object, template, history, context }: Subject, time: number): boolean {
  const hasCome = history?.templates.some((hash) => hash !== template?.hash);
  if (hasCome || timeOf(object.created) >= time) return true;
  return timeOf(kind.revisions?.(object, context)?.find((each) => each.isCurrent)?.created) >= time;
}
