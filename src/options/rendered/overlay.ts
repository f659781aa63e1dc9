import { resolve } from 'node:path';
import { KINDS } from '../../judge/status/kinds/index.js';
import { type AnyMap, asMap } from '../../text/parse.js';
import { unique } from '../../text/words.js';
import { mapsWithin, type ParsedFile } from './files.js';

// Works out what kustomizations change besides images: the namespace, fields of pod templates, and the rest of specs.

/** Stands for every field of a template. */
export const ANY_FIELD = '*';
/** In a patch, these keys are only the path to the fields that it changes. */
const WAY_TO_FIELDS = /^(spec|template|jobTemplate|metadata|containers|initContainers|name|image|\d+|-)$/;

/** A layer is one kustomization, together with what its components do. */
export interface Layer {
  file: ParsedFile;
  namespace?: string;
  /** These are the absolute paths of its files, and of the kustomizations that it builds on. */
  includes: string[];
  /** It can change these fields of a pod template. `path` names the kustomization that does it. */
  templateChanges: { path: string; name: string }[];
  /** Whether it can change anything else in a spec, such as replicas or a Service's ports. */
  changesSpecs: boolean;
}

export type Overlay = Pick<Layer, 'namespace' | 'templateChanges' | 'changesSpecs'>;

/** Combines the layers that include a file. If several overlays do, `namespaces` picks the one that was applied. */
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

/** Returns one overlay for each chain of kustomizations that includes the file. The outermost namespace wins. */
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

/** Returns the names of the pod template's fields that a patch can change, such as `env`. */
export function patchedFields(patch: AnyMap, target: AnyMap): string[] {
  const patched = target.kind ? target : patch;
  if (isOtherThanWorkload(patched)) return [];
  // A bare pod is its own template.
  if (patched.kind === 'Pod') return [ANY_FIELD];
  if (patch.op) {
    const paths = patch.op === 'test' ? [] : [patch.path, patch.op === 'move' && patch.from].map(String);
    return paths
      .filter((path) => /^\/spec\/(template|jobTemplate)\//.test(path))
      .map((path) => path.split('/').find((name) => name && !WAY_TO_FIELDS.test(name)) ?? ANY_FIELD);
  }
  const { template, jobTemplate } = asMap(patch.spec);
  // Kustomize merges lists only in the built-in kinds. In others it replaces the containers.
  if ((template ?? jobTemplate) && !/^(Deployment|StatefulSet|DaemonSet|Job|CronJob)$/.test(String(patched.kind)))
    return [ANY_FIELD];
  return fieldsSetIn(template ?? jobTemplate);
}

function fieldsSetIn(patch: unknown): string[] {
  return Object.entries(patch ?? {}).flatMap(([name, value]) => {
    if (WAY_TO_FIELDS.test(name)) return typeof value === 'object' ? fieldsSetIn(value) : [];
    return name.startsWith('$') ? ANY_FIELD : name;
  });
}

/** Whether a workload's spec names a ConfigMap or a Secret. */
export function refersTo(spec: unknown, name: unknown): boolean {
  return mapsWithin(spec)
    .flatMap((each) => Object.entries(each))
    .filter(([key]) => /^(configMap|secret)(Ref|KeyRef)?$|^imagePullSecrets$/.test(key))
    .some(([, value]) => mapsWithin(value).some((each) => (each.secretName ?? each.name) === name));
}

export function isWorkload({ kind, apiVersion, group }: AnyMap): boolean {
  // Knative's Service shares its name with the far more common one.
  if (kind === 'Service') return String(apiVersion ?? group).includes('knative');
  return KINDS.some(({ resource }) => resource.kind === kind);
}

/** A selector may name no kind, or give a regular expression. */
export function isOtherThanWorkload(selector: AnyMap): boolean {
  return /^\w+$/.test(String(selector.kind ?? '')) && !isWorkload(selector);
}
