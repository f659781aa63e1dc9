import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { MIB } from '../files/read.js';
import type { ApiType } from '../model/resource.js';
import { clip } from '../text/words.js';
import { Credentials } from './credentials.js';
import { redact } from './kubeconfig/secrets.js';
import type { Connection } from './kubeconfig/types.js';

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
  private readonly credentials: Credentials;

  constructor(
    private readonly connection: Connection,
    closed: AbortSignal,
  ) {
    this.credentials = new Credentials(connection, closed);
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
  async *stream({ path, query = {}, accept = 'application/json', patience, signal }: Request): AsyncGenerator<Buffer> {
    const grant = await unlessAborted(this.credentials.get(), signal);
    signal.throwIfAborted();
    const url = new URL(this.server + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const compress = !this.connection.cluster['disable-compression'] && !query.watch;
    const headers = {
      ...grant.options.headers,
      accept,
      'user-agent': 'kube-rollcall',
      ...(compress && { 'accept-encoding': 'gzip' }),
    };
    const request = (url.protocol === 'https:' ? https : http).get(url, { ...grant.options, headers });

    let body: Readable | undefined;
    let fail: (error: Error) => void = () => {};
    const stop = (error: Error) => {
      fail(error);
      body?.destroy(error);
      request.destroy();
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
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        fail = reject;
        request.on('response', resolve).on('error', reject);
      });
      this.hasAnswered = true;
      body =
        response.headers['content-encoding'] === 'gzip'
          ? pipeline(response, createGunzip({ chunkSize: MIB / 4 }), () => {})
          : response;
      if (response.statusCode === 401) this.credentials.refused(grant);
      if (response.statusCode !== 200) throw await errorOf(response, body, grant.secrets);
      this.readClock(response);
      for await (const chunk of body) {
        heard = performance.now();
        silence.refresh();
        yield chunk;
      }
    } finally {
      clearTimeout(silence);
      clearTimeout(firstContact);
      signal.removeEventListener('abort', abort);
      if (!body?.readableEnded) request.destroy();
    }
  }

  /** Up to `limit` bytes and a little more, so that the caller can tell that there were more. */
  async bytes(request: Request, limit: number): Promise<Buffer> {
    return collect(this.stream(request), limit);
  }

  /** The header holds whole seconds, so a reading up to a second behind the last one says nothing new. */
  private readClock({ headers }: IncomingMessage): void {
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

async function collect(body: AsyncIterable<Buffer>, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > limit) break;
  }
  return Buffer.concat(chunks);
}

async function errorOf(
  { statusCode = 0, statusMessage = '', headers }: IncomingMessage,
  body: Readable,
  secrets: string[],
): Promise<HttpError> {
  const said = await collect(body, MIB)
    .then((bytes) => String(JSON.parse(bytes.toString()).message ?? statusMessage))
    .catch(() => statusMessage);
  const after = headers['retry-after'] ?? '';
  const wait = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.parse(headers.date ?? '');
  return new HttpError(statusCode, clip(redact(said, secrets), 500), Math.max(0, wait || 0));
}
