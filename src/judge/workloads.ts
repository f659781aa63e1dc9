import { type KubeObject, matchesLabels, type Template } from '../model/objects.js';
import type { Resource } from '../model/resource.js';
import type { View } from '../model/snapshot.js';
import type { ObjectRef } from '../types.js';
import type { Scope } from './criteria.js';
import type { Kind } from './status/kinds/kind.js';

/** Flagger ends the names of its copies in this. */
export const PRIMARY = '-primary';

export interface Workload {
  kind: Kind;
  object: KubeObject;
  /** Undefined while the object that holds it is missing. */
  template: Template | undefined;
  /** Where it is Flagger's primary copy: the workload that was deployed, which it is judged in place of. */
  target?: KubeObject;
  /** Another object whose template it runs. */
  source?: { resource: Resource; name: string };
}

/** The workloads in scope that answer for themselves. */
export function workloadsIn(view: View, { kinds, selector }: Pick<Scope, 'kinds' | 'selector'>): Workload[] {
  const absorbed = new Set<KubeObject>();
  const found: Workload[] = [];
  for (const kind of kinds) {
    for (const object of view.all(kind.resource)) {
      if (kind.isWorkload?.(object) === false) continue;
      const borrowed = kind.templateSource?.(object);
      const source = borrowed ? view.named(borrowed.resource, object.namespace, borrowed.name) : object;
      if (source && source !== object) absorbed.add(source);
      for (const part of kind.parts?.(object, view) ?? []) absorbed.add(part);
      const target = flaggerTargetOf(kind, object, view);
      if (target) absorbed.add(target);
      if (fitsSelector({ object, target }, { selector }))
        found.push({ kind, object, template: source?.template, target, source: borrowed });
    }
  }
  return found.filter(({ object }) => !absorbed.has(object));
}

export function fitsSelector(
  workload: Pick<Workload, 'object' | 'target'>,
  { selector }: Pick<Scope, 'selector'>,
): boolean {
  return !selector || matchesLabels(selector, deployedObject(workload).labels);
}

function flaggerTargetOf(
  { resource }: Kind,
  { owner, name, namespace }: KubeObject,
  view: View,
): KubeObject | undefined {
  const isPrimary = owner?.kind === 'Canary' && name.endsWith(PRIMARY);
  return isPrimary ? view.named(resource, namespace, name.slice(0, -PRIMARY.length)) : undefined;
}

/** The object that the user deployed, and knows the name, labels and annotations of. */
export function deployedObject({ object, target }: Pick<Workload, 'object' | 'target'>): KubeObject {
  return target ?? object;
}

export function refOf({ kind, object }: Pick<Workload, 'kind' | 'object'>): ObjectRef {
  return { kind: kind.name, namespace: object.namespace, name: object.name };
}

export function titleOf({ kind, object }: Pick<Workload, 'kind' | 'object'>): string {
  return `${kind.name}/${object.name}`;
}

/** The kinds that come and go by themselves. */
export const RUNS = ['Job', 'Pod'];

export function keyOfWorkload(workload: Workload): string {
  const { namespace, name } = deployedObject(workload);
  return keyOfRef({ kind: workload.kind.name, namespace, name });
}

export function keyOfRef({ kind, namespace, name }: ObjectRef): string {
  return `${kind}/${namespace}/${name}`;
}

/** Under Flagger it is the target's, which the primary follows later. */
export function deployedTemplate({ target, template }: Workload): Template | undefined {
  return target ? target.template : template;
}
