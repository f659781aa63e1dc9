import { conditionOf, explained, type KubeObject } from '../../model/objects.js';
import { isReady, PODS } from '../../model/pods.js';
import { apiType, keeping } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import type { RawObject, RawTemplate } from '../../model/trim.js';
import type { Issue } from '../issue.js';
import { DEPLOYMENTS, knativeKey } from './deployment.js';
import { lastFailure } from './job.js';
import { type Kind, NO_PODS } from './kind.js';
import { isObserved, sortPods } from './replicas.js';
import { REPLICA_SETS } from './revisions.js';

type Service = KubeObject<
  object,
  {
    latestCreatedRevisionName?: string;
    latestReadyRevisionName?: string;
    traffic?: { revisionName?: string; percent?: number }[];
  }
>;

export const knativeService: Kind<Service> = {
  name: 'KnativeService',
  id: 'knative-services',
  includedBy: 'include-kinds: knative-services',
  needs: [DEPLOYMENTS, REPLICA_SETS],
  resource: {
    ...apiType('serving.knative.dev/v1', 'Service'),
    trim: keeping<Service>([], ['latestCreatedRevisionName', 'latestReadyRevisionName', 'traffic'], withContainerNames),
  },
  parts: deploymentsOf,

  inspect(service, { view }) {
    const pods = deploymentsOf(service, view)
      .filter((each) => each.owner?.name === service.status.latestCreatedRevisionName)
      .flatMap((each) => view.ownedBy(REPLICA_SETS, each))
      .flatMap((each) => view.ownedBy(PODS, each));
    // Pods come and go with the load, so they show the version and nothing more.
    const versionOnly = sortPods(pods, () => true).current.filter(isReady);
    const issues = issuesOf(service).map((issue) => (issue.ends ? { ...lastFailure(pods), ...issue } : issue));
    return {
      ...NO_PODS,
      observed: isObserved(service),
      desired: 1,
      ready: issues.length ? 0 : 1,
      versionOnly,
      resolvesTags: true,
      issues,
    };
  },
};

function deploymentsOf(service: Service, view: View) {
  return view.find(DEPLOYMENTS, knativeKey(service.namespace, service.name));
}

/** Knative lets containers go without names, and gives them these. */
function withContainerNames(raw: RawObject): RawTemplate | undefined {
  const template = raw.spec?.template as RawTemplate | undefined;
  const containers = template?.spec?.containers?.map((each, index, all) => ({
    ...each,
    name: each.name || (all.length > 1 ? `user-container-${index}` : 'user-container'),
  }));
  return containers && { ...template, spec: { ...template?.spec, containers } };
}

function issuesOf(service: Service): Issue[] {
  const ready = conditionOf(service, 'Ready');
  if (ready?.status === 'False')
    return [{ code: 'service-not-ready', ends: 'grace', message: `Its Ready condition is False${explained(ready)}.` }];
  if (ready?.status !== 'True')
    return [{ code: 'rollout-incomplete', message: `It is not Ready yet${explained(ready)}.` }];
  const { latestCreatedRevisionName: latest, latestReadyRevisionName, traffic = [] } = service.status;
  if (!latest || latest !== latestReadyRevisionName)
    return [{ code: 'rollout-incomplete', message: `Its latest revision (${latest ?? 'none yet'}) is not ready.` }];
  const share = traffic.reduce((sum, each) => sum + (each.revisionName === latest ? (each.percent ?? 0) : 0), 0);
  if (share === 100) return [];
  return [
    {
      code: 'rollout-incomplete',
      message: `Its latest revision ${latest} has ${share}% of the traffic.`,
      nextStep: 'Route all traffic to the latest revision, or raise timeout for a gradual rollout.',
    },
  ];
}
