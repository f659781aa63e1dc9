import type { KubeObject } from './objects.js';
import { ALL_NAMESPACES, type Resource } from './resource.js';

/** Gives read access to what the cluster last showed. */
export abstract class View {
  abstract all<T extends KubeObject>(resource: Resource<T>): readonly T[];
  /** Returns the objects under one of the resource's `indexKeys`, in the order of their names. */
  abstract find<T extends KubeObject>(resource: Resource<T>, key: string): readonly T[];

  named<T extends KubeObject>(resource: Resource<T>, namespace: string, name: string): T | undefined {
    return this.find(resource, `name:${namespace}/${name}`)[0];
  }

  ownedBy<T extends KubeObject>(resource: Resource<T>, owner: KubeObject): readonly T[] {
    return this.find(resource, `owner:${owner.uid}`);
  }
}

interface Shelf {
  objects: Map<string, KubeObject>;
  index: Map<string, KubeObject[]>;
  byNamespace: Map<string, Set<KubeObject>>;
}

export class Snapshot extends View {
  private readonly shelves = new Map<string, Shelf>();
  private changed = new Set<string>();

  all<T extends KubeObject>(resource: Resource<T>): readonly T[] {
    return [...this.shelf(resource).objects.values()] as T[];
  }

  find<T extends KubeObject>(resource: Resource<T>, key: string): readonly T[] {
    const { objects, index } = this.shelf(resource);
    const named = objects.get(key);
    return (named ? [named] : (index.get(key) ?? [])) as T[];
  }

  /** Returns the objects that a feed of this namespace covers. */
  within(resource: Resource, namespace: string): readonly KubeObject[] {
    if (namespace === ALL_NAMESPACES) return this.all(resource);
    return [...(this.shelf(resource).byNamespace.get(namespace) ?? [])];
  }

  put(resource: Resource, object: KubeObject): void {
    const { objects, index, byNamespace } = this.shelf(resource);
    const previous = objects.get(nameKey(object));
    if (previous) this.remove(resource, previous);
    objects.set(nameKey(object), object);
    byNamespace.set(object.namespace, (byNamespace.get(object.namespace) ?? new Set<KubeObject>()).add(object));
    this.changed.add(nameKey(object));
    for (const key of indexKeys(resource, object)) {
      const siblings = index.get(key);
      if (siblings) siblings.splice(siblings.findLastIndex((each) => each.name < object.name) + 1, 0, object);
      else index.set(key, [object]);
      this.changed.add(key);
    }
    if (resource.capacity && objects.size > resource.capacity)
      this.remove(resource, objects.values().next().value as KubeObject);
  }

  /** Returns the keys whose objects have changed since the last call. */
  takeChanges(): ReadonlySet<string> {
    const changed = this.changed;
    this.changed = new Set();
    return changed;
  }

  /** `object` must be the very instance that the snapshot holds. */
  remove(resource: Resource, object: KubeObject): void {
    const { objects, index, byNamespace } = this.shelf(resource);
    objects.delete(nameKey(object));
    byNamespace.get(object.namespace)?.delete(object);
    this.changed.add(nameKey(object));
    for (const key of indexKeys(resource, object)) {
      const siblings = index.get(key) ?? [];
      siblings.splice(siblings.indexOf(object), 1);
      if (!siblings.length) index.delete(key);
      this.changed.add(key);
    }
  }

  private shelf({ id }: Resource): Shelf {
    let shelf = this.shelves.get(id);
    if (!shelf) {
      shelf = { objects: new Map(), index: new Map(), byNamespace: new Map() };
      this.shelves.set(id, shelf);
    }
    return shelf;
  }
}

function nameKey(object: KubeObject): string {
  return `name:${object.namespace}/${object.name}`;
}

function indexKeys(resource: Resource, object: KubeObject): string[] {
  const keys = resource.indexKeys?.(object) ?? [];
  return object.owner ? [`owner:${object.owner.uid}`, ...keys] : keys;
}
