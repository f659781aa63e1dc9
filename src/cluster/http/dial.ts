/** Opens a connection to a server: directly or through a proxy, with TLS where the address asks for it. */

import { once } from 'node:events';
import { type IncomingMessage, type OutgoingHttpHeaders, request, STATUS_CODES } from 'node:http';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { unescape as decode } from 'node:querystring';
import { type ConnectionOptions, checkServerIdentity, connect as connectTls } from 'node:tls';
import { RunError } from '../../model/errors.js';
import { messageOf } from '../../text/words.js';

/** A wrong address has to show within seconds. A server that has taken the connection gets longer. */
const CONNECT_TIMEOUT = 8000;

type TlsSettings = Pick<ConnectionOptions, 'secureContext' | 'servername' | 'rejectUnauthorized'>;

export interface ServerRoute {
  server: URL;
  tls: TlsSettings;
  proxy?: { url: URL; tls: TlsSettings };
}

/** `protocols` are offered to a TLS server. Aborting `closed` ends the connection, also later. */
export async function dial(route: ServerRoute, protocols: string[], closed: AbortSignal): Promise<Socket> {
  closed.throwIfAborted();
  const { server, proxy } = route;
  const first = proxy?.url ?? server;
  const plain = connectTcp({ host: hostOf(first), port: portOf(first), noDelay: true });
  const layers = [plain];
  const end = () => {
    for (const layer of layers.toReversed()) layer.destroy();
  };
  closed.addEventListener('abort', end);
  plain.on('error', () => {}).on('close', () => closed.removeEventListener('abort', end));

  async function secure(below: Socket, url: URL, settings: TlsSettings, ALPNProtocols: string[]): Promise<Socket> {
    if (url.protocol !== 'https:') return below;
    // The certificate is checked against a name or an IP address, but TLS allows only a name in SNI.
    const name = settings.servername ?? hostOf(url);
    const socket = connectTls({
      ...settings,
      socket: below,
      host: name,
      servername: isIP(name) ? undefined : name,
      ALPNProtocols,
    });
    layers.push(socket.on('error', () => {}));
    await once(socket, 'secureConnect');
    return socket;
  }

  async function open(): Promise<Socket> {
    await once(plain, 'connect');
    let socket = plain;
    if (proxy) {
      socket = await secure(plain, proxy.url, { ...proxy.tls, ...alsoAs(route.tls.servername) }, ['http/1.1']);
      if (isSocks(proxy.url)) await socksTunnel(socket, proxy.url, server);
      else if (!forwarderOf(route)) await httpTunnel(socket, proxy.url, server);
    }
    return secure(socket, server, route.tls, protocols);
  }

  let timer: NodeJS.Timeout | undefined;
  const givenUp = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(fault(`no connection after ${CONNECT_TIMEOUT / 1000}s`, 'ETIMEDOUT')),
      CONNECT_TIMEOUT,
    );
    // The rejection is delayed, because TLS or the proxy may give a better reason first.
    plain.on('close', () => setImmediate(() => reject(connectionClosed())));
  });
  try {
    return await Promise.race([open(), givenUp]);
  } catch (error) {
    end();
    // A name with several addresses fails once for each.
    throw error instanceof AggregateError ? error.errors[0] : error;
  } finally {
    clearTimeout(timer);
  }
}

/** Returns the proxy if requests are sent to it whole. As in Go, only https is sent through a tunnel. */
export function forwarderOf({ server, proxy }: ServerRoute): URL | undefined {
  return proxy && server.protocol === 'http:' && !isSocks(proxy.url) ? proxy.url : undefined;
}

export function proxyHeaders({ username, password }: URL): OutgoingHttpHeaders {
  const pair = Buffer.from(`${decode(username)}:${decode(password)}`);
  return username || password ? { 'proxy-authorization': `Basic ${pair.toString('base64')}` } : {};
}

export function proxyRefusal({ host, username }: URL, said = 'HTTP 407'): RunError {
  return new RunError(
    'credentials-failed',
    `The proxy ${host} ${username ? 'refused its user name and password' : 'asks for a user name and password'} (${said}).`,
    "Give them as user:password@host in the kubeconfig's proxy-url or in HTTPS_PROXY, or exempt the server with NO_PROXY.",
  );
}

export function connectionClosed(): Error {
  return fault('the connection was closed', 'ECONNRESET');
}

function fault(message: string, code: string): Error {
  return Object.assign(new Error(message), { code });
}

/** kubectl checks an https proxy's certificate against `tls-server-name`, so that name is accepted too. */
function alsoAs(name: string | undefined): Pick<ConnectionOptions, 'checkServerIdentity'> {
  return {
    checkServerIdentity: (host, certificate) =>
      name && !checkServerIdentity(name, certificate) ? undefined : checkServerIdentity(host, certificate),
  };
}

async function httpTunnel(socket: Socket, proxy: URL, server: URL): Promise<void> {
  // `hostname` keeps the brackets of an IPv6 address.
  const target = `${server.hostname}:${portOf(server)}`;
  const headers = { host: target, connection: 'keep-alive', ...proxyHeaders(proxy) };
  const asking = request({ method: 'CONNECT', path: target, headers, createConnection: () => socket });
  const [{ statusCode = 0 }] = (await once(asking.on('error', () => {}).end(), 'connect')) as [IncomingMessage];
  if (statusCode === 407) throw proxyRefusal(proxy);
  if (statusCode !== 200)
    throw new Error(`the proxy would not connect, and said HTTP ${statusCode} ${STATUS_CODES[statusCode] ?? ''}`);
}

async function socksTunnel(socket: Socket, proxy: URL, server: URL): Promise<void> {
  // This is loaded on demand, because it would slow down every start.
  const { SocksClient } = await import('socks');
  const login = { userId: decode(proxy.username), password: decode(proxy.password) };
  await SocksClient.createConnection({
    command: 'connect',
    existing_socket: socket,
    proxy: { type: 5, host: hostOf(proxy), port: portOf(proxy), ...login },
    destination: { host: hostOf(server), port: portOf(server) },
  }).catch((error) => {
    throw /authentication/i.test(messageOf(error)) ? proxyRefusal(proxy, messageOf(error)) : error;
  });
}

function isSocks({ protocol }: URL): boolean {
  return protocol.startsWith('socks');
}

export function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}

export function portOf(url: URL): number {
  return Number(url.port || (isSocks(url) ? 1080 : url.protocol === 'https:' ? 443 : 80));
}
