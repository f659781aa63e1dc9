import { argoRollout } from './argo-rollout.js';
import { cronJob } from './cronjob.js';
import { daemonSet } from './daemonset.js';
import { deployment } from './deployment.js';
import { deploymentConfig } from './deployment-config.js';
import { job } from './job.js';
import type { Kind } from './kind.js';
import { knativeService } from './knative-service.js';
import { barePod } from './pod.js';
import { replicaSet, replicationController } from './replica-set.js';
import { statefulSet } from './statefulset.js';
import { virtualMachine } from './virtual-machine.js';

export const KINDS: readonly Kind[] = [
  deployment,
  statefulSet,
  daemonSet,
  job,
  cronJob,
  barePod,
  argoRollout,
  deploymentConfig,
  knativeService,
  virtualMachine,
  replicaSet,
  replicationController,
];

/** The kinds that `include-kinds` accepts. Any other is judged only if an input names one of its objects. */
export const INCLUDABLE_KINDS = KINDS.filter((kind) => !kind.isOnlyByName);
