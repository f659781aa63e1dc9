import { type Service, type ServicePort, type ServiceSpec, selects, targetPortIn } from '../../../model/network.js';
import type { Container, KubeObject, Labels, Pod } from '../../../model/objects.js';
import { isFinished, isReady, PODS } from '../../../model/pods.js';
import type { Resource } from '../../../model/resource.js';
import type { View } from '../../../model/snapshot.js';
import { some } from '../../../text/words.js';
import type { ObjectRef } from '../../../types.js';
import { releaseOf } from '../../deploy/narrowing.js';
import { Lookups } from '../../lookups.js';
import type { Assessment } from '../../status/assessment.js';
import { previousRevision } from '../../status/earlier-revisions.js';
import { deployedObject } from '../../workloads.js';
import type { CheckContext } from '../check.js';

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

/**
 * Whether any of the Service's ports leads to these containers. A Service without ports gives out the pods' addresses.
 */
export function hasPortIn({ spec: { ports } }: Service, containers: readonly Container[]): boolean {
  return !ports.length || ports.some((port) => targetPortIn(port, containers) !== undefined);
}

/** The Ready pods that a Service leads to, on any of its ports. */
export function reachedPods({ service, pods }: Selecting): Pod[] {
  return pods.filter((pod) => isReady(pod) && hasPortIn(service, pod.spec.containers));
}

/** Prints a selector. Given a pod's `labels`, prints the values that the pod has for the selector's keys. */
export function describeSelected({ selector = {} }: ServiceSpec, labels: Labels = selector): string {
  return Object.keys(selector)
    .map((key) => (Object.hasOwn(labels, key) ? `${key}=${labels[key]}` : `no ${key}`))
    .join(', ');
}

/** If a label or a port's name keeps a Service from a pod, says what the Service wants and what the pod has. */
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

/** Tells the Services and routes of the judged workloads from everyone else's. */
export class Ownership {
  private readonly byPod: Map<Pod, Assessment>;

  constructor(private readonly context: CheckContext) {
    this.byPod = new Map(
      context.assessments.flatMap((workload) => workload.state.current.map((pod) => [pod, workload] as const)),
    );
  }

  /**
   * The judged workload that a Service belongs to: the Service selects its pods or its previous template, or has its
   * name.
   */
  workloadOf({ service, pods }: Selecting): Assessment | undefined {
    const { assessments, view } = this.context;
    const nearby = assessments.filter(({ object }) => object.namespace === service.namespace);
    // These lookups are thrown away, so they cause no further read. A warning is not worth one.
    const known = { view, lookups: new Lookups(this.context.journal) };
    return (
      pods.map((pod) => this.byPod.get(pod)).find(Boolean) ??
      nearby.find(({ template }) => selects(service, template?.labels)) ??
      this.named(service.namespace, service.name) ??
      nearby.find((workload) => !pods.length && selects(service, previousRevision(workload, known)?.template?.labels))
    );
  }

  named(namespace: string, name: string): Assessment | undefined {
    return this.context.assessments.find(
      (each) => each.object.namespace === namespace && deployedObject(each).name === name,
    );
  }

  /**
   * Whether an object was deployed with the judged workloads: it is in the rendered files, or in the Helm release of
   * one of them.
   */
  isDeployedAlong(resource: Resource, object: KubeObject): boolean {
    const release = releaseOf({ object });
    const isOfRelease = (each: Assessment) => each.object.namespace === object.namespace && releaseOf(each) === release;
    return (
      this.fileOf(resource, object) !== undefined ||
      (release !== undefined && this.context.assessments.some(isOfRelease))
    );
  }

  fileOf({ kind }: Resource, { namespace, name }: KubeObject): string | undefined {
    const { expected } = this.context.criteria;
    const others = expected.type === 'rendered' ? expected.others : [];
    return others.find((each) => each.kind === kind && each.namespace === namespace && each.name === name)?.file;
  }
}
