import type { TLSSocket } from 'node:tls';
import { dial, type ServerRoute } from './dial.js';
import { type HttpCall, NotProcessed, type Reply, unlessAborted } from './exchange.js';
import { Http1 } from './http1.js';
import { SharedConnection } from './shared-connection.js';

/** With this many connections full, requests queue. More are opened only if watches are what fills them. */
const MOST_CONNECTIONS = 12;
/** With fewer short requests than this under way, a place would not come free soon, so a connection is opened. */
const FEWEST_TO_WAIT_FOR = 10;
/** Hundreds of handshakes at once would time out. Over HTTP/1.1, a watch counts as short until it has been sent. */
const MOST_SHORT_OVER_HTTP1 = 50;
/** An API server allows this many requests on a connection, unless it says otherwise. */
const USUAL_STREAMS = 100;
/** Connections are pinged this often. A new request brings the ping forward, as a verdict may be waiting for it. */
const CHECK_EVERY = { quiet: 5000, busy: 500 };
const PING_PATIENCE = { least: 1500, most: 12_000 };
const TRIES = 3;

/** This is an HTTP/2 connection, which may still be opening. `load` counts its requests. */
interface PooledConnection {
  /** Resolves to undefined if the server chose HTTP/1.1. */
  opening: Promise<SharedConnection | undefined>;
  connection?: SharedConnection;
  load: number;
}

type Queue = Map<HttpCall, (pooled: PooledConnection | undefined) => void>;

/** Gets requests to one server: over a few shared HTTP/2 connections, or over HTTP/1.1 where that is all it speaks. */
export class Transport {
  private readonly http1: Http1;
  private readonly pool = new Set<PooledConnection>();
  private readonly waiting: [urgent: Queue, other: Queue] = [new Map(), new Map()];
  private isHttp1: boolean;
  private streams = USUAL_STREAMS;
  private shortRequests = 0;
  private pingPatience = PING_PATIENCE.least;
  private checkedAt = 0;

  constructor(
    private readonly route: ServerRoute,
    private readonly closed: AbortSignal,
    /** This is called when a server has spoken HTTP/2, though it may answer no request. */
    private readonly onSession: () => void,
  ) {
    this.http1 = new Http1(route, closed);
    this.isHttp1 = route.server.protocol === 'http:' || Boolean(process.env.DISABLE_HTTP2);
    const timer = setInterval(() => this.check(), CHECK_EVERY.quiet).unref();
    closed.addEventListener('abort', () => clearInterval(timer));
  }

  async get(call: HttpCall): Promise<Reply> {
    for (let tried = 1; ; tried++) {
      try {
        return await this.getOnce(call);
      } catch (error) {
        if (!(error instanceof NotProcessed) || tried === TRIES) throw error;
      }
    }
  }

  /** Lets the shared connections go, as their requests end. */
  retire(): void {
    for (const { connection } of this.pool) connection?.retire();
  }

  /** Call this when a request got no answer. On a connection without pings, that is the only sign of a stall. */
  suspectStall(): void {
    this.http1.dropIdle();
    for (const { connection } of this.pool) if (connection && !connection.answersPings) connection.retire();
  }

  private async getOnce(call: HttpCall): Promise<Reply> {
    if (performance.now() - this.checkedAt > CHECK_EVERY.busy) this.check();
    const pooled = await this.turnOf(call);
    const release = () => {
      if (pooled) pooled.load--;
      if (!pooled || !call.isWatch) this.shortRequests--;
      this.assign();
    };
    if (!pooled) return this.http1.send(call, { onRoom: release });
    const connection = await unlessAborted(pooled.opening, call.signal).catch((error) => {
      release();
      throw error;
    });
    if (connection && !this.isHttp1) return connection.send(call, release);
    release();
    return this.getOnce(call);
  }

  private turnOf(call: HttpCall): Promise<PooledConnection | undefined> {
    return new Promise((resolve, reject) => {
      call.signal.throwIfAborted();
      const queue = this.waiting[call.canWait ? 1 : 0];
      call.signal.addEventListener('abort', () => queue.delete(call) && reject(call.signal.reason));
      queue.set(call, resolve);
      this.assign();
    });
  }

  private assign(): void {
    for (const queue of this.waiting) this.assignFrom(queue);
  }

  private assignFrom(queue: Queue): void {
    for (const [call, proceed] of queue) {
      const pooled = this.isHttp1 ? undefined : this.connectionWithRoom();
      if (!pooled && (!this.isHttp1 || this.shortRequests >= MOST_SHORT_OVER_HTTP1)) return;
      if (pooled) pooled.load++;
      if (!pooled || !call.isWatch) this.shortRequests++;
      queue.delete(call);
      proceed(pooled);
    }
  }

  private connectionWithRoom(): PooledConnection | undefined {
    for (const pooled of this.pool) {
      if (pooled.connection?.isEnded) this.pool.delete(pooled);
      else if (pooled.load < this.streams && pooled.connection?.isOpen !== false) return pooled;
    }
    return this.pool.size < MOST_CONNECTIONS || this.shortRequests < FEWEST_TO_WAIT_FOR ? this.open() : undefined;
  }

  private open(): PooledConnection {
    const started = performance.now();
    const opening = dial(this.route, ['h2', 'http/1.1'], this.closed).then((socket) => {
      if ((socket as TLSSocket).alpnProtocol !== 'h2') {
        this.isHttp1 = true;
        this.pool.delete(pooled);
        this.http1.adopt(socket);
        return undefined;
      }
      // A handshake takes two round trips or more, so a far server gets time for its pings.
      this.pingPatience = Math.max(this.pingPatience, Math.min(performance.now() - started, PING_PATIENCE.most));
      pooled.connection = new SharedConnection(socket, this.route.server.origin, {
        onLimit: (streams) => {
          this.onSession();
          this.streams = Math.max(1, streams);
          this.assign();
        },
        onHttp1Required: () => {
          this.isHttp1 = true;
          this.assign();
        },
      });
      return pooled.connection;
    });
    const pooled: PooledConnection = { opening, load: 0 };
    opening.catch(() => this.pool.delete(pooled));
    this.pool.add(pooled);
    return pooled;
  }

  /** Pings all connections at once, because what stalls one tends to stall the others. */
  private check(): void {
    this.checkedAt = performance.now();
    const patience = this.pingPatience;
    // The server may only have been slow, so the next ping gets more time.
    const beMorePatient = () => {
      this.pingPatience = Math.min(2 * patience, PING_PATIENCE.most);
    };
    for (const { connection } of this.pool) connection?.check(patience, beMorePatient);
  }
}
