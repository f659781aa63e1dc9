import { conditionOf, type Pod } from '../../model/objects.js';
import { apiType, keeping, type Resource } from '../../model/resource.js';
import type { Kind } from './kind.js';
import {
  podsThrough,
  type Revision,
  ROLLING_SPEC,
  ROLLING_STATUS,
  type Rolling,
  rollingState,
  stallIssues,
  trimRevision,
} from './revisions.js';

type DeploymentConfig = Rolling<object, { latestVersion?: number }>;

const REPLICATION_CONTROLLERS: Resource<Revision> = { ...apiType('v1', 'ReplicationController'), trim: trimRevision };

/** Hook pods carry the label too. */
export function isDeployerPod(pod: Pod): boolean {
  return pod.labels?.['openshift.io/deployer-pod-for.name'] !== undefined;
}

export const deploymentConfig: Kind<DeploymentConfig> = {
  name: 'DeploymentConfig',
  id: 'deploymentconfigs',
  includedBy: 'include-kinds: deploymentconfigs',
  needs: [REPLICATION_CONTROLLERS],
  resource: {
    ...apiType('apps.openshift.io/v1', 'DeploymentConfig'),
    trim: keeping<DeploymentConfig>([...ROLLING_SPEC], [...ROLLING_STATUS, 'latestVersion']),
  },

  inspect(workload, context) {
    const { view } = context;
    const latest = view
      .ownedBy(REPLICATION_CONTROLLERS, workload)
      .find(({ name }) => name === `${workload.name}-${workload.status.latestVersion}`);
    const pods = podsThrough(REPLICATION_CONTROLLERS, workload, view, (pod) => /-\d+$/.test(pod.owner?.name ?? ''));
    const state = rollingState(
      workload,
      latest,
      pods.filter((pod) => !isDeployerPod(pod)),
    );
    const isUnderWay = conditionOf(workload, 'Progressing')?.status === 'Unknown';
    const phase = latest?.annotations?.['openshift.io/deployment.phase'] ?? (isUnderWay ? 'Pending' : 'Complete');
    if (!state.issues.length && phase !== 'Complete') {
      state.issues.push({ code: 'rollout-incomplete', message: `Its deployment ${latest?.name} is ${phase}.` });
    }
    state.issues.push(...stallIssues(workload, state, context));
    return state;
  },
};
