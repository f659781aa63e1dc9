/** This file makes the API's calls to list, to watch and to read a log. */

import { MIB } from '../../files/read.js';
import type { KubeObject } from '../../model/objects.js';
import type { LogRequest } from '../../model/reads.js';
import { ALL_NAMESPACES, type Resource } from '../../model/resource.js';
import type { RawObject } from '../../model/trim.js';
import { parseJson } from '../../text/parse.js';
import { clip } from '../../text/words.js';
import { type Client, pathOf, type Request } from './client.js';
import { HttpError } from './http-error.js';
import { acceptOnly, streamMetadata, withoutAnnotations } from './metadata-only.js';
import { ListReader, splitLines } from './splitting.js';

/** Later pages are larger, because each costs a round trip and none is held whole. */
const PAGE_SIZES = { probe: 30, first: 500, later: 2500 };
/** Keeps a URL under the 8 KiB that proxies commonly allow. */
const VALUES_IN_A_SELECTOR = 500;
/** The server goes through the whole collection for each selector, so beyond a few the plain list costs it less. */
const MOST_SELECTORS = 4;
const MAX_LOG_BYTES = 8 * MIB;
const MAX_LOG_LINE = 2000;
const MAX_LOG_TEXT = 256 * 1024;

export interface Query {
  resource: Resource;
  namespace: string;
  fieldSelector?: string;
  /** This replaces the resource's own label selector. */
  labelSelector?: string;
}

type RequestLimits = Pick<Request, 'patience' | 'signal' | 'canWait'>;

export interface Listing {
  objects: KubeObject[];
  version: string;
  /** The list lacks some objects, so a watch cannot start from it. */
  isPartial?: boolean;
}

export function collectionPath({ resource, namespace }: Query): string {
  const isInOne = namespace && namespace !== ALL_NAMESPACES;
  return pathOf(resource, ...(isInOne ? ['namespaces', namespace] : []), resource.plural);
}

function selectorsOf({ resource, fieldSelector, labelSelector = resource.labelSelector }: Query) {
  return { fieldSelector, labelSelector };
}

async function readPage(
  client: Client,
  query: Query,
  parameters: Request['query'],
  limits: RequestLimits,
): Promise<Listing & { next?: string; left?: number }> {
  const objects: KubeObject[] = [];
  const { resource } = query;
  const reader = new ListReader((raw) =>
    objects.push(resource.trim(resource.isMetadataOnly ? withoutAnnotations(raw) : raw)),
  );
  const request = {
    path: collectionPath(query),
    query: { ...selectorsOf(query), ...parameters },
    accept: resource.prefersMetadata ? `${acceptOnly('PartialObjectMetadataList')},application/json` : undefined,
    ...limits,
  };
  const body = resource.isMetadataOnly ? streamMetadata(client, request) : client.stream(request);
  for await (const chunk of body) reader.write(chunk);
  const metadata = reader.end();
  client.hasSucceeded = true;
  return {
    objects,
    version: metadata.resourceVersion ?? '',
    next: metadata.continue || undefined,
    left: metadata.remainingItemCount,
  };
}

/** Returns all pages or throws, because the objects missing from half a list would look deleted. */
export async function list(client: Client, query: Query, limits: RequestLimits): Promise<Listing> {
  let page = await readPage(client, query, { limit: PAGE_SIZES.first }, limits);
  let { objects } = page;
  try {
    while (page.next) {
      page = await readPage(client, query, { limit: PAGE_SIZES.later, continue: page.next }, limits);
      objects = objects.concat(page.objects);
    }
  } catch (error) {
    // The token for the next page has expired, and could expire again. A list without pages cannot.
    if (error instanceof HttpError && error.status === 410) return readPage(client, query, {}, limits);
    throw error;
  }
  return { objects, version: page.version };
}

/** Returns how many objects the server goes through for any list of this type, or Infinity if it does not say. */
export async function countOf(client: Client, query: Query, limits: RequestLimits): Promise<number> {
  const parameters = { limit: 1, fieldSelector: undefined, labelSelector: undefined };
  const { objects, next, left = Number.POSITIVE_INFINITY } = await readPage(client, query, parameters, limits);
  return objects.length + (next ? left : 0);
}

/** Lists a small collection whole, in one request. Of a large one, it lists only those whose `label` is in `values`. */
export async function listQuickly(
  client: Client,
  query: Query,
  label: string,
  values: Promise<string[] | undefined>,
  limits: RequestLimits,
): Promise<Listing> {
  const probe = await readPage(client, query, { limit: PAGE_SIZES.probe }, limits);
  if (!probe.next) return probe;
  const wanted = await values;
  if (!wanted || wanted.length > MOST_SELECTORS * VALUES_IN_A_SELECTOR) return list(client, query, limits);
  const pages: Promise<Listing>[] = [];
  for (let start = 0; start < wanted.length; start += VALUES_IN_A_SELECTOR) {
    const labelSelector = `${label} in (${wanted.slice(start, start + VALUES_IN_A_SELECTOR).join()})`;
    pages.push(readPage(client, query, { labelSelector }, limits));
  }
  return { objects: (await Promise.all(pages)).flatMap((page) => page.objects), version: '', isPartial: true };
}

interface WatchLine {
  type?: string;
  object?: RawObject & { code?: unknown; message?: unknown };
}

interface WatchEvent {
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
  form: Pick<Request, 'accept' | 'query'> = {},
): AsyncGenerator<WatchEvent> {
  const parameters = {
    watch: 'true',
    resourceVersion: version,
    allowWatchBookmarks: 'true',
    timeoutSeconds: seconds,
    ...selectorsOf(query),
  };
  const body = client.stream({
    path: collectionPath(query),
    query: { ...parameters, ...form.query },
    accept: form.accept,
    patience: (seconds + 5) * 1000,
    signal,
  });
  for await (const line of splitLines(body)) {
    const { type, object } = parseJson<WatchLine>(line) ?? {};
    if (!object || (type !== 'ERROR' && !object.metadata))
      throw new Error('a watch event was cut short or is malformed');
    if (type === 'ERROR') throw new HttpError(Number(object.code), clip(String(object.message), 500));
    yield { type: type === 'BOOKMARK' ? 'bookmark' : type === 'DELETED' ? 'delete' : 'put', raw: object };
  }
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
  const all = text ? text.replace(/\r?\n$/, '').split(/\r?\n/) : [];
  for (const line of all.slice(-lines).reverse()) {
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
