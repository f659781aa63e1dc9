import { type IncomingHttpHeaders, STATUS_CODES } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { collect, MIB } from '../../files/read.js';
import type { ApiType } from '../../model/resource.js';
import { clip } from '../../text/words.js';
import { Credentials, type Grant } from '../credentials/credentials.js';
import { redact } from '../kubeconfig/secrets.js';
import type { Connection } from '../kubeconfig/types.js';
import { getAlone, type Reply, SharedConnection } from './transport.js';

/** A wrong address has to show within seconds; a busy server gets longer once it has answered. */
const FIRST_ANSWER_TIMEOUT = 8000;

export class HttpError extends Error {
  constructor(
    readonly status: number,
    said: string,
    /** Milliseconds. */
    readonly retryAfter = 0,
  ) {
    super(`HTTP ${status}${said && ` (${said})`}`);
  }
}

export interface Request {
  path: string;
  query?: Record<string, string | number | undefined>;
  accept?: string;
  /** The longest silence, before the reply or within it. */
  patience: number;
  signal: AbortSignal;
  /** One of the many requests that a run starts with, on its first try. */
  isFirstLook?: boolean;
}

export interface Fetched {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export function pathOf({ group, version }: Pick<ApiType, 'group' | 'version'>, ...parts: string[]): string {
  return [group ? '/apis' : '/api', ...[group, version, ...parts].filter(Boolean).map(encodeURIComponent)].join('/');
}

/** GET requests, and nothing else, over kept connections. */
export class Client {
  /** Whether anything has come back from the address, and whether it was ever a success. */
  hasAnswered = false;
  hasSucceeded = false;
  private clockOffset: number | undefined;
  private shared: SharedConnection | undefined;
  private readonly credentials: Credentials;

  constructor(
    private readonly connection: Connection,
    closed: AbortSignal,
  ) {
    this.credentials = new Credentials(connection, closed);
    closed.addEventListener('abort', () => this.shared?.close());
  }

  get server(): string {
    return this.connection.server.href.replace(/\/+$/, '');
  }

  get address(): string {
    return `${this.server}${this.credentials.route}`;
  }

  /** The server's time, so that a runner's own clock does not matter. */
  now(): number {
    return this.clockOffset === undefined ? Date.now() : this.clockOffset + performance.now();
  }

  /** The body of a 200 reply, as it arrives. */
  stream(request: Request): AsyncGenerator<Buffer> {
    const compress = !this.connection.cluster['disable-compression'] && !request.query?.watch;
    return this.receive(request, compress ? { 'accept-encoding': 'gzip' } : {}, async (reply, grant) => {
      if (reply.status === 401) this.credentials.refused(grant);
      if (reply.status !== 200) throw await errorOf(reply, grant.secrets);
      this.readClock(reply);
    });
  }

  /**
   * One GET, for a reply that may come from an application behind the API: any status is an answer, and no redirect is
   * followed. The body is cut at `limit` bytes. `headers` cannot replace those that carry the credentials.
   */
  async fetch(request: Request & { headers?: Record<string, string> }, limit: number): Promise<Fetched> {
    let head = { status: 0, headers: {} };
    const chunks: Buffer[] = [];
    let size = 0;
    const own = Object.entries(request.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
    const body = this.receive({ accept: '*/*', ...request }, Object.fromEntries(own), async ({ status, headers }) => {
      head = { status, headers };
    });
    for await (const chunk of body) {
      chunks.push(chunk);
      size += chunk.length;
      if (size >= limit) break;
    }
    return { ...head, body: Buffer.concat(chunks, Math.min(size, limit)) };
  }

  private async *receive(
    { path, query = {}, accept = 'application/json', patience, signal, isFirstLook }: Request,
    extraHeaders: Record<string, string>,
    inspect: (reply: Reply, grant: Grant) => Promise<void>,
  ): AsyncGenerator<Buffer> {
    const grant = await unlessAborted(this.credentials.get(), signal);
    signal.throwIfAborted();
    const url = new URL(this.server + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const headers = { accept, 'user-agent': 'kube-rollcall', ...extraHeaders, ...grant.options.headers };
    const exchange =
      (isFirstLook ? this.sharedConnection(grant) : undefined)?.get(url, grant, headers) ??
      getAlone(url, grant, headers);

    let body: Readable | undefined;
    let fail: (error: Error) => void = () => {};
    const stop = (error: Error) => {
      fail(error);
      body?.destroy(error);
      exchange.cancel();
    };
    const abort = () => stop(new Error('stopped'));
    const giveUp = () =>
      stop(
        Object.assign(new Error(`no answer for ${Math.round((performance.now() - heard) / 1000)}s`), {
          code: 'ETIMEDOUT',
        }),
      );
    let heard = performance.now();
    const silence = setTimeout(giveUp, patience);
    const firstContact = setTimeout(() => this.hasAnswered || giveUp(), FIRST_ANSWER_TIMEOUT);
    signal.addEventListener('abort', abort);
    try {
      const response = await new Promise<Reply>((resolve, reject) => {
        fail = reject;
        exchange.reply.then(resolve, reject);
      });
      this.hasAnswered = true;
      body =
        response.headers['content-encoding'] === 'gzip'
          ? pipeline(response.body, createGunzip({ chunkSize: MIB / 4 }), () => {})
          : response.body;
      await inspect({ ...response, body }, grant);
      for await (const chunk of body) {
        heard = performance.now();
        silence.refresh();
        yield chunk;
      }
    } finally {
      clearTimeout(silence);
      clearTimeout(firstContact);
      signal.removeEventListener('abort', abort);
      if (!body?.readableEnded) exchange.cancel();
    }
  }

  async bytes(request: Request, limit: number): Promise<Buffer> {
    return collect(this.stream(request), limit);
  }

  private sharedConnection(grant: Grant): SharedConnection | undefined {
    const { server } = this.connection;
    if (server.protocol === 'https:' && !this.credentials.route && !grant.options.auth)
      this.shared ??= new SharedConnection(server, grant);
    return this.shared;
  }

  /** The header holds whole seconds, so a reading up to a second behind the last one says nothing new. */
  private readClock({ headers }: Reply): void {
    const offset = Date.parse(headers.date ?? '') - performance.now();
    if (Number.isNaN(offset)) return;
    if (this.clockOffset === undefined || offset > this.clockOffset || offset < this.clockOffset - 2000)
      this.clockOffset = offset;
  }
}

/** A credential plugin may take longer than this request has. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(new Error('stopped'));
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

async function errorOf({ status, headers, body }: Reply, secrets: string[]): Promise<HttpError> {
  const statusMessage = STATUS_CODES[status] ?? '';
  const said = await collect(body, MIB)
    .then((bytes) => String(JSON.parse(bytes.toString()).message ?? statusMessage))
    .catch(() => statusMessage);
  const after = headers['retry-after'] ?? '';
  const wait = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.parse(headers.date ?? '');
  return new HttpError(status, clip(redact(said, secrets), 500), Math.max(0, wait || 0));
}
