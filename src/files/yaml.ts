import { CORE_SCHEMA, loadAll, mergeTag, type Schema, YAMLException } from 'js-yaml';
import { badInput } from '../model/errors.js';
import type { RawObject } from '../model/trim.js';

export const MAX_DEPTH = 100;
const MAX_ALIASES = 10_000;
const MAX_ALIASED_VALUES = 1_000_000;
const SCHEMA = CORE_SCHEMA.withTags(mergeTag);

export function placeOf(error: unknown): string {
  const mark = error instanceof YAMLException ? error.mark : undefined;
  return mark ? ` at line ${mark.line + 1}, column ${mark.column + 1}` : '';
}

/** The parser's reason without what it quotes of the text, which may be a credential. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof YAMLException)) return 'it cannot be parsed';
  // Both come with text that was copied from a web page, and the parser's words for them help nobody.
  const { buffer = '', line = 0 } = error.mark ?? {};
  const lines = buffer.split('\n', line + 1);
  const oddSpace = lines.findIndex((each) => /^\s*\u00a0|[:-]\u00a0/.test(each));
  if (oddSpace >= 0) return `line ${oddSpace + 1} has a no-break space (U+00A0) in place of a space`;
  if (lines[line]?.startsWith('```')) return 'it is a Markdown code fence';
  return /maxDepth|maxAliases|maxTotalMergeKeys/.test(error.reason)
    ? error.reason
    : error.reason.replace(/\s*(["<!]|: ).*/s, '');
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The documents of a YAML or JSON text. As for kubectl, the last of a repeated key wins. */
export function parseDocuments(text: string, what: string, schema: Schema = SCHEMA): unknown[] {
  let documents = parseJsonDocuments(text);
  try {
    documents ??= loadAll(text, {
      schema,
      json: true,
      maxDepth: MAX_DEPTH,
      maxAliases: MAX_ALIASES,
      maxTotalMergeKeys: MAX_ALIASED_VALUES,
    });
  } catch (error) {
    throw badInput(
      `${what} is not valid YAML or JSON${placeOf(error)}: ${reasonOf(error)}.`,
      'Correct it there. A template has to be rendered first.',
    );
  }
  checkExpansion(documents, what, text.length + MAX_ALIASED_VALUES);
  return documents;
}

/** One JSON value, or several that each start on a line of their own, as `jq` prints them. */
function parseJsonDocuments(text: string): unknown[] | undefined {
  if (!/^\s*[{[]/.test(text)) return undefined;
  try {
    return text.split(/(?<=\})\s*\n(?=\{)/).map((part) => JSON.parse(part));
  } catch {
    return undefined;
  }
}

/** Aliases can make a small file stand for billions of values, or for a loop. */
function checkExpansion(documents: unknown[], what: string, most: number): void {
  let seen = 0;
  const visit = (value: unknown, depth: number): void => {
    if (++seen > most || depth > MAX_DEPTH + 1) {
      const excess =
        seen > most
          ? `has aliases that add more than ${MAX_ALIASED_VALUES} values`
          : `is nested more than ${MAX_DEPTH} deep`;
      throw badInput(`${what} ${excess}.`, 'Check that it is the right file.');
    }
    if (typeof value === 'object' && value !== null) for (const child of Object.values(value)) visit(child, depth + 1);
  };
  visit(documents, 0);
}

/** The Kubernetes objects in some documents, with lists opened. */
export function objectsIn(documents: unknown[]): RawObject[] {
  return documents.flatMap((document): RawObject[] => {
    if (Array.isArray(document)) return objectsIn(document);
    if (!isRecord(document) || typeof document.kind !== 'string') return [];
    if (!document.kind.endsWith('List') || !Array.isArray(document.items))
      return typeof document.apiVersion === 'string' ? [document] : [];
    // The items of a PodList and the like do not repeat their type.
    const type = { apiVersion: document.apiVersion, kind: document.kind.slice(0, -4) };
    return objectsIn(document.items.filter(isRecord).map((item) => ({ ...type, ...item })));
  });
}
