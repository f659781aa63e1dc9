/** The API calls: list, watch and log. */

import { MIB } from '../files/read.js';
import type { KubeObject } from '../model/objects.js';
import type { Resource } from '../model/resource.js';
import type { RawObject } from '../model/trim.js';
import { clip } from '../text/words.js';
import { type Client, HttpError, pathOf } from './client.js';
import type { LogRequest } from './source.js';
import { ListReader, splitLines } from './splitting.js';

const PAGE_SIZE = 500;
const MAX_LOG_BYTES = 8 * MIB;
const MAX_LOG_LINE = 2000;
const MAX_LOG_TEXT = 256 * 1024;

export interface Query {
  resource: Resource;
  namespace: string;
  fieldSelector?: string;
}

export interface Listing {
  objects: KubeObject[];
  version: string;
}

function collectionPath({ resource, namespace }: Query): string {
  return pathOf(resource, ...(namespace ? ['namespaces', namespace] : []), resource.plural);
}

/** All pages or an error: half a list would look like deleted objects. */
export async function list(client: Client, query: Query, patience: number, signal: AbortSignal): Promise<Listing> {
  let objects: KubeObject[] = [];
  let [limit, token]: [number | undefined, string | undefined] = [PAGE_SIZE, undefined];
  for (;;) {
    const reader = new ListReader((raw) => objects.push(query.resource.trim(raw)));
    try {
      const request = {
        path: collectionPath(query),
        query: { limit, continue: token, fieldSelector: query.fieldSelector },
        patience,
        signal,
      };
      for await (const chunk of client.stream(request)) reader.write(chunk);
    } catch (error) {
      if (!(token && error instanceof HttpError && error.status === 410)) throw error;
      // The next page has expired, and might again. One unpaged reply cannot.
      [objects, limit, token] = [[], undefined, undefined];
      continue;
    }
    const metadata = reader.end();
    client.hasSucceeded = true;
    token = metadata.continue || undefined;
    if (!token) return { objects, version: metadata.resourceVersion ?? '' };
  }
}

export interface WatchEvent {
  type: 'put' | 'delete' | 'bookmark';
  raw: RawObject;
}

/** Ends without an error only when the server ends it between two events. */
export async function* watch(
  client: Client,
  query: Query,
  version: string,
  seconds: number,
  signal: AbortSignal,
): AsyncGenerator<WatchEvent> {
  const parameters = {
    watch: 'true',
    resourceVersion: version,
    allowWatchBookmarks: 'true',
    timeoutSeconds: seconds,
    fieldSelector: query.fieldSelector,
  };
  const body = client.stream({
    path: collectionPath(query),
    query: parameters,
    patience: (seconds + 5) * 1000,
    signal,
  });
  for await (const line of splitLines(body)) {
    const { type, object } = parseEvent(line);
    if (type === 'ERROR') throw new HttpError(Number(object.code), clip(String(object.message), 500));
    yield { type: type === 'BOOKMARK' ? 'bookmark' : type === 'DELETED' ? 'delete' : 'put', raw: object };
  }
}

function parseEvent(line: string): { type: string; object: RawObject & { code?: unknown; message?: unknown } } {
  try {
    const event = JSON.parse(line);
    if (event.type === 'ERROR' || event.object.metadata) return event;
  } catch {
    // The parser's own message would quote the object.
  }
  throw new Error('a watch event was cut short or is malformed');
}

export async function logTail(
  client: Client,
  { namespace, pod, container, previous, lines }: LogRequest,
  signal: AbortSignal,
): Promise<string[]> {
  const path = pathOf({ group: '', version: 'v1' }, 'namespaces', namespace, 'pods', pod, 'log');
  const query = { container, previous: String(previous), tailLines: lines, limitBytes: MAX_LOG_BYTES };
  const text = (await client.bytes({ path, query, accept: '*/*', patience: 5000, signal }, MAX_LOG_BYTES)).toString();
  // The kubelet answers 200 for a log that it has lost.
  if (/^(unable to retrieve container logs for |failed to try resolving symlinks in path )/.test(text)) return [];

  const kept: string[] = [];
  let size = 0;
  for (const line of text
    ? text
        .replace(/\r?\n$/, '')
        .split(/\r?\n/)
        .slice(-lines)
        .reverse()
    : []) {
    const shown = readable(line);
    size += shown.length;
    if (size > MAX_LOG_TEXT) break;
    kept.push(shown);
  }
  return kept.reverse();
}

function readable(line: string): string {
  const start = clip(line, MAX_LOG_LINE);
  const noise = start.match(/[\0\ufffd]/g)?.length ?? 0;
  return noise > 3 && noise > start.length / 5 ? `(${line.length} characters of binary output)` : start;
}
