import type { CheckFor } from '../check.js';
import { deadlockCheck } from '../deadlock.js';
import { deadlinesCheck } from '../job-deadlines.js';
import { imagesOnlyCheck } from '../rendered/images-only.js';
import { renderedReplicasCheck } from '../rendered/replicas.js';

export const CAUSE_CHECKS: readonly CheckFor[] = [
  renderedReplicasCheck,
  imagesOnlyCheck,
  deadlockCheck,
  deadlinesCheck,
];
