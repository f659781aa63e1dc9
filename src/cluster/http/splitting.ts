/** Cuts replies into objects as they arrive, so that no reply is ever held whole. */

import { MIB } from '../../files/read.js';
import { RunError } from '../../model/errors.js';
import type { RawObject } from '../../model/trim.js';
import { type AnyMap, orElse, parseJson } from '../../text/parse.js';

/** etcd holds at most 1.5 MiB for an object by default. */
export const MAX_OBJECT_BYTES = 16 * MIB;

const [QUOTE, BACKSLASH, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET, NEW_LINE] = [
  34, 92, 123, 125, 91, 93, 10,
];

/** The API server writes exactly this between two objects of a built-in kind. */
const BETWEEN_ITEMS = Buffer.from('},{"metadata":{"name":"');

export class MalformedReply extends Error {
  constructor() {
    super('the reply was cut short, or is not what a Kubernetes API sends');
  }
}

/** Collects bytes and decodes them only once they are whole, because a character may lie across two chunks. */
class Pieces {
  private pieces: Buffer[] = [];
  private size = 0;

  add(piece: Buffer): void {
    this.size += piece.length;
    if (this.size > MAX_OBJECT_BYTES) {
      throw new RunError(
        'cluster-unreachable',
        `The API sent an object larger than the limit of ${MAX_OBJECT_BYTES / MIB} MiB.`,
        'No Kubernetes object is that large. Check what stands between this machine and the API server.',
      );
    }
    if (piece.length) this.pieces.push(piece);
  }

  take(): string {
    const [only, second] = this.pieces;
    const text = only && !second ? only.toString() : Buffer.concat(this.pieces).toString();
    this.pieces = [];
    this.size = 0;
    return text;
  }
}

export async function* splitLines(body: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const line = new Pieces();
  for await (const chunk of body) {
    let start = 0;
    for (let end = chunk.indexOf(NEW_LINE); end >= 0; end = chunk.indexOf(NEW_LINE, start)) {
      line.add(chunk.subarray(start, end));
      start = end + 1;
      const text = line.take();
      if (text.trim()) yield text;
    }
    line.add(chunk.subarray(start));
  }
  const rest = line.take();
  if (rest.trim()) yield rest;
}

/** Hands on each object of a list's `items`. It only finds their edges: JSON.parse does the reading. */
export class ListReader {
  private readonly item = new Pieces();
  /** Holds the list's text outside its items. Each item is replaced by a 0. */
  private readonly envelope = new Pieces();
  private depth = 0;
  private inArray = false;
  private inItem = false;
  private inString = false;
  private escaped = false;
  private frame = '';

  constructor(private readonly onItem: (raw: RawObject) => void) {}

  write(chunk: Buffer): void {
    let start = 0;
    for (let edge = this.nextEdge(chunk, 0); edge >= 0; edge = this.nextEdge(chunk, edge + 1)) {
      if (this.inItem) {
        this.envelope.add(chunk.subarray(start, edge));
        this.frame += `${this.envelope.take()}0`;
        edge = this.takeWholeItems(chunk, edge);
        start = edge;
      } else {
        this.item.add(chunk.subarray(start, edge + 1));
        start = edge + 1;
        this.onItem(parseItem(this.item.take()));
      }
    }
    (this.inItem ? this.item : this.envelope).add(chunk.subarray(start));
  }

  end(): { resourceVersion?: string; continue?: string; remainingItemCount?: number } {
    const list = parseReply<{ metadata?: object; items?: unknown } | null>(this.frame + this.envelope.take());
    if (!list?.metadata || !(Array.isArray(list.items) || list.items === null)) throw new MalformedReply();
    return list.metadata;
  }

  /**
   * This is the fast path. From an item's first brace it guesses where the next item begins, and the guess is right if
   * the text before that parses. Returns the first brace of the item that `nextEdge` has to scan.
   */
  private takeWholeItems(chunk: Buffer, from: number): number {
    for (let start = from; ; ) {
      const end = chunk.indexOf(BETWEEN_ITEMS, start) + 1;
      if (!end || end - start > MAX_OBJECT_BYTES) return start;
      const item = orElse(undefined, () => parseItem(chunk.toString('utf8', start, end)));
      if (!item) return start;
      this.onItem(item);
      start = end + 1;
    }
  }

  /** Returns the offset of the next brace that opens or closes an item, or -1. */
  private nextEdge(chunk: Buffer, from: number): number {
    const { length } = chunk;
    let { depth, inString } = this;
    let at = from;
    if (this.escaped && at < length) {
      at++;
      this.escaped = false;
    }
    for (; at < length; at++) {
      const byte = chunk[at];
      if (inString) {
        if (byte === QUOTE) inString = false;
        else if (byte === BACKSLASH && ++at === length) this.escaped = true;
      } else if (byte === QUOTE) inString = true;
      else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) {
        if (++depth === 2) this.inArray = byte === OPEN_BRACKET;
        else if (depth === 3 && this.inArray) break;
      } else if ((byte === CLOSE_BRACE || byte === CLOSE_BRACKET) && --depth === 2 && this.inArray) break;
    }
    this.depth = depth;
    this.inString = inString;
    if (at >= length) return -1;
    this.inItem = depth === 3;
    return at;
  }
}

const MANAGED_FIELDS = '"managedFields":';

/** managedFields are half the bytes and most of the parsing, and are hardly ever read, so they are parsed on demand. */
function parseItem(text: string): RawObject {
  const start = text.indexOf(`${MANAGED_FIELDS}[{`) + MANAGED_FIELDS.length;
  // A guess that ends too soon leaves text that does not parse. One that ended too late could swallow other fields.
  const end = text.indexOf('}]', start);
  if (start < MANAGED_FIELDS.length || end < 0) return parseReply(text);
  const raw = parseJson<{ metadata?: AnyMap }>(`${text.slice(0, start)}0${text.slice(end + 2)}`);
  if (raw?.metadata?.managedFields !== 0 || !raw.metadata.uid) return parseReply(text);
  Object.defineProperty(raw.metadata, 'managedFields', { get: () => JSON.parse(text).metadata.managedFields });
  return raw;
}

export function parseReply<T>(text: string): T {
  const value = parseJson<T>(text);
  if (value === undefined) throw new MalformedReply();
  return value;
}
