import { Agent, request } from 'node:http';
import type { Socket } from 'node:net';
import { dial, forwarderOf, proxyHeaders, proxyRefusal, type Route } from './dial.js';
import type { Call, Reply } from './exchange.js';

/** Requests over HTTP/1.1, where each needs a connection to itself while it lasts. */
export class Http1 {
  private readonly agent = new Agent({ keepAlive: true });
  private readonly spare: Socket[] = [];

  constructor(
    private readonly route: Route,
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

  /** Takes a connection that was opened in the hope of HTTP/2. */
  adopt(socket: Socket): void {
    this.spare.push(socket);
  }

  /** A GET, or with a `form` a POST. */
  send({ url, headers, signal, onSent }: Call, form?: URLSearchParams): Promise<Reply> {
    const forwarder = forwarderOf(this.route);
    return new Promise((resolve, reject) => {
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
      outgoing.on('error', reject).on('socket', () => onSent?.());
      outgoing.on('response', (response) => {
        body = response.on('error', () => {});
        if (forwarder && response.statusCode === 407) reject(proxyRefusal(forwarder));
        else resolve({ status: response.statusCode ?? 0, headers: response.headers, body });
      });
      outgoing.end(form?.toString());
    });
  }
}
