import { type ClientHttp2Session, type ClientHttp2Stream, connect, constants } from 'node:http2';
import type { Socket } from 'node:net';
import { PassThrough, type Readable } from 'node:stream';
import { MIB } from '../../files/read.js';
import { connectionClosed } from './dial.js';
import { type HttpCall, NotProcessed, type Reply } from './exchange.js';

/** HTTP/2's default of 64 KiB would cost a round trip for each such piece of a list. */
const WINDOW = 8 * MIB;
/** HTTP/2 forbids the headers that steer an HTTP/1 connection. */
const HTTP1_ONLY = /^(connection|proxy-connection|keep-alive|upgrade|transfer-encoding|te|http2-settings|host)$/;

interface Listener {
  /** The server has spoken, and allows this many requests at once. */
  onLimit(streams: number): void;
  onHttp1Required(): void;
}

/** Wraps one HTTP/2 connection, which carries many requests at once. */
export class SharedConnection {
  /** Some gateways never answer pings, so their silence is no sign of a stall. */
  answersPings = false;
  private readonly session: ClientHttp2Session;
  private pingTimer: NodeJS.Timeout | undefined;
  private stall: Error | undefined;
  private wantsHttp1 = false;

  constructor(
    private readonly socket: Socket,
    origin: string,
    private readonly listener: Listener,
  ) {
    const session = connect(origin, {
      createConnection: () => socket,
      settings: { initialWindowSize: WINDOW, enablePush: false },
      // The limit is in megabytes. Beyond it, Node refuses new requests.
      maxSessionMemory: 64,
    });
    this.session = session;
    session.on('error', () => {}).on('close', () => socket.destroy());
    session.on('remoteSettings', ({ maxConcurrentStreams }) =>
      listener.onLimit(maxConcurrentStreams ?? Number.POSITIVE_INFINITY),
    );
    session.on('goaway', (code) => this.noteRefusal(code));
    session.on('connect', () => {
      if (session.destroyed) return;
      session.setLocalWindowSize(2 * WINDOW);
      this.ping();
    });
  }

  /** Whether it takes new requests. After a GOAWAY it only finishes those that it has. */
  get isOpen(): boolean {
    return !this.session.closed && !this.session.destroyed;
  }

  get isEnded(): boolean {
    return this.session.destroyed;
  }

  /** `onEnd` is called once the request has made room for another. */
  send({ url, headers, signal, onSent }: HttpCall, onEnd: () => void): Promise<Reply> {
    return new Promise((resolve, reject) => {
      let body: ClientHttp2Stream;
      try {
        signal.throwIfAborted();
        if (!this.isOpen) throw new NotProcessed('the connection was closed');
        body = this.session.request({
          ...Object.fromEntries(Object.entries(headers).filter(([name]) => !HTTP1_ONLY.test(name))),
          ':authority': String(headers.host ?? url.host),
          ':path': url.pathname + url.search,
        });
      } catch (error) {
        onEnd();
        throw error;
      }
      onSent?.();
      signal.addEventListener('abort', () => {
        reject(signal.reason);
        if (body.destroyed) return;
        // Without this the server would be told of an internal error.
        body.close(constants.NGHTTP2_CANCEL);
        body.destroy(signal.reason);
      });
      const fail = (error: Error) => {
        this.noteRefusal(body.rstCode);
        const isUntouched = this.stall || this.wantsHttp1 || body.rstCode === constants.NGHTTP2_REFUSED_STREAM;
        reject(isUntouched ? new NotProcessed((this.stall ?? error).message) : error);
      };
      body.on('error', fail).on('close', () => {
        fail(connectionClosed());
        onEnd();
      });
      body.on('response', (received) =>
        resolve({ status: received[':status'] ?? 0, headers: received, body: bodyOf(body) }),
      );
    });
  }

  /** Sends a ping. If not one byte comes in `patience`, it ends the connection and all that it carries. */
  check(patience: number, onStall: () => void): void {
    if (!this.answersPings || this.pingTimer || !this.isOpen) return;
    let heard = this.socket.bytesRead;
    const judge = () => {
      if (this.isEnded || this.pingTimer !== timer) return;
      if (this.socket.bytesRead > heard) {
        heard = this.socket.bytesRead;
        timer.refresh();
        return;
      }
      this.stall = new Error('the connection has stalled');
      onStall();
      this.session.destroy(this.stall);
      this.socket.destroy();
    };
    // If this process was busy, the answer may be waiting unread. setImmediate lets it be read first.
    const timer = setTimeout(() => setImmediate(judge), patience).unref();
    this.pingTimer = timer;
    this.ping();
  }

  /** Takes no new request, and closes after the last one. */
  retire(): void {
    this.session.close();
  }

  private noteRefusal(code: number | undefined): void {
    if (code !== constants.NGHTTP2_HTTP_1_1_REQUIRED || this.wantsHttp1) return;
    this.wantsHttp1 = true;
    this.listener.onHttp1Required();
  }

  private ping(): void {
    this.session.ping((error) => {
      clearTimeout(this.pingTimer);
      this.pingTimer = undefined;
      this.answersPings ||= !error;
    });
  }
}

/**
 * Copies the stream into another, for two reasons. An HTTP/2 stream can end without an error although its connection
 * broke. And if a whole reply arrives before it is read, Node 24.20 and later report a "Premature close"
 * (nodejs/node#65677).
 */
function bodyOf(stream: ClientHttp2Stream): Readable {
  const body = new PassThrough().on('error', () => {});
  const finish = () => {
    if (body.writableEnded) return;
    if (stream.readableEnded && !stream.rstCode) body.end();
    else body.destroy(stream.errored ?? connectionClosed());
  };
  stream.on('end', finish).on('close', finish);
  return stream.pipe(body, { end: false });
}
