import { STATUS_CODES } from 'node:http';
import { collect, MIB } from '../../files/read.js';
import { RunError } from '../../model/errors.js';
import { parseJson } from '../../text/parse.js';
import { clip, messageOf } from '../../text/words.js';
import { redact } from '../kubeconfig/secrets.js';
import type { Reply } from './exchange.js';

export class HttpError extends Error {
  constructor(
    readonly status: number,
    said: string,
    /** This is in milliseconds. */
    readonly retryAfter = 0,
    /** This is false if a gateway has answered in place of the API server. */
    readonly isFromKubernetes = true,
  ) {
    super(`HTTP ${status}${said && ` (${said})`}`);
  }

  /** Rancher answers a wrong token with a 403 for this user. */
  get refusesCredentials(): boolean {
    return this.status === 401 || (this.status === 403 && this.message.includes('User "system:unauthenticated"'));
  }
}

export async function errorOf(
  { status, headers, body }: Pick<Reply, 'status' | 'headers'> & { body: AsyncIterable<Buffer> },
  secrets: string[],
): Promise<HttpError> {
  const text = await collect(body, MIB).then(String, () => '');
  const json = parseJson<ErrorBody>(text);
  // Kubernetes, Rancher and Google's APIs each use a different field.
  const message = json?.message ?? json?.Message ?? json?.error?.message;
  const said = typeof message === 'string' ? message : wordsOf(text);
  const after = headers['retry-after'] ?? '';
  const wait = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.parse(headers.date ?? '');
  return new HttpError(
    status,
    clip(redact(said, secrets) || (STATUS_CODES[status] ?? ''), 500),
    Math.max(0, wait || 0),
    json?.kind === 'Status',
  );
}

/** This describes a Kubernetes Status, and the error bodies of gateways. */
export interface ErrorBody {
  kind?: unknown;
  message?: unknown;
  details?: { kind?: unknown };
  Message?: unknown;
  error?: { message?: unknown };
}

/** Returns the visible text of a plain or an HTML page. */
function wordsOf(page: string): string {
  const words = page
    .slice(0, 64 * 1024)
    .replace(/<(script|style)\b.*?(<\/\1>|$)|<[a-z!/][^<>]*>/gis, ' ')
    .replace(/\s+/g, ' ')
    .trim();
  return /[\0\ufffd]/.test(words) ? '' : words;
}

/** Returns an error's message and code, without the numbers and source paths that OpenSSL adds. */
export function describeFault(error: unknown): string {
  const { code } = error as NodeJS.ErrnoException;
  const message = messageOf(error)
    .replace(/^(?:.*:)?error:\w+:[\w ]+:\w*:([^:]+).*/s, '$1')
    .trim();
  return typeof code === 'string' && !(error instanceof RunError) && !message.includes(code)
    ? `${message} (${code})`.trim()
    : message;
}

/** Whether OpenSSL refused the server's certificate. Node calls the reasons that it has no name for UNSPECIFIED. */
export function isCertificateFault(error: unknown): boolean {
  const { code = '' } = error as NodeJS.ErrnoException;
  return /CERT|UNABLE_TO_(GET|VERIFY)|INVALID_(CA|PURPOSE)|PATH_LENGTH|HOSTNAME_MISMATCH|^UNSPECIFIED$/.test(code);
}
