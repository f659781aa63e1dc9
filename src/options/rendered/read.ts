import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { MIB, readText, tooLarge } from '../../files/read.js';
import { objectsIn, parseDocuments } from '../../files/yaml.js';
import { KINDS } from '../../judge/kinds/index.js';
import type { Kind } from '../../judge/kinds/kind.js';
import type { Workload } from '../../judge/selection/workloads.js';
import { badInput } from '../../model/errors.js';
import { apiType, isOfType } from '../../model/resource.js';
import type { RawObject } from '../../model/trim.js';
import { quoted, some } from '../../text/words.js';
import { whyUnjudged } from './unjudged.js';

const MAX_RENDERED_BYTES = 64 * MIB;
const HOOK_ANNOTATIONS = ['helm.sh/hook', 'argocd.argoproj.io/hook'];

/** What sends traffic to workloads, or sets their replicas. */
const OTHER_TYPES = [
  apiType('v1', 'Service'),
  apiType('networking.k8s.io/v1', 'Ingress', 'ingresses'),
  apiType('gateway.networking.k8s.io/v1', 'HTTPRoute'),
  apiType('autoscaling/v2', 'HorizontalPodAutoscaler'),
  apiType('flagger.app/v1beta1', 'Canary', 'canaries'),
];

export type WrittenWorkload = Workload & { raw: RawObject; file: string };

export interface RenderedFiles {
  workloads: WrittenWorkload[];
  others: { raw: RawObject; file: string }[];
  /** What may run pods, but is of no kind that is judged. `why` is a sentence. */
  unjudged: { kind: string; name: string; namespace: string | undefined; file: string; why: string }[];
}

export async function readRendered(paths: readonly string[], signal: AbortSignal): Promise<WrittenWorkload[]> {
  return (await readRenderedFiles(paths, signal)).workloads;
}

export async function readRenderedFiles(paths: readonly string[], signal: AbortSignal): Promise<RenderedFiles> {
  const found: RenderedFiles = { workloads: [], others: [], unjudged: [] };
  let size = 0;
  for (const file of paths.flatMap(filesAt)) {
    const text = await readText('rendered', file, MAX_RENDERED_BYTES, signal);
    size += text.length;
    if (size > MAX_RENDERED_BYTES) throw tooLarge('rendered', MAX_RENDERED_BYTES);
    for (const raw of objectsIn(parseDocuments(text, `rendered ${quoted(file)}`))) sortInto(found, raw, file);
  }
  if (found.workloads.length) return found;
  const [left] = found.unjudged;
  throw badInput(
    `rendered holds no workload (${some(paths)}).${left ? ` ${quoted(left.name)} in ${quoted(left.file)} is left out. ${left.why}` : ''}`,
    'Point it at the output of helm template or kustomize build, or at the files that were applied.',
  );
}

function sortInto(found: RenderedFiles, raw: RawObject, file: string): void {
  if (HOOK_ANNOTATIONS.some((name) => raw.metadata?.annotations?.[name])) return;
  const kind = KINDS.find(({ resource }) => isOfType(raw, resource));
  if (kind) {
    found.workloads.push(workloadOf(kind, raw, file));
  } else if (OTHER_TYPES.some((type) => isOfType(raw, type))) {
    if (raw.metadata?.name) found.others.push({ raw, file });
  } else {
    const { name, generateName, namespace } = raw.metadata ?? {};
    const why = (name ?? generateName) && whyUnjudged(raw);
    if (why) found.unjudged.push({ kind: raw.kind ?? '', name: String(name ?? generateName), namespace, file, why });
  }
}

function filesAt(path: string): string[] {
  try {
    if (!statSync(path).isDirectory()) return [path];
    return readdirSync(path, { withFileTypes: true })
      .filter((entry) => !entry.name.startsWith('.') && (entry.isDirectory() || /\.(ya?ml|json)$/i.test(entry.name)))
      .flatMap((entry) => (entry.isDirectory() ? filesAt(join(path, entry.name)) : [join(path, entry.name)]))
      .sort();
  } catch {
    // Reading it gives the better message.
    return [path];
  }
}

function workloadOf(kind: Kind, raw: RawObject, file: string): WrittenWorkload {
  const what = `rendered ${quoted(file)} has a ${raw.kind}`;
  if (!raw.metadata?.name)
    throw badInput(
      `${what} without a name, which cannot be looked up.`,
      'Give it a name, or leave it out of the files.',
    );
  try {
    const object = kind.resource.trim(raw);
    return { kind, object, template: object.template, raw, file };
  } catch {
    throw badInput(
      `${what} ${quoted(String(raw.metadata.name))} whose pod template is malformed.`,
      'Check the file with kubectl apply --dry-run=server.',
    );
  }
}
