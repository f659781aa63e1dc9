import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';

export const REDIRECTS = [301, 302, 303, 307, 308];

export interface HttpCall {
  url: URL;
  /** The names are in lower case. */
  headers: OutgoingHttpHeaders;
  /** A watch stays open for a long time, so no other request should wait for it to end. */
  isWatch?: boolean;
  /** If requests have to queue, this one goes after the others. */
  canWait?: boolean;
  /** Ends the request at any stage. A body that is being read then fails with the signal's reason. */
  signal: AbortSignal;
  /** This is called when the request has a connection and is sent. */
  onSent?: () => void;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Readable;
}

/** The server never started on the request, so it can be sent again at once on another connection. */
export class NotProcessed extends Error {
  readonly code = 'ECONNRESET';
}

/** Stops waiting when the signal aborts, but lets the work go on, because others may be waiting for it too. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
