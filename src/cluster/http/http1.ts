import { Agent, request } from 'node:http';
import type { Socket } from 'node:net';
import { finished } from 'node:stream';
import { dial, forwarderOf, proxyHeaders, proxyRefusal, type ServerRoute } from './dial.js';
import { type HttpCall, NotProcessed, type Reply } from './exchange.js';

/** Sends requests over HTTP/1.1, where each needs a connection to itself while it lasts. */
export class Http1 {
  private readonly agent = new Agent({ keepAlive: true });
  private readonly spare: Socket[] = [];

  constructor(
    private readonly route: ServerRoute,
    closed: AbortSignal,
  ) {
    this.agent.createConnection = (_, done) => {
      const spare = this.spare.pop();
      if (spare?.writable) return spare;
      dial(route, ['http/1.1'], closed).then(
        (socket) => done?.(null, socket),
        (error) => done?.(error, undefined as never),
      );
      return undefined;
    };
  }

  /** Takes over a connection that was opened for HTTP/2, where the server chose HTTP/1.1. */
  adopt(socket: Socket): void {
    this.spare.push(socket);
  }

  dropIdle(): void {
    for (const socket of [...this.spare.splice(0), ...Object.values(this.agent.freeSockets).flat()]) socket?.destroy();
  }

  /** Sends a GET, or a POST if there is a `form`. Calls `onRoom` when a request has ended or a watch is sent. */
  send(
    { url, headers, isWatch, signal, onSent }: HttpCall,
    { form, onRoom }: { form?: URLSearchParams; onRoom?: () => void } = {},
  ): Promise<Reply> {
    const forwarder = forwarderOf(this.route);
    let pendingCallback = onRoom;
    const makeRoom = () => {
      pendingCallback?.();
      pendingCallback = undefined;
    };
    const sending = new Promise<Reply>((resolve, reject) => {
      signal.throwIfAborted();
      let body: Reply['body'] | undefined;
      const outgoing = request({
        agent: this.agent,
        method: form ? 'POST' : 'GET',
        path: `${forwarder ? url.origin : ''}${url.pathname}${url.search}`,
        headers: {
          host: url.host,
          ...headers,
          ...(form && { 'content-type': 'application/x-www-form-urlencoded' }),
          ...(forwarder && proxyHeaders(forwarder)),
        },
      });
      signal.addEventListener('abort', () => {
        reject(signal.reason);
        // A connection whose reply is complete may be serving another request by now.
        if (!body?.readableEnded) (body ?? outgoing).destroy(signal.reason);
      });
      outgoing.on('socket', () => {
        onSent?.();
        if (isWatch) makeRoom();
      });
      // A server may close an idle connection just as it is used again.
      outgoing.on('error', (error) => reject(outgoing.reusedSocket ? new NotProcessed(error.message) : error));
      outgoing.on('response', (response) => {
        body = response.on('error', () => {});
        if (forwarder && response.statusCode === 407) reject(proxyRefusal(forwarder));
        else resolve({ status: response.statusCode ?? 0, headers: response.headers, body });
      });
      outgoing.end(form?.toString());
    });
    sending.then(({ body }) => finished(body, makeRoom), makeRoom);
    return sending;
  }
}
