import { blameOrder } from '../../model/codes.js';
import type { Phase } from '../../types.js';
import type { Arrival, Member } from '../deploy/deploy.js';
import type { Issue } from '../issue.js';
import { blocks, isReplacement, isUsual } from '../issue.js';
import type { Lookups } from '../lookups.js';
import type { VersionCheck } from '../versions/versions.js';
import type { RolloutState } from './kinds/kind.js';

export interface Assessment extends Member {
  state: RolloutState;
  versions: VersionCheck[];
  arrival: Arrival;
  /** The most likely cause comes first. */
  issues: Issue[];
  ready: number;
  phase: Phase;
  lookups: Lookups;
  /** When time alone will change this assessment. */
  changesAt: number;
}

/** Adds the issues that checks have found. */
export function withIssues(assessment: Assessment, more: readonly Issue[] | undefined): Assessment {
  if (!more) return assessment;
  const issues = [...assessment.issues, ...more].sort(blameOrder);
  return { ...assessment, issues, phase: phaseOf(issues.filter(blocks), assessment.arrival.mayBeDeploy) };
}

export function phaseOf(blocking: Issue[], arrived: boolean): Phase {
  if (!blocking.length) return 'done';
  if (!arrived && !blocking.some(isReplacement)) return 'waiting';
  if (!blocking.every(isUsual)) return 'failing';
  return blocking.every((each) => each.code === 'uptime-too-short') ? 'settling' : 'rolling';
}
