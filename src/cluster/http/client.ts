import type { IncomingHttpHeaders } from 'node:http';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { collect, MIB } from '../../files/read.js';
import type { ApiType } from '../../model/resource.js';
import { clip } from '../../text/words.js';
import { Credentials, type RequestAuth } from '../credentials/credentials.js';
import type { Connection } from '../kubeconfig/types.js';
import type { ServerRoute } from './dial.js';
import { REDIRECTS, type Reply } from './exchange.js';
import { errorOf, HttpError } from './http-error.js';
import { Transport } from './transport.js';

/** A busy API server may hold a request this long before it starts on it. */
const QUEUE_TIME = 15_000;
const MOST_REDIRECTS = 10;
/** All requests share this error, because making one costs a stack trace. */
const STOPPED = new Error('stopped');

/** The server took the connection, and then said nothing. */
export class Silence extends Error {
  readonly code = 'ETIMEDOUT';
}

export interface Request {
  path: string;
  query?: Record<string, string | number | undefined>;
  accept?: string;
  /** The server may be silent this long, before or during the reply. `stream` adds time for the server's queue. */
  patience: number;
  /** The verdict does not depend on this request, so others go first. */
  canWait?: boolean;
  /** The body is left in the encoding that it came in. */
  isRaw?: boolean;
  signal: AbortSignal;
}

export interface Fetched {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** The body of this reply is timed as it is read. The reply has to be closed. */
interface OpenReply extends Omit<Reply, 'body'> {
  body: AsyncIterable<Buffer>;
  auth: RequestAuth;
  close(): void;
}

export function pathOf({ group, version }: Pick<ApiType, 'group' | 'version'>, ...parts: string[]): string {
  return [group ? '/apis' : '/api', ...[group, version, ...parts].filter(Boolean).map(encodeURIComponent)].join('/');
}

/** Sends requests to the API server over connections that it keeps open. It can send only GET. */
export class Client {
  /** Whether anything has come back from the address, and whether it was ever a success. */
  hasAnswered = false;
  hasSucceeded = false;
  /** This is called whenever a request has been handed to a connection. */
  onSent = () => {};
  readonly credentials: Credentials;
  private clockOffset: number | undefined;
  private current: { route: ServerRoute; transport: Transport } | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly closed: AbortSignal,
  ) {
    this.credentials = new Credentials(connection, closed);
  }

  get server(): string {
    return this.connection.server.href.replace(/\/+$/, '');
  }

  get address(): string {
    const { proxy } = this.credentials;
    return `${this.server}${proxy ? ` through the proxy ${proxy.host}` : ''}`;
  }

  /** Returns the server's time, so that a runner's own clock does not matter. */
  now(): number {
    return this.clockOffset === undefined ? Date.now() : this.clockOffset + performance.now();
  }

  /** Yields the body of a 200 reply as it arrives. */
  async *stream(request: Request): AsyncGenerator<Buffer> {
    const isWatch = Boolean(request.query?.watch);
    const compress = !this.connection.cluster['disable-compression'] && !isWatch;
    const headers = { accept: request.accept ?? 'application/json', ...(compress && { 'accept-encoding': 'gzip' }) };
    let url = this.urlOf(request);
    for (let redirects = 0; ; redirects++) {
      const reply = await this.open(url, headers, request, isWatch ? 0 : QUEUE_TIME);
      try {
        if (reply.status === 200) {
          this.readClock(reply);
          return yield* reply.body;
        }
        if (!REDIRECTS.includes(reply.status)) {
          const error = await errorOf(reply, reply.auth.secrets);
          if (error.refusesCredentials) this.credentials.refused(reply.auth);
          throw error;
        }
        url = redirected(url, reply, redirects);
      } finally {
        reply.close();
      }
    }
  }

  async bytes(request: Request, limit: number): Promise<Buffer> {
    return collect(this.stream(request), limit);
  }

