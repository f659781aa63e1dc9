import { compileJsonPath, type PathTest } from '../model/jsonpath.js';
import { unquoted } from '../text/words.js';

/** From a path as kubectl takes it: with or without its quotes and braces. Undefined if it is none. */
export function pathTestOf(written: string, value: string | undefined): PathTest | undefined {
  const text = unquoted(written)
    .replace(/^\{(.*)\}$/, '$1')
    .trim();
  const path = text ? compileJsonPath(text) : undefined;
  return path && { text, path, value };
}
