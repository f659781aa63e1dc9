import type { Phase } from '../../types.js';
import type { Arrival, Member } from '../deploy/member.js';
import type { Issue } from '../issue.js';
import type { Lookups } from '../lookups.js';
import type { VersionCheck } from '../versions/versions.js';
import type { RolloutState } from './kinds/kind.js';

export interface Assessment extends Member {
  state: RolloutState;
  versions: VersionCheck[];
  arrival: Arrival;
  /** In the order of blame. */
  issues: Issue[];
  ready: number;
  phase: Phase;
  lookups: Lookups;
  /** When time alone will change this assessment. */
  changesAt: number;
}
