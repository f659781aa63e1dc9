import { newestFirst } from '../../../model/objects.js';
import { apiType, keeping, type Resource } from '../../../model/resource.js';
import type { Kind } from './kind.js';
import { undoCommand } from './replicas.js';
import {
  bearsHash,
  podsThrough,
  REPLICA_SETS,
  ROLLING_SPEC,
  ROLLING_STATUS,
  type Rolling,
  revisionsThrough,
  rollingState,
  stallIssues,
} from './revisions.js';

export type Deployment = Rolling<{ strategy?: { rollingUpdate?: { maxUnavailable?: number | string } } }>;

export const DEPLOYMENTS: Resource<Deployment> = {
  ...apiType('apps/v1', 'Deployment'),
  trim: keeping<Deployment>([...ROLLING_SPEC, 'strategy'], [...ROLLING_STATUS]),
  indexKeys: ({ owner, namespace, labels }) =>
    owner?.kind === 'Revision' ? [knativeKey(namespace, labels?.['serving.knative.dev/service'])] : [],
};

/** Finds the Deployments that Knative made for a Service. */
export function knativeKey(namespace: string, service: string | undefined): string {
  return `knative:${namespace}/${service}`;
}

export const deployment: Kind<Rolling> = {
  name: 'Deployment',
  id: 'deployments',
  includedBy: 'include-kinds: deployments',
  resource: DEPLOYMENTS,
  needs: [REPLICA_SETS],
  revisions: (workload, { view }) =>
    revisionsThrough(
      REPLICA_SETS,
      workload,
      view,
      'deployment.kubernetes.io/revision',
      (each) => each.spec.templateHash === workload.template?.hash,
    ),

  inspect(workload, context) {
    const { view } = context;
    const replicaSets = view.ownedBy(REPLICA_SETS, workload);
    // If several ReplicaSets have this template, the controller uses the oldest.
    const current = replicaSets
      .filter((each) => each.spec.templateHash === workload.template?.hash && !each.deleted)
      .sort(newestFirst)
      .at(-1);
    const pods = podsThrough(REPLICA_SETS, workload, view, (pod) => bearsHash(pod, 'pod-template-hash'));
    const state = rollingState(workload, current, pods);
    state.issues.push(...stallIssues(workload, state, context));
    // kubectl refuses to roll a paused Deployment back.
    if (current && replicaSets.length > 1 && !workload.spec.paused) state.undo = undoCommand('deployment', workload);
    return state;
  },
};
