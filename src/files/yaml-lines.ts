import { EVENT_ID, type Event, getScalarValue, parseEvents } from 'js-yaml';
import { parseJsonValues } from './json.js';
import { MAX_DEPTH } from './yaml.js';
import { standardize } from './yaml-forms.js';

/**
 * The line of `key` in `holder`, a map or list within the `documents` of `text`. For a key that is absent or comes
 * through an alias, it is the nearest line above. It parses the text again, so it is for errors only.
 */
export function lineOf(text: string, documents: unknown[], holder: unknown, key = ''): number {
  const [document = '0', ...path] = [...(pathTo(holder, documents) ?? ['0']), key];
  const json = parseJsonValues(text)?.[Number(document)];
  const source = standardize(json?.text ?? text);
  const linesBefore = json ? lineAt(text, json.offset) - 1 : 0;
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
  return linesBefore + lineAt(source, offset);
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

/** The indexes of the events that start a list's items, or a map's keys and values in turn. */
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

function lineAt(text: string, offset: number): number {
  return text.slice(0, Math.max(offset, 0)).split('\n').length;
}
