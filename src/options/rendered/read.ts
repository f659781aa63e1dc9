import { basename } from 'node:path';
import { hasType, mapsIn } from '../../files/yaml.js';
import { KINDS } from '../../judge/status/kinds/index.js';
import type { Kind } from '../../judge/status/kinds/kind.js';
import type { Workload } from '../../judge/workloads.js';
import { badInput } from '../../model/errors.js';
import { isBuiltIn } from '../../model/object-status.js';
import { apiType, groupOf, isOfType } from '../../model/resource.js';
import type { RawObject } from '../../model/trim.js';
import { isMap } from '../../text/parse.js';
import { quoted, some } from '../../text/words.js';
import type { Values } from '../table.js';
import { fileReader, filesOf, KUSTOMIZATION_NAMES, type ParsedFile, placeIn } from './files.js';
import { KustomizeCheck } from './kustomize.js';
import { type Overlay, overlayOn } from './overlay.js';
import { checkedBy, type IsChecked, refuseUnfinished } from './unfinished.js';
import { whyUnjudged } from './unjudged.js';

const HOOK_ANNOTATIONS = ['helm.sh/hook', 'argocd.argoproj.io/hook'];

/** These types send traffic to workloads, or set their replicas. */
const OTHER_TYPES = [
  apiType('v1', 'Service'),
  apiType('networking.k8s.io/v1', 'Ingress', 'ingresses'),
  apiType('gateway.networking.k8s.io/v1', 'HTTPRoute'),
  apiType('autoscaling/v2', 'HorizontalPodAutoscaler'),
  apiType('flagger.app/v1beta1', 'Canary', 'canaries'),
];

export type WrittenWorkload = Workload & {
  raw: RawObject;
  file: string;
  overlay: Overlay;
};

export interface RenderedFiles {
  workloads: WrittenWorkload[];
  others: { raw: RawObject; file: string; overlay: Overlay }[];
  /** These are all objects that are neither workloads nor hooks, including `others`. */
  objects: { raw: RawObject; file: string }[];
  /** These are the Jobs and pods among Helm's hooks. */
  hooks: { raw: RawObject; file: string }[];
  /** These objects may run pods, but their kinds are not judged. `why` is a sentence. */
  unjudged: { kind: string; name: string; namespace: string | undefined; file: string; why: string }[];
}

export async function readRenderedFiles(
  paths: readonly string[],
  signal: AbortSignal,
  values: Partial<Values> = {},
): Promise<RenderedFiles> {
  const isChecked = checkedBy(values);
  const read = fileReader(signal);
  const files: ParsedFile[] = [];
  for (const path of await filesOf(paths)) files.push(await read(path));
  const kustomize = new KustomizeCheck(files, read);
  for (const file of files.filter(isKustomization)) await kustomize.refuseChanges(file);

  const found: RenderedFiles = { workloads: [], others: [], objects: [], hooks: [], unjudged: [] };
  for (const file of files.filter((each) => !kustomize.patchFiles.has(each))) {
    const overlay = overlayOn(file, [...kustomize.layers.values()], values.namespace ?? []);
    for (const raw of mapsIn(file.documents)) sortInto(found, raw, file, overlay, isChecked);
  }
  if (found.workloads.length || found.objects.length) return found;
  const [left] = found.unjudged;
  throw badInput(
    `rendered holds no workload, and no other object that can be judged (${some(paths)}).${left ? ` ${quoted(left.name)} in ${quoted(left.file)} is left out. ${left.why}` : ''}`,
    'Point it at the output of helm template or kustomize build, or at the files that were applied.',
  );
}

/** A file of Flux's Kustomization objects often has the same name. */
function isKustomization({ path, documents }: ParsedFile): boolean {
  const { apiVersion } = mapsIn(documents)[0] ?? {};
  return (
    KUSTOMIZATION_NAMES.includes(basename(path)) && (!apiVersion || String(apiVersion).startsWith('kustomize.config.'))
  );
}

function sortInto(
  found: RenderedFiles,
  raw: RawObject,
  source: ParsedFile,
  overlay: Overlay,
  isChecked: IsChecked,
): void {
  const file = source.path;
  if (overlay.namespace && isMap(raw.metadata)) raw.metadata.namespace = overlay.namespace;
  if (raw.metadata?.annotations?.['helm.sh/hook'] && (raw.kind === 'Job' || raw.kind === 'Pod'))
    found.hooks.push({ raw, file });
  if (HOOK_ANNOTATIONS.some((name) => raw.metadata?.annotations?.[name])) return;
  const kind = hasType(raw) && KINDS.find(({ resource }) => isOfType(raw, resource));
  if (kind) {
    const workload = { ...workloadOf(kind, raw, source), overlay };
    refuseUnfinished(workload, source, (container) => isChecked(workload, container));
    found.workloads.push(workload);
  } else if (hasType(raw) && OTHER_TYPES.some((type) => isOfType(raw, type))) {
    if (raw.metadata?.name) {
      found.others.push({ raw, file, overlay });
      found.objects.push({ raw, file });
    }
  } else {
    const { generateName, name = generateName, namespace } = raw.metadata ?? {};
    const why = name && whyUnjudged(raw);
    if (why) found.unjudged.push({ kind: String(raw.kind ?? ''), name: String(name), namespace, file, why });
    if (isLookedUp(raw, why)) found.objects.push({ raw, file });
  }
}

/** Secrets are never read, kustomize's own files are not applied, and a misspelt workload has a finding of its own. */
function isLookedUp(raw: RawObject, whyUnjudged: string | undefined): boolean {
  const group = groupOf(raw.apiVersion);
  if (!hasType(raw) || !raw.metadata?.name || (whyUnjudged && isBuiltIn({ group }))) return false;
  const isLocal = group.endsWith('config.k8s.io') || raw.metadata.annotations?.['config.kubernetes.io/local-config'];
  return !isLocal && !isOfType(raw, apiType('v1', 'Secret'));
}

function workloadOf(kind: Kind, raw: RawObject, file: ParsedFile): Omit<WrittenWorkload, 'overlay'> {
  if (!raw.metadata?.name)
    throw badInput(
      `${placeIn(file, raw.metadata ?? raw)} has a ${raw.kind} without a name, which cannot be looked up.`,
      'Give it a name, or leave it out of the files.',
    );
  try {
    const object = kind.resource.trim(raw);
    return { kind, object, template: object.template, raw, file: file.path };
  } catch {
    throw badInput(
      `${placeIn(file, raw.metadata, 'name')} has a ${raw.kind} ${quoted(String(raw.metadata.name))} whose pod template is malformed.`,
      'Check the file with kubectl apply --dry-run=server.',
    );
  }
}
