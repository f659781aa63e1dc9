import { type Service, type ServicePort, type ServiceSpec, selects, targetPortIn } from '../../../model/network.js';
import type { Container, KubeObject, Labels, Pod } from '../../../model/objects.js';
import { isFinished, isReady, PODS } from '../../../model/pods.js';
import type { Resource } from '../../../model/resource.js';
import type { View } from '../../../model/snapshot.js';
import { some } from '../../../text/words.js';
import type { ObjectRef } from '../../../types.js';

/** A Service that has a selector, with the live pods that it selects. */
export interface Selecting {
  service: Service;
  pods: Pod[];
}

export function selectingServices(services: readonly Service[], view: View): Selecting[] {
  const keysOf = (namespace: string, labels: Labels = {}) =>
    Object.entries(labels).map(([key, value]) => `${namespace} ${key}=${value}`);
  const selecting = services.filter(({ spec }) => spec.selector);
  const byLabel = new Map(
    selecting.flatMap(({ namespace, spec }) => keysOf(namespace, spec.selector)).map((key) => [key, [] as Pod[]]),
  );
  for (const pod of selecting.length ? view.all(PODS) : []) {
    if (!pod.deleted && !isFinished(pod))
      for (const key of keysOf(pod.namespace, pod.labels)) byLabel.get(key)?.push(pod);
  }
  return selecting.map((service) => {
    const candidates = keysOf(service.namespace, service.spec.selector).map((key) => byLabel.get(key) ?? []);
    const fewest = candidates.reduce((a, b) => (b.length < a.length ? b : a));
    return { service, pods: fewest.filter((pod) => selects(service, pod.labels)) };
  });
}

/** Whether any of its ports would lead to these containers. One without ports gives out their addresses. */
export function hasPortIn({ spec: { ports } }: Service, containers: readonly Container[]): boolean {
  return !ports.length || ports.some((port) => targetPortIn(port, containers) !== undefined);
}

/** The Ready pods that it leads to, on any port. */
export function servingPods({ service, pods }: Selecting): Pod[] {
  return pods.filter((pod) => isReady(pod) && hasPortIn(service, pod.spec.containers));
}

/** The selector's labels as `labels` has them. */
export function describeSelected({ selector = {} }: ServiceSpec, labels: Labels = selector): string {
  return Object.keys(selector)
    .map((key) => (Object.hasOwn(labels, key) ? `${key}=${labels[key]}` : `no ${key}`))
    .join(', ');
}

/** What a Service wants beside what a pod has, where that keeps them apart. */
export function mismatchOf(service: Service, pod: Pod, ports = service.spec.ports): string | undefined {
  const { spec } = service;
  if (!selects(service, pod.labels))
    return `Its selector wants ${describeSelected(spec)}, and the pods have ${describeSelected(spec, pod.labels ?? {})}.`;
  const lacking = ports.filter((port) => targetPortIn(port, pod.spec.containers) === undefined);
  const names = pod.spec.containers.flatMap((each) => Object.keys(each.ports ?? {}));
  const has = names.length ? `the pods' ports are named ${some(names, 5)}` : 'the pods name no port';
  return lacking.length
    ? `It wants a port named ${some(lacking.map(({ target }) => String(target)))}, and ${has}.`
    : undefined;
}

export function describePorts(ports: readonly ServicePort[]): string {
  return some(
    ports.map((each) => `${each.port}${each.name ? ` (${each.name})` : ''}`),
    5,
  );
}

export function refOfObject({ kind }: Resource, { namespace, name }: KubeObject): ObjectRef {
  return { kind, namespace, name };
}