  /**
   * Sends one GET whose reply may come from an application behind the API. Any status is an answer, and no redirect is
   * followed. The body is cut at `limit` bytes. `headers` cannot replace those that carry the credentials.
   */
  async fetch(request: Request & { headers?: Record<string, string> }, limit: number): Promise<Fetched> {
    const own = Object.entries(request.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
    const sent = { accept: request.accept ?? '*/*', ...Object.fromEntries(own) };
    const { status, headers, body, close } = await this.open(this.urlOf(request), sent, { ...request, isRaw: true });
    const bytes = await collect(body, limit - 1).finally(close);
    return { status, headers, body: bytes.subarray(0, limit) };
  }

  private urlOf({ path, query = {} }: Request): URL {
    const url = new URL(this.server + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    return url;
  }

  private async open(url: URL, headers: object, request: Request, queueTime = 0): Promise<OpenReply> {
    const { patience, signal } = request;
    const auth = await this.credentials.get(signal);
    if (signal.aborted) throw STOPPED;
    const transport = this.transportFor(auth);
    const ending = new AbortController();
    let silence: NodeJS.Timeout | undefined;
    const allow = (milliseconds: number) => {
      clearTimeout(silence);
      if (ending.signal.aborted) return;
      silence = setTimeout(() => {
        ending.abort(new Silence(`no answer for ${Math.round(milliseconds / 1000)}s`));
        transport.suspectStall();
      }, milliseconds);
    };
    const close = () => {
      clearTimeout(silence);
      signal.removeEventListener('abort', close);
      ending.abort(STOPPED);
    };
    signal.addEventListener('abort', close);
    try {
      const reply = await transport.get({
        url,
        headers: { 'user-agent': 'kube-rollcall', ...headers, ...auth.headers },
        isWatch: url.searchParams.has('watch'),
        canWait: request.canWait,
        signal: ending.signal,
        onSent: () => {
          allow(patience + queueTime);
          this.onSent();
        },
      });
      this.hasAnswered = true;
      allow(patience);
      return { ...reply, body: chunksOf(reply, !request.isRaw, ending.signal, () => silence?.refresh()), auth, close };
    } catch (error) {
      close();
      throw error;
    }
  }

  /** Connections outlive a token, but not the certificate that they were made with. */
  private transportFor({ route }: RequestAuth): Transport {
    if (this.current?.route !== route) {
      this.current?.transport.retire();
      const onSession = () => {
        this.hasAnswered = true;
      };
      this.current = { route, transport: new Transport(route, this.closed, onSession) };
    }
    return this.current.transport;
  }

  /** The Date header has whole seconds, so a reading that is slightly behind the last one is ignored. */
  private readClock({ headers }: OpenReply): void {
    const offset = Date.parse(headers.date ?? '') - performance.now();
    if (Number.isNaN(offset)) return;
    if (this.clockOffset === undefined || offset > this.clockOffset || offset < this.clockOffset - 2000)
      this.clockOffset = offset;
  }
}

async function* chunksOf(
  reply: Reply,
  mayUnzip: boolean,
  ended: AbortSignal,
  onChunk: () => void,
): AsyncGenerator<Buffer> {
  const { headers, body } = reply;
  const isZipped = mayUnzip && headers['content-encoding'] === 'gzip';
  for await (const chunk of isZipped ? pipeline(body, createGunzip({ chunkSize: MIB / 4 }), () => {}) : body) {
    onChunk();
    yield chunk;
  }
  ended.throwIfAborted();
}

/** Follows a redirect only within the same server, because every request carries the credentials. */
function redirected(from: URL, { status, headers: { location } }: OpenReply, earlier: number): URL {
  const refusal = (why: string) => new HttpError(status, why, 0, false);
  if (!location || !URL.canParse(location, from.href)) throw refusal('a redirect to nowhere');
  const to = new URL(location, from);
  // The query of a login page can hold a secret.
  if (to.origin !== from.origin)
    throw refusal(`a redirect to ${clip(`${to.protocol}//${to.host}${to.pathname}`, 200)}, which is another server`);
  if (earlier === MOST_REDIRECTS) throw refusal('redirects without end');
  return to;
}
