import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { MIB, readText, tooLarge } from '../../files/read.js';
import { objectsIn, parseDocuments } from '../../files/yaml.js';
import { KINDS } from '../../judge/kinds/index.js';
import type { Workload } from '../../judge/selection/workloads.js';
import { badInput } from '../../model/errors.js';
import { isOfType } from '../../model/resource.js';
import type { RawObject } from '../../model/trim.js';
import { quoted, some } from '../../text/words.js';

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
