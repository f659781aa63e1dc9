/** These resources carry traffic to pods. */

import type { V1EndpointSlice, V1Ingress, V1Service } from '@kubernetes/client-node';
import { orElse } from '../text/parse.js';
import { type Condition, type Container, type KubeObject, type Labels, matchesLabels } from './objects.js';
import { apiType, isOfType, type Resource } from './resource.js';
import { type RawObject, trimObject, type Wire } from './trim.js';

export interface ServicePort {
  name?: string;
  port: number;
  /** This is a number, or the name of a container's port. */
  target: number | string;
  protocol?: string;
  appProtocol?: string;
}

export interface ServiceSpec {
  selector?: Labels;
  ports: ServicePort[];
  isExternal?: boolean;
}

export type Service = KubeObject<ServiceSpec>;

export const SERVICES: Resource<Service> = {
  ...apiType('v1', 'Service'),
  trim(raw) {
    const { selector, ports = [], type } = (raw as Wire<V1Service>).spec ?? {};
    const isExternal = type === 'ExternalName';
    const spec = {
      selector: !isExternal && Object.keys(selector ?? {}).length ? selector : undefined,
      ports: ports.map(({ name, port, targetPort, protocol, appProtocol }) => ({
        name,
        port,
        target: targetPort || port,
        protocol,
        appProtocol,
      })),
      isExternal,
    };
    return trimObject(raw, spec, {});
  },
};

/** Reads a Service from a user's file. Returns undefined for another kind, or if it is malformed. */
export function writtenService(raw: RawObject): ServiceSpec | undefined {
  return orElse(undefined, () => (isOfType(raw, SERVICES) ? SERVICES.trim(raw).spec : undefined));
}

/** `ports` holds the names of the Service's ports, and `readyPods` the names of the pods that are Ready. */
export type EndpointSlice = KubeObject<{ ports: string[]; readyPods: string[] }>;

export const ENDPOINT_SLICES: Resource<EndpointSlice> = {
  ...apiType('discovery.k8s.io/v1', 'EndpointSlice'),
  trim(raw) {
    const { ports, endpoints } = raw as Wire<V1EndpointSlice>;
    const ready = (endpoints ?? []).filter(({ conditions }) => conditions?.ready !== false);
    return trimObject(
      raw,
      {
        ports: (ports ?? []).map(({ name }) => name ?? ''),
        readyPods: ready.map(({ targetRef }) => targetRef?.name ?? ''),
      },
      {},
    );
  },
};

export interface Backend {
  namespace?: string;
  name: string;
  /** This is the number or the name of a port of the Service. */
  port?: number | string;
}

/** An HTTPRoute's status holds the conditions Accepted and ResolvedRefs of each parent. An Ingress has neither. */
export type Route = KubeObject<{ backends: Backend[] }, { accepted?: Condition[]; resolved?: Condition[] }>;

export const INGRESSES: Resource<Route> = {
  ...apiType('networking.k8s.io/v1', 'Ingress', 'ingresses'),
  trim(raw) {
    const { defaultBackend, rules = [] } = (raw as Wire<V1Ingress>).spec ?? {};
    const backends = [defaultBackend, ...rules.flatMap(({ http }) => http?.paths?.map((path) => path.backend) ?? [])]
      .flatMap((backend) => backend?.service ?? [])
      .map(({ name, port }) => ({ name, port: port?.number ?? port?.name }))
      // For AWS's controller this port means an action in an annotation, and not a Service.
      .filter(({ port }) => port !== 'use-annotation');
    return trimObject(raw, { backends }, {});
  },
};

interface RawHttpRoute {
  spec?: { rules?: { backendRefs?: (Backend & { group?: string; kind?: string })[] }[] };
  status?: { parents?: { conditions?: Condition[] }[] };
}

export const HTTP_ROUTES: Resource<Route> = {
  ...apiType('gateway.networking.k8s.io/v1', 'HTTPRoute'),
  trim(raw) {
    const { spec, status } = raw as RawHttpRoute;
    const backends = (spec?.rules ?? [])
      .flatMap((rule) => rule.backendRefs ?? [])
      .filter(({ group, kind = 'Service' }) => !group && kind === 'Service')
      .map(({ namespace, name, port }) => ({ namespace, name, port }));
    const ofParents = (wanted: string) =>
      (status?.parents ?? []).flatMap(({ conditions }) => conditions?.find(({ type }) => type === wanted) ?? []);
    return trimObject(raw, { backends }, { accepted: ofParents('Accepted'), resolved: ofParents('ResolvedRefs') });
  },
};

export function selects({ spec: { selector } }: Pick<Service, 'spec'>, labels: Labels | undefined): boolean {
  return selector !== undefined && matchesLabels({ matchLabels: selector }, labels);
}

/** Returns undefined for a port name that no container has. A port number does not have to be declared. */
export function targetPortIn({ target }: ServicePort, containers: readonly Container[]): number | undefined {
  if (typeof target === 'number') return target;
  return containers.find(({ ports }) => ports && Object.hasOwn(ports, target))?.ports?.[target];
}
