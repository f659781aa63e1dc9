// What kustomizations that leave the images alone still do to the files that they include.
import { resolve } from 'node:path';
import { unique } from '../../text/words.js';
import type { ParsedFile } from './file.js';

/** One kustomization, with what its components do. */
export interface Layer {
  file: ParsedFile;
  namespace?: string;
  /** The whole paths of its files, and of the kustomizations that it builds on. */
  includes: string[];
  /** The fields of a pod template that it can change, each with the path of the kustomization that does it. */
  templateChanges: { path: string; name: string }[];
  /** Whether it can change anything else in a spec, such as replicas or a Service's ports. */
  changesSpecs: boolean;
}

export type Overlay = Pick<Layer, 'namespace' | 'templateChanges' | 'changesSpecs'>;

/** What all the layers above a file do to it. `namespaces` are those of the input, which say which overlay was applied. */
export function overlayOn(file: ParsedFile, layers: readonly Layer[], namespaces: readonly string[]): Overlay {
  const all = overlaysOn(file, layers, []);
  const named = all.filter(({ namespace }) => namespace && namespaces.includes(namespace));
  const applied = named.length ? named : all;
  const targets = unique(applied.map(({ namespace }) => namespace));
  return {
    namespace: targets.length === 1 ? targets[0] : undefined,
    templateChanges: applied.flatMap((each) => each.templateChanges),
    changesSpecs: applied.some((each) => each.changesSpecs),
  };
}

/** One for each way up to a kustomization that no other includes. The outermost namespace wins. */
function overlaysOn(file: ParsedFile, layers: readonly Layer[], below: readonly Layer[]): Overlay[] {
  const parents = layers.filter((layer) => layer.includes.includes(resolve(file.path)) && !below.includes(layer));
  if (!parents.length) return [{ templateChanges: [], changesSpecs: false }];
  return parents.flatMap((layer) =>
    overlaysOn(layer.file, layers, [...below, layer]).map((outer) => ({
      namespace: outer.namespace ?? layer.namespace,
      templateChanges: [...outer.templateChanges, ...layer.templateChanges],
      changesSpecs: outer.changesSpecs || layer.changesSpecs,
    })),
  );
}
