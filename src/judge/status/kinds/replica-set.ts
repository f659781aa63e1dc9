/** ReplicaSets and ReplicationControllers that were deployed by themselves, with no controller above them. */

import { PODS } from '../../../model/pods.js';
import type { Resource } from '../../../model/resource.js';
import type { Issue } from '../../issue.js';
import { revisionKey } from '../pods/deaths.js';
import { REPLICATION_CONTROLLERS } from './deployment-config.js';
import type { Context, Kind, RolloutState } from './kind.js';
import {
  describePods,
  endsUnlessOperated,
  idleReason,
  incomplete,
  isObserved,
  scalableWith,
  sortPods,
} from './replicas.js';
import { REPLICA_SETS, type Revision, replicaFailure } from './revisions.js';

export const replicaSet = standalone(REPLICA_SETS);
export const replicationController = standalone(REPLICATION_CONTROLLERS);

function standalone(resource: Resource<Revision>): Kind<Revision> {
  return {
    name: resource.kind,
    id: resource.plural,
    includedBy: `workloads: ${resource.kind.toLowerCase()}/NAME`,
    // A ReplicaSet with no owner is usually what a deleted Deployment left behind.
    isOnlyByName: true,
    resource,
    isWorkload: (each) => !each.owner,
    inspect,
  };
}

function inspect(workload: Revision, { view, runsExpected }: Context): RolloutState {
  const { spec, status } = workload;
  const desired = spec.replicas ?? 1;
  // This kind has no revisions, so only the images tell old pods from new ones.
  const pods = sortPods(view.ownedBy(PODS, workload), runsExpected);
  const counters = {
    desired,
    updated: pods.current.length,
    available: status.availableReplicas,
    total: status.replicas,
  };
  const heldBack: Issue = {
    code: 'pods-held-back',
    ends: endsUnlessOperated(workload),
    pods: pods.old,
    message: `It does not replace pods when its template changes, so old pods stay: ${describePods(pods.old)}.`,
    nextStep: 'Delete the old pods, or use a Deployment.',
  };
  return {
    ...pods,
    observed: isObserved(workload),
    desired,
    idle: idleReason(desired),
    minReadySeconds: spec.minReadySeconds,
    revisionKey: revisionKey(workload.uid),
    scalable: scalableWith(counters, pods.old),
    issues: [
      ...incomplete(counters, pods.current.length, pods.old),
      ...replicaFailure(workload, pods, desired - pods.old.length),
      ...(pods.old.length ? [heldBack] : []),
    ],
  };
}
