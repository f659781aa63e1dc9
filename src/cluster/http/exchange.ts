import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';

export const REDIRECTS = [301, 302, 303, 307, 308];

export interface Call {
  url: URL;
  /** With names in lower case. */
  headers: OutgoingHttpHeaders;
  /** It stays open for long, so nothing should wait for its end. */
  isWatch?: boolean;
  /** Where requests take turns, the others go first. */
  canWait?: boolean;
  /** Ends the request at any stage. A body that is being read then fails with the signal's reason. */
  signal: AbortSignal;
  /** Called when the request has a connection and leaves. */
  onSent?: () => void;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Readable;
}

/** The server never took the request up, so it can go again at once on another connection. */
export class NotProcessed extends Error {
  readonly code = 'ECONNRESET';
}

/** For work that others share, and that must go on when one of them stops waiting. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
