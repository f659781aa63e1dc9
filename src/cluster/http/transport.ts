import http, { type IncomingHttpHeaders, type OutgoingHttpHeaders } from 'node:http';
import { type ClientHttp2Session, connect as connectHttp2 } from 'node:http2';
import https from 'node:https';
import { isIP } from 'node:net';
import type { Readable } from 'node:stream';
import { connect as connectTls, type TLSSocket } from 'node:tls';
import { MIB } from '../../files/read.js';
import type { Grant } from '../credentials/credentials.js';

/** HTTP/2's default of 64 KiB would cost a round trip for each such piece of a list. */
const WINDOW = 8 * MIB;

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Readable;
}

/** A request under way. */
export interface Exchange {
  reply: Promise<Reply>;
  cancel(): void;
}

export function getAlone(url: URL, { options }: Grant, headers: OutgoingHttpHeaders): Exchange {
  const request = (url.protocol === 'https:' ? https : http).get(url, { ...options, headers });
  const reply = new Promise<Reply>((resolve, reject) => {
    request
      .on('error', reject)
      .on('response', (body) => resolve({ status: body.statusCode ?? 0, headers: body.headers, body }));
  });
  return { reply, cancel: () => request.destroy() };
}

/**
 * One HTTP/2 connection for the dozen lists of a first look, in place of a TLS handshake each. Watches and retries
 * stay off it, so that one dead connection cannot silence them all.
 */
export class SharedConnection {
  private readonly socket: TLSSocket;
  /** Undefined where the server speaks only HTTP/1. */
  private readonly session: Promise<ClientHttp2Session | undefined>;

  constructor(
    server: URL,
    private readonly grant: Grant,
  ) {
    const host = server.hostname.replace(/^\[|\]$/g, '');
    const { secureContext, rejectUnauthorized, servername = isIP(host) ? undefined : host } = grant.options;
    const checks = rejectUnauthorized === false && { rejectUnauthorized };
    this.socket = connectTls({
      host,
      port: Number(server.port || 443),
      secureContext,
      servername,
      ...checks,
      ALPNProtocols: ['h2', 'http/1.1'],
    });
    this.session = new Promise((resolve) => {
      // A connection of its own then meets the same fault, and reports it.
      this.socket.on('error', () => {}).on('close', () => resolve(undefined));
      this.socket.on('secureConnect', () => {
        if (this.socket.alpnProtocol !== 'h2') return this.close();
        const session = connectHttp2(server.origin, {
          createConnection: () => this.socket,
          settings: { initialWindowSize: WINDOW },
        });
        session.on('error', () => {}).on('connect', () => session.destroyed || session.setLocalWindowSize(2 * WINDOW));
        resolve(session);
      });
    });
  }

  get(url: URL, grant: Grant, headers: OutgoingHttpHeaders): Exchange {
    let exchange: Exchange | undefined;
    let isCancelled = false;
    const reply = this.session.then((session) => {
      if (isCancelled) throw new Error('stopped');
      const isUsable = session && !session.closed && !session.destroyed && grant === this.grant;
      exchange = isUsable ? getOver(session, url, headers) : getAlone(url, grant, headers);
      return exchange.reply;
    });
    return {
      reply,
      cancel() {
        isCancelled = true;
        exchange?.cancel();
      },
    };
  }

  close(): void {
    this.socket.destroy();
  }
}

function getOver(session: ClientHttp2Session, url: URL, headers: OutgoingHttpHeaders): Exchange {
  const body = session.request({ ...headers, ':path': url.pathname + url.search });
  const reply = new Promise<Reply>((resolve, reject) => {
    body
      .on('error', reject)
      .on('close', () => reject(Object.assign(new Error('the connection was closed'), { code: 'ECONNRESET' })));
    body.on('response', (received) => resolve({ status: received[':status'] ?? 0, headers: received, body }));
  });
  return { reply, cancel: () => body.destroy() };
}
