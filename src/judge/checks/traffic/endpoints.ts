import { isDeepStrictEqual } from 'node:util';
import {
  ENDPOINT_SLICES,
  type EndpointSlice,
  SERVICES,
  type Service,
  type ServicePort,
  selects,
  targetPortIn,
} from '../../../model/network.js';
import { type Container, conditionOf, type Pod, timeOf } from '../../../model/objects.js';
import { isReady } from '../../../model/pods.js';
import { count, groupBy, some } from '../../../text/words.js';
import type { Clock } from '../../clock.js';
import type { Criteria } from '../../criteria.js';
import type { Assessment } from '../../status/assessment.js';
import { earlierRevisions } from '../../status/earlier-revisions.js';
import { KINDS } from '../../status/kinds/index.js';
import { ENDPOINT_DELAY } from '../../timing.js';
import { workloadsIn } from '../../workloads.js';
import type { CheckContext, CheckIssue } from '../check.js';
import { describeSelected, mismatchOf, Ownership, refOfObject, type Selecting, selectingServices } from './services.js';
import { AS_NOTE, trafficWarning } from './warnings.js';

/**
 * Warns of a judged workload's Service that has no Ready endpoint on a port, or that is in the files but not in the
 * cluster.
 */
export const endpointsCheck = trafficWarning('service-broken', [SERVICES, ENDPOINT_SLICES], (objectsOf, context) =>
  context.namespaces.flatMap((namespace) => {
    const services = objectsOf(SERVICES, namespace);
    if (!services) return [];
    const slices = objectsOf(ENDPOINT_SLICES, namespace);
    const byService = slices && groupBy(slices, ({ labels }) => labels?.['kubernetes.io/service-name']);
    let ownership: Ownership | undefined;
    const unserved = selectingServices(services, context.view).flatMap((each) => {
      const ports = portsWithoutEndpoint(each, byService && (byService.get(each.service.name) ?? []), context.clock);
      if (!ports) return [];
      ownership ??= new Ownership(context);
      return unservedIssue(each, ports, ownership, context) ?? [];
    });
    return [...unserved, ...absentIssues(namespace, services, context.criteria)];
  }),
);

/**
 * Undefined if every port has an endpoint. If the account may not read `slices`, the pods' readiness is used instead.
 */
function portsWithoutEndpoint(
  { service, pods }: Selecting,
  slices: readonly EndpointSlice[] | undefined,
  clock: Clock,
): ServicePort[] | undefined {
  const { ports } = service.spec;
  const isListed = (pod: Pod, port?: ServicePort) =>
    slices?.some(({ spec }) => spec.readyPods.includes(pod.name) && (!port || spec.ports.includes(port.name ?? '')));
  const isTooNew = (pod: Pod) =>
    !clock.hasLasted(
      Math.max(timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime), timeOf(service.created)),
      ENDPOINT_DELAY,
    );
  const isServed = (port?: ServicePort) =>
    pods.some(
      (pod) =>
        (!port || targetPortIn(port, pod.spec.containers) !== undefined) &&
        (isListed(pod, port) || (isReady(pod) && (!slices || isTooNew(pod)))),
    );
  const lacking = ports.filter((port) => !isServed(port));
  return lacking.length || (!ports.length && !isServed()) ? lacking : undefined;
}

function unservedIssue(
  selecting: Selecting,
  ports: ServicePort[],
  ownership: Ownership,
  context: CheckContext,
): CheckIssue | undefined {
  const { service, pods } = selecting;
  const workload = ownership.workloadOf(selecting);
  const isReported = [...context.issues, ...(workload?.issues ?? [])].some(
    ({ code, object }) => code === 'service-broken' && isDeepStrictEqual(object, refOfObject(SERVICES, service)),
  );
  if (isReported) return undefined;
  // The workload may have no lasting pods by design: it is scaled to zero, a Job, or a Knative Service.
  if (workload && (!workload.state.current.length || workload.state.runsToCompletion)) return undefined;
  if (!workload) {
    const isOthers = workloadsIn(context.view, { kinds: KINDS }).some(
      ({ object, template, target }) =>
        object.namespace === service.namespace &&
        (selects(service, template?.labels) || selects(service, target?.template?.labels)),
    );
    if (isOthers || !ownership.isDeployedAlong(SERVICES, service)) return undefined;
  }

  const pod = pods[0] ?? workload?.state.current[0];
  const where = ports.length ? ` on port ${some(ports.map(({ port }) => String(port)))}` : '';
  const why =
    (pod && mismatchOf(service, pod, ports)) ??
    (pods.length
      ? `It selects ${count(pods.length, 'pod')}, but its EndpointSlices list none as Ready.`
      : `Its selector wants ${describeSelected(service.spec)}, which no pod has.`);
  return {
    code: 'service-broken',
    workload,
    object: refOfObject(SERVICES, service),
    file: ownership.fileOf(SERVICES, service),
    message: `It has no Ready endpoint${where}. ${why}`,
    ...(workload && areUnused(ports, selecting, workload, context) && AS_NOTE),
  };
}

/**
 * Whether the `ports` that lack an endpoint were never in use. Charts often list a port for a sidecar that is switched
 * off.
 */
function areUnused(
  ports: ServicePort[],
  { service, pods }: Selecting,
  workload: Assessment,
  context: CheckContext,
): boolean {
  const hasAny = (holder?: { containers: Container[] }) =>
    holder && ports.some((port) => targetPortIn(port, holder.containers) !== undefined);
  return (
    ports.length < service.spec.ports.length &&
    !pods.some(({ spec }) => hasAny(spec)) &&
    !earlierRevisions(workload, context).some(({ template }) => hasAny(template))
  );
}

function absentIssues(
  namespace: string,
  services: readonly Service[],
  { expected, narrowing, selector }: Criteria,
): CheckIssue[] {
  const written = expected.type === 'rendered' && !narrowing && !selector ? expected.others : [];
  const names = new Set(services.map(({ name }) => name));
  return written
    .filter((each) => each.kind === 'Service' && each.namespace === namespace && !names.has(each.name))
    .map(({ kind, name, file }) => ({
      code: 'service-broken',
      object: { kind, namespace, name },
      file,
      message: `It is in ${file}, but was not found in the cluster.`,
      nextStep: 'Check that it was applied to this namespace.',
    }));
}
