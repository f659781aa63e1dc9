import { matchesLabels } from '../../model/labels.js';
import type { KubeObject, Template } from '../../model/objects.js';
import type { View } from '../../model/snapshot.js';
import type { ObjectRef } from '../../types.js';
import type { Scope } from '../criteria.js';
import type { Kind } from '../kinds/kind.js';

export interface Workload {
  kind: Kind;
  object: KubeObject;
  /** Undefined while the object that holds it is missing. */
  template: Template | undefined;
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
      if (!selector || matchesLabels(selector, object.labels)) found.push({ kind, object, template: source?.template });
    }
  }
  return found.filter(({ object }) => !absorbed.has(object));
}

export function refOf({ kind, object }: Pick<Workload, 'kind' | 'object'>): ObjectRef {
  return { kind: kind.name, namespace: object.namespace, name: object.name };
}

export function titleOf({ kind, object }: Pick<Workload, 'kind' | 'object'>): string {
  return `${kind.name}/${object.name}`;
}
