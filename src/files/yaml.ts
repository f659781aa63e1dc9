import { EVENT_ID, type Event, getScalarValue, loadAll, parseEvents, type Schema, YAMLException } from 'js-yaml';
import { badInput } from '../model/errors.js';
import type { RawObject } from '../model/trim.js';
import { type AnyMap, isMap, lineCounter, orElse } from '../text/parse.js';
import { kubectlSchema, MAY_BE_MISREAD, standardize } from './kubectl-yaml.js';

export const MAX_DEPTH = 100;
const MAX_ALIASES = 10_000;
const MAX_ALIASED_VALUES = 1_000_000;

export function positionOf(error: unknown): string {
  const mark = error instanceof YAMLException ? error.mark : undefined;
  return mark ? ` at line ${mark.line + 1}, column ${mark.column + 1}` : '';
}

/** Says why parsing failed. It never quotes the text, which may hold a credential. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof YAMLException)) return 'it cannot be parsed';
  // Text copied from a web page often has no-break spaces or comments, and the parser explains neither.
  const { buffer = '', line = 0 } = error.mark ?? {};
  const lines = buffer.split('\n', line + 1);
  const oddSpace = lines.findIndex((each) => /^\s*\u00a0|[:-]\u00a0/.test(each));
  if (oddSpace >= 0) return `line ${oddSpace + 1} has a no-break space (U+00A0) in place of a space`;
  const isComment = (each: string) => /^\s*\/[/*]/.test(each);
  const comment = lines.findIndex(isComment);
  if (comment >= 0 && /^\s*[{[]/.test(lines.find((each) => each.trim() && !isComment(each)) ?? ''))
    return `line ${comment + 1} is a comment, which JSON does not allow`;
  if (lines[line]?.startsWith('```')) return 'it is a Markdown code fence';
  if (lines[line]?.includes('{{')) return 'a {{ … }} placeholder was not filled in';
  if (/^[\s-]*image:\s+([%@]|\S+:\s*$)/.test(lines[line] ?? '')) return 'the image or its tag was not filled in';
  return /maxDepth|maxAliases|maxTotalMergeKeys/.test(error.reason)
    ? error.reason
    : error.reason.replace(/\s*(["<!]|: ).*/s, '');
}

/** Parses the documents of a YAML or JSON text as kubectl does. If a key is repeated, the last one wins. */
export function parseDocuments(text: string, what: string, schema?: Schema): unknown[] {
  let documents = parseJsonValues(text)?.map(({ value }) => value);
  try {
    documents ??= parseYaml(text, schema);
  } catch (error) {
    throw badInput(
      `${what} is not valid YAML or JSON${positionOf(error)}: ${reasonOf(error)}.`,
      'Correct it there. A template has to be rendered first.',
    );
  }
  checkExpansion(documents, what, text.length + MAX_ALIASED_VALUES);
  return documents;
}

function parseYaml(text: string, schema: Schema | undefined): unknown[] {
  if (MAY_BE_MISREAD.test(text)) return load(standardize(text), schema);
  try {
    return load(text, schema);
  } catch (error) {
    const standard = standardize(text);
    if (standard === text) throw error;
    return load(standard, schema);
  }
}

