import { type Backend, HTTP_ROUTES, INGRESSES, type Route, SERVICES, type Service } from '../../../model/network.js';
import { type Condition, explained, timeOf } from '../../../model/objects.js';
import { didYouMean } from '../../../text/nearest.js';
import { unique } from '../../../text/words.js';
import type { Clock } from '../../clock.js';
import type { Issue } from '../../issue.js';
import { CONTROLLER_REACTION } from '../../timing.js';
import { describePorts, Ownership, refOfObject, selectingServices } from './services.js';
import { trafficWarning } from './warnings.js';

/** Warns of a judged workload's Ingress or HTTPRoute that points at nothing, or that its gateway cannot use. */
export const routesCheck = trafficWarning('route-broken', [SERVICES, INGRESSES, HTTP_ROUTES], (objectsOf, context) => {
  const known = new Map<string, Map<string, Service> | undefined>();
  const servicesIn = (namespace: string) => {
    if (!known.has(namespace)) {
      const services = objectsOf(SERVICES, namespace);
      known.set(namespace, services && new Map(services.map((each) => [each.name, each])));
    }
    return known.get(namespace);
  };
  const broken = [INGRESSES, HTTP_ROUTES].flatMap((resource) =>
    context.namespaces
      .flatMap((namespace) => objectsOf(resource, namespace) ?? [])
      .flatMap((route) => {
        const targets = route.spec.backends.flatMap(
          (backend) => backendFault(backend, servicesIn(backend.namespace ?? route.namespace)) ?? [],
        );
        const refusal = notAccepted(route, context.clock, !context.verdict) ?? notResolved(route);
        return targets.length || refusal ? [{ resource, route, targets: unique(targets), refusal }] : [];
      }),
  );
  if (!broken.length) return [];

  const ownership = new Ownership(context);
  const isOurs =
    (route: Route) =>
    ({ namespace = route.namespace, name }: Backend) => {
      const service = servicesIn(namespace)?.get(name);
      if (!service) return ownership.named(namespace, name) !== undefined;
      const [selecting = { service, pods: [] }] = selectingServices([service], context.view);
      return ownership.workloadOf(selecting) !== undefined || ownership.isDeployedAlong(SERVICES, service);
    };
  const members = new Set(context.deploy.objects.members.map(({ object }) => object.uid));
  return broken.flatMap(({ resource, route, targets, refusal }) => {
    const isOfWorkload = ownership.isDeployedAlong(resource, route) || route.spec.backends.some(isOurs(route));
    if (!isOfWorkload && !members.has(route.uid)) return [];
    return {
      code: 'route-broken',
      // It may lead to a Service that another deploy is yet to bring.
      ...(!isOfWorkload && { blocksIfStrict: false }),
      object: refOfObject(resource, route),
      file: ownership.fileOf(resource, route),
      message: [...targets.slice(0, 5), refusal?.message].filter(Boolean).join(' '),
      nextStep: targets.length ? undefined : refusal?.nextStep,
    };
  });
});

/** `services` are those of the backend's namespace. They are undefined if that namespace was not read. */
function backendFault({ name, port }: Backend, services: ReadonlyMap<string, Service> | undefined): string | undefined {
  if (!services) return undefined;
  const service = services.get(name);
  if (!service)
    return `It points at the Service ${name}, which does not exist. ${didYouMean(name, services.keys())}`.trim();
  const { ports, isExternal } = service.spec;
  if (isExternal || port === undefined || ports.some((each) => each.port === port || each.name === port))
    return undefined;
  return `It points at port ${port} of the Service ${name}, which has ${ports.length ? `only ${describePorts(ports)}` : 'no ports'}.`;
}

type Rejection = Pick<Issue, 'message' | 'nextStep'>;

function notAccepted(route: Route, clock: Clock, canWait: boolean): Rejection | undefined {
  const { accepted } = route.status;
  if (!accepted) return undefined;
  const nextStep =
    "Check its parentRefs and hostnames against the Gateway's listeners, and that the Gateway's controller runs.";
  const refusal = accepted.find((each) => each.status !== 'True' && isCurrent(each, route));
  if (refusal) return { message: `It is not Accepted${explained(refusal)}.`, nextStep };
  // Before a verdict there is still time to wait for a controller to catch up.
  if (accepted.some((each) => each.status === 'True' && (isCurrent(each, route) || !canWait))) return undefined;
  return canWait || clock.hasLasted(timeOf(route.created), CONTROLLER_REACTION)
    ? { message: 'It is not Accepted: no gateway has reported on its latest change.', nextStep }
    : undefined;
}

/** A gateway accepts a route with an unresolved reference, and then answers its requests with status 500. */
function notResolved(route: Route): Rejection | undefined {
  const refusal = route.status.resolved?.find((each) => each.status === 'False' && isCurrent(each, route));
  return (
    refusal && {
      message: `Its gateway cannot resolve a reference${explained(refusal)}.`,
      nextStep: 'Correct the backend or filter that it names. One in another namespace needs a ReferenceGrant there.',
    }
  );
}

function isCurrent({ observedGeneration }: Condition, { generation = 0 }: Route): boolean {
  return (observedGeneration ?? generation) >= generation;
}
