import type { CheckFor } from '../../checks/check.js';
import { releaseCheck } from './release.js';

export const HELM_CHECKS: readonly CheckFor[] = [releaseCheck];
