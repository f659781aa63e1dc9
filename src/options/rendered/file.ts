import { MIB, readText, tooLarge } from '../../files/read.js';
import { parseDocuments } from '../../files/yaml.js';
import { lineOf } from '../../files/yaml-lines.js';
import { quoted } from '../../text/words.js';

const MAX_RENDERED_BYTES = 64 * MIB;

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

/** Starts an error: `rendered "api.yaml", line 12`. */
export function placeIn({ path, text, documents }: ParsedFile, holder: unknown, key?: string): string {
  return `rendered ${quoted(path)}, line ${lineOf(text, documents, holder, key)}`;
}
