import { parseImage } from '../../../model/image.js';
import { conditionOf, explained, type KubeObject, type Pod } from '../../../model/objects.js';
import { isReady, PODS } from '../../../model/pods.js';
import { apiType, keeping } from '../../../model/resource.js';
import type { View } from '../../../model/snapshot.js';
import type { RawObject, RawTemplate } from '../../../model/trim.js';
import type { Issue } from '../../issue.js';
import { whyNotReady } from '../pods/readiness.js';
import { DEPLOYMENTS, knativeKey } from './deployment.js';
import { lastFailure } from './job.js';
import { type Kind, NO_PODS } from './kind.js';
import { isObserved, sortPods } from './replicas.js';
import { REPLICA_SETS } from './revisions.js';

type KnativeService = KubeObject<
  object,
  {
    latestCreatedRevisionName?: string;
    latestReadyRevisionName?: string;
    traffic?: { revisionName?: string; percent?: number }[];
  }
>;

const NO_NODE = /Unschedulable|nodes are available|no nodes available|scheduling gates/;

export const knativeService: Kind<KnativeService> = {
  name: 'KnativeService',
  id: 'knative-services',
  includedBy: 'include-kinds: knative-services',
  needs: [DEPLOYMENTS, REPLICA_SETS],
  resource: {
    ...apiType('serving.knative.dev/v1', 'Service'),
    trim: keeping<KnativeService>(
      [],
      ['latestCreatedRevisionName', 'latestReadyRevisionName', 'traffic'],
      withContainerNames,
    ),
  },
  parts: deploymentsOf,

  inspect(service, { view }) {
    const latest = deploymentsOf(service, view).filter(
      (each) => each.owner?.name === service.status.latestCreatedRevisionName,
    );
    const pods = latest.flatMap((each) => view.ownedBy(REPLICA_SETS, each)).flatMap((each) => view.ownedBy(PODS, each));
    const { current } = sortPods(pods, () => true);
    // Pods come and go with the load, so only their version is checked.
    const versionOnly = current.filter(isReady);
    const unscheduled = schedulingIssue(service, current, view);
    const issues = unscheduled
      ? [unscheduled]
      : issuesOf(service).map((issue) => (issue.ends ? { ...lastFailure(pods), ...issue } : issue));
    // The Deployment of a revision has its resolved images, and stays when it is scaled to zero.
    const resolved = isObserved(service) ? latest.flatMap((each) => each.template?.containers ?? []) : [];
    return {
      ...NO_PODS,
      observed: isObserved(service),
      desired: 1,
      ready: issues.length ? 0 : 1,
      versionOnly,
      resolvesTags: true,
      resolvedDigests: new Map(resolved.map(({ name, image }) => [name, parseImage(image).digest])),
      issues,
    };
  },
};

function deploymentsOf(service: KnativeService, view: View) {
  return view.find(DEPLOYMENTS, knativeKey(service.namespace, service.name));
}

/**
 * Knative allows containers without names. This names them as Knative does: by number, skipping names that are taken.
 */
function withContainerNames(raw: RawObject): RawTemplate | undefined {
  const template = raw.spec?.template as RawTemplate | undefined;
  if (!template?.spec?.containers) return undefined;
  const { containers, initContainers } = template.spec;
  const taken = new Set([...containers, ...(initContainers ?? [])].map(({ name }) => name));
  const named = (list: typeof containers, stem: string) => {
    let number = 0;
    return list.map((container) => {
      let name = container.name || (list.length > 1 ? '' : stem);
      while (!container.name && (!name || taken.has(name))) name = `${stem}-${number++}`;
      return { ...container, name };
    });
  };
  const spec = {
    ...template.spec,
    containers: named(containers, 'user-container'),
    initContainers: initContainers && named(initContainers, 'init-container'),
  };
  return { ...template, spec };
}

/** Knative calls a revision failed while its pod waits for a node, and takes that back once there is one. */
function schedulingIssue(service: KnativeService, pods: readonly Pod[], view: View): Issue | undefined {
  if (conditionOf(service, 'Ready')?.status !== 'False') return undefined;
  const waiting = pods.filter((pod) => conditionOf(pod, 'PodScheduled')?.status === 'False');
  if (waiting[0] && waiting.length === pods.length) return { ...whyNotReady(waiting[0], view), pods: waiting };
  const said = service.status.conditions?.find(
    ({ status, reason, message }) => status === 'False' && NO_NODE.test(`${reason} ${message}`),
  );
  return said && { code: 'unschedulable', message: `Its pod could not be scheduled${explained(said)}.` };
}

function issuesOf(service: KnativeService): Issue[] {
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
      // A Service is not Ready during a gradual rollout, so this split is what its spec asks for.
      nextStep: 'Route all traffic to the latest revision in spec.traffic.',
    },
  ];
}
