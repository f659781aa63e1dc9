import type { Source } from './source.js';

/** Until a command has ended, more of its deploy may follow. Only a template that it has brought can be that deploy. */
export const byCommand: Source = ({ criteria, stage, change, template }) => {
  if (!criteria.wrapsCommand || stage === 'closed' || stage === 'open') return undefined;
  const isBrought =
    change && (change.how === 'ran' || change.how === 'created' || template?.hash !== change.before?.template?.hash);
  return { arrival: isBrought ? 'unsure' : 'awaited', issues: [] };
};