function load(text: string, schema = kubectlSchema(MAX_ALIASED_VALUES)): unknown[] {
  const limits = { maxDepth: MAX_DEPTH, maxAliases: MAX_ALIASES, maxTotalMergeKeys: MAX_ALIASED_VALUES };
  try {
    return loadAll(text, { schema, json: true, ...limits });
  } catch (error) {
    // To YAML, {{ name }} is a map with a map for its key. js-yaml refuses that without saying where.
    if (!(error instanceof YAMLException && error.reason.includes('complex keys'))) throw error;
    const events = parseEvents(text, limits);
    const isMap = (event: Event | undefined) => event?.type === EVENT_ID.MAPPING;
    const key = events.filter((_, index) => isMap(events[index - 1])).find(isMap);
    if (key) YAMLException.throwAt(text, key.start, error.reason);
    throw error;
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

/** Returns the Kubernetes objects in some documents, including the items of lists. */
export function objectsIn(documents: unknown[]): RawObject[] {
  return mapsIn(documents).filter(hasType);
}

export function hasType(map: { kind?: unknown; apiVersion?: unknown }): boolean {
  return typeof map.kind === 'string' && typeof map.apiVersion === 'string';
}

/** Works like `objectsIn`, but also returns the maps that lack a kind or an apiVersion. */
export function mapsIn(documents: unknown[]): AnyMap[] {
  return documents.flatMap((document) => {
    if (Array.isArray(document)) return mapsIn(document);
    if (!isMap(document)) return [];
    const { apiVersion, kind, items } = document;
    if (typeof kind !== 'string' || !kind.endsWith('List') || !Array.isArray(items)) return [document];
    // The items of a PodList and the like do not repeat their type.
    return mapsIn(items.filter(isMap).map((item) => ({ apiVersion, kind: kind.slice(0, -4), ...item })));
  });
}

interface JsonValue {
  value: unknown;
  text: string;
  /** `text` starts at this offset of the whole input. */
  offset: number;
}

/** Parses one JSON object or array, or several in a row as `jq` prints them. Returns undefined for other text. */
export function parseJsonValues(text: string): JsonValue[] | undefined {
  if (!/^\s*[{[]/.test(text)) return undefined;
  return (
    orElse(undefined, () => parseBetween(text, [0])) ??
    orElse(undefined, () => parseBetween(text, startsOfValues(text)))
  );
}

function parseBetween(whole: string, starts: number[]): JsonValue[] {
  return starts.map((offset, index) => {
    const text = whole.slice(offset, starts[index + 1]);
    return { value: JSON.parse(text), text, offset };
  });
}

function startsOfValues(text: string): number[] {
  const starts: number[] = [];
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const next = text[at];
    if (next === '"') inString = !inString;
    else if (inString) at += next === '\\' ? 1 : 0;
    else if (next === '}' || next === ']') depth--;
    else if ((next === '{' || next === '[') && depth++ === 0) starts.push(at);
  }
  return starts;
}

/**
 * Finds the line of `key` in `holder`, which is a map or a list within `documents`. If the key is absent or comes
 * through an alias, the nearest line above is used. This parses the text again, so use it only for errors.
 */
export function lineOf(text: string, documents: unknown[], holder: unknown, key = ''): number {
  const [document = '0', ...path] = [...(pathTo(holder, documents) ?? ['0']), key];
  const json = parseJsonValues(text)?.[Number(document)];
  const source = standardize(json?.text ?? text);
  const linesBefore = json ? lineCounter(text)(json.offset) - 1 : 0;
  const events = parseEvents(source, { maxDepth: 2 * MAX_DEPTH });
  const starts = events.flatMap((event, index) => (event.type === EVENT_ID.DOCUMENT ? [index + 1] : []));

  let node = starts[json ? 0 : Number(document)] ?? 0;
  let offset = offsetOf(events[node]);
  for (const step of path) {
    const children = childrenOf(events, node);
    const isMap = events[node]?.type === EVENT_ID.MAPPING;
    const isKey = (event: Event | undefined) =>
      event?.type === EVENT_ID.SCALAR && getScalarValue(source, event) === step;
    const found = isMap
      ? children.findLastIndex((child, index) => index % 2 === 0 && isKey(events[child]))
      : Number.parseInt(step, 10);
    const child = children[found];
    if (child === undefined) break;
    offset = Math.max(offset, offsetOf(events[child]));
    node = isMap ? (children[found + 1] as number) : child;
  }
  return linesBefore + lineCounter(source)(offset);
}

function pathTo(wanted: unknown, value: unknown): string[] | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value === wanted) return [];
  for (const [key, child] of Object.entries(value)) {
    const path = pathTo(wanted, child);
    if (path) return [key, ...path];
  }
  return undefined;
}

/** Returns the indexes of the events that start a list's items, or a map's keys and values in turn. */
function childrenOf(events: Event[], node: number): number[] {
  const opens = (index: number) =>
    events[index]?.type === EVENT_ID.MAPPING || events[index]?.type === EVENT_ID.SEQUENCE;
  const children: number[] = [];
  for (let index = node + 1, depth = opens(node) ? 1 : 0; depth > 0; index++) {
    if (events[index]?.type === EVENT_ID.POP) depth--;
    else if (depth === 1) children.push(index);
    if (opens(index)) depth++;
  }
  return children;
}

function offsetOf(event: Event | undefined): number {
  if (event?.type === EVENT_ID.SCALAR) return event.valueStart;
  if (event?.type === EVENT_ID.ALIAS) return event.anchorStart;
  return event && 'start' in event ? event.start : 0;
}
