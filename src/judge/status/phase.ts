import type { Phase } from '../../types.js';
import { type Issue, isReplacement, isUsual } from '../issue.js';

export function phaseOf(blocking: Issue[], arrived: boolean): Phase {
  if (!blocking.length) return 'done';
  if (!arrived && !blocking.some(isReplacement)) return 'waiting';
  if (!blocking.every(isUsual)) return 'failing';
  return blocking.every((each) => each.code === 'uptime-too-short') ? 'settling' : 'rolling';
}
