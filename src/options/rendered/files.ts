import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, isAbsolute, join, resolve, sep } from 'node:path';
import { MIB, readText, tooLarge } from '../../files/read.js';
import { lineOf, parseDocuments } from '../../files/yaml.js';
import { badInput } from '../../model/errors.js';
import { type AnyMap, isMap, orElse } from '../../text/parse.js';
import { quoted } from '../../text/words.js';

export const KUSTOMIZATION_NAMES = ['kustomization.yaml', 'kustomization.yml', 'Kustomization'];
const GLOB = /[*?]|\[.+\]|\{.*,.*\}/;

const MAX_RENDERED_BYTES = 64 * MIB;

/** Returns each file that the paths, folders and globs stand for, once. */
export async function filesOf(paths: readonly string[]): Promise<string[]> {
  const byPlace = new Map<string, string>();
  for (const path of paths) {
    const matches = GLOB.test(path) && !existsSync(path) ? await matchesOf(path) : [path];
    for (const file of matches.flatMap(filesAt)) byPlace.set(resolve(file), file);
  }
  return [...byPlace.values()];
}

export function isFolder(path: string): boolean {
  return orElse(false, () => statSync(path).isDirectory());
}

function mayHoldObjects(name: string): boolean {
  return /\.(ya?ml|json)$/i.test(name) || KUSTOMIZATION_NAMES.includes(name);
}

async function matchesOf(glob: string): Promise<string[]> {
  const { globSync } = await import('tinyglobby');
  const pattern = glob.replaceAll(sep, '/');
  const options = { onlyFiles: false, expandDirectories: false, absolute: isAbsolute(glob) };
  // `k8s/*` names no file type, so it matches the same files as the folder `k8s` would.
  const takesAnyType = pattern.endsWith('*');
  const matches = globSync(pattern, options).filter(
    (path) => !takesAnyType || path.endsWith('/') || mayHoldObjects(basename(path)),
  );
  if (matches.length) return matches.sort();
  throw badInput(
    `rendered ${quoted(glob)} matches no file of YAML or JSON.`,
    `Check the pattern, which starts from ${quoted(process.cwd())}. In a workflow, check out the repository first.`,
  );
}

function filesAt(path: string): string[] {
  try {
    if (!isFolder(path)) return [path];
    return readdirSync(path, { withFileTypes: true })
      .filter((entry) => !entry.name.startsWith('.') && (entry.isDirectory() || mayHoldObjects(entry.name)))
      .flatMap((entry) => (entry.isDirectory() ? filesAt(join(path, entry.name)) : [join(path, entry.name)]))
      .sort();
  } catch {
    // Reading the path will fail with a clearer message.
    return [path];
  }
}

export interface ParsedFile {
  path: string;
  text: string;
  documents: unknown[];
}

export type ReadFile = (path: string) => Promise<ParsedFile>;

/** Reads files within one limit of size for them all. */
export function fileReader(signal: AbortSignal): ReadFile {
  let size = 0;
  return async (path) => {
    const text = await readText('rendered', path, MAX_RENDERED_BYTES, signal);
    size += text.length;
    if (size > MAX_RENDERED_BYTES) throw tooLarge('rendered', MAX_RENDERED_BYTES);
    return { path, text, documents: parseDocuments(text, `rendered ${quoted(path)}`) };
  };
}

/** Returns the start of an error message, such as `rendered "api.yaml", line 12`. */
export function placeIn({ path, text, documents }: ParsedFile, holder: unknown, key?: string): string {
  return `rendered ${quoted(path)}, line ${lineOf(text, documents, holder, key)}`;
}

/** Returns every map within the value, including the value itself. */
export function mapsWithin(value: unknown): AnyMap[] {
  if (typeof value !== 'object' || value === null) return [];
  return [...(isMap(value) ? [value] : []), ...Object.values(value).flatMap(mapsWithin)];
}
