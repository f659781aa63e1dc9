import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { MIB, readText, tooLarge } from '../files/read.js';
import { objectsIn, parseDocuments } from '../files/yaml.js';
import type { RenderedWorkload } from '../judge/criteria.js';
import { KINDS } from '../judge/kinds/index.js';
import { titleOf, type Workload } from '../judge/selection/workloads.js';
import { badInput } from '../model/errors.js';
import { parseImage } from '../model/image.js';
import { matchesLabels } from '../model/labels.js';
import type { LabelSelector } from '../model/objects.js';
import { isOfType } from '../model/resource.js';
import type { RawObject } from '../model/trim.js';
import { quoted, some } from '../text/words.js';

const MAX_RENDERED_BYTES = 64 * MIB;
const HOOK_ANNOTATIONS = ['helm.sh/hook', 'argocd.argoproj.io/hook'];

export type WrittenWorkload = Workload & { file: string };

export async function readRendered(paths: readonly string[], signal: AbortSignal): Promise<WrittenWorkload[]> {
  const workloads: WrittenWorkload[] = [];
  let size = 0;
  for (const file of paths.flatMap(filesAt)) {
    const text = await readText('rendered', file, MAX_RENDERED_BYTES, signal);
    size += text.length;
    if (size > MAX_RENDERED_BYTES) throw tooLarge('rendered', MAX_RENDERED_BYTES);
    for (const raw of objectsIn(parseDocuments(text, `rendered ${quoted(file)}`)))
      workloads.push(...workloadOf(raw, file));
  }
  if (!workloads.length)
    throw badInput(
      `rendered holds no workload (${some(paths)}).`,
      'Point it at the output of helm template or kustomize build, or at the files that were applied.',
    );
  return workloads;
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

function workloadOf(raw: RawObject, file: string): WrittenWorkload[] {
  const kind = KINDS.find(({ resource }) => isOfType(raw, resource));
  if (!kind || HOOK_ANNOTATIONS.some((name) => raw.metadata?.annotations?.[name])) return [];
  const what = `rendered ${quoted(file)} has a ${raw.kind}`;
  if (!raw.metadata?.name)
    throw badInput(
      `${what} without a name, which cannot be looked up.`,
      'Give it a name, or leave it out of the files.',
    );
  try {
    const object = kind.resource.trim(raw);
    return [{ kind, object, template: object.template, file }];
  } catch {
    throw badInput(
      `${what} ${quoted(String(raw.metadata.name))} whose pod template is malformed.`,
      'Check the file with kubectl apply --dry-run=server.',
    );
  }
}

/** What the files expect, once the namespace for objects that name none is known. */
export function placeRendered(
  written: readonly WrittenWorkload[],
  namespace: string,
  selector: LabelSelector | undefined,
): RenderedWorkload[] {
  const keyOf = (plural: string, { object }: Workload, name = object.name) =>
    `${plural}/${object.namespace || namespace}/${name}`;
  const byKey = new Map<string, WrittenWorkload>();
  for (const workload of written) {
    const key = keyOf(workload.kind.resource.id, workload);
    const twin = byKey.get(key);
    if (twin && imagesOf(twin).join() !== imagesOf(workload).join()) {
      throw badInput(
        `rendered has ${titleOf(workload)} twice, with different images: in ${quoted(twin.file)} and in ${quoted(workload.file)}.`,
        'Give only what was applied: for kustomize, the output of kustomize build.',
      );
    }
    byKey.set(key, workload);
  }

  const lenders = new Set<WrittenWorkload | undefined>();
  const resolved = [...byKey.values()].map((workload) => {
    const source = workload.kind.templateSource?.(workload.object);
    const lender = source && byKey.get(keyOf(source.resource.id, workload, source.name));
    lenders.add(lender);
    return { workload, images: imagesOf(lender ?? workload) };
  });
  const chosen = resolved.filter(
    ({ workload }) => !lenders.has(workload) && (!selector || matchesLabels(selector, workload.object.labels)),
  );
  if (!chosen.length) throw badInput('selector matches no workload in rendered.', 'Correct the selector, or drop it.');

  const nameOf = namer(
    chosen.map(({ workload }) => workload),
    namespace,
  );
  return chosen.map(({ workload, images }) => ({
    component: nameOf(workload),
    kind: workload.kind,
    namespace: workload.object.namespace || namespace,
    name: workload.object.name,
    images: new Map(images.map(([name, image]) => [name, parseImage(image)])),
  }));
}

function imagesOf({ template }: Workload): [container: string, image: string][] {
  // OpenShift fills in a blank image from a trigger.
  return (template?.containers ?? []).filter(({ image }) => image.trim()).map(({ name, image }) => [name, image]);
}

/** The shortest of `api`, `Deployment/api` and `shop/Deployment/api` that only one workload has. */
function namer(workloads: readonly Workload[], namespace: string): (workload: Workload) => string {
  const namesOf = (each: Workload) => [
    each.object.name,
    titleOf(each),
    `${each.object.namespace || namespace}/${titleOf(each)}`,
  ];
  const uses = new Map<string, number>();
  for (const name of workloads.flatMap(namesOf)) uses.set(name, (uses.get(name) ?? 0) + 1);
  return (workload) => namesOf(workload).find((name) => uses.get(name) === 1) as string;
}
