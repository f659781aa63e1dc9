// Proxies that take every connection to one server on loopback, whatever its name.
import { createServer, request } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer as createTcpServer } from 'node:net';
import { base64 } from './certificates.js';
import { listen } from './server.js';

const join = (socket, port) => socket.pipe(connect(port, '127.0.0.1').on('error', () => {})).pipe(socket);

/** It wants a password. As strict proxies do, it tunnels only to a TLS server, and only to a well-formed address. */
export async function httpProxy(context, { port, url }, tls) {
  const isKnown = ({ headers }) => headers['proxy-authorization'] === `Basic ${base64('user:word')}`;
  function tunnel(asking, socket) {
    socket.on('error', () => {});
    if (!isKnown(asking)) return socket.end('HTTP/1.1 407 No\r\n\r\n');
    if (url.startsWith('http:') || !URL.canParse(`https://${asking.url}`)) return socket.end('HTTP/1.1 403 No\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    join(socket, port);
  }
  function forward(asking, response) {
    if (!isKnown(asking)) return response.writeHead(407).end();
    if (!URL.canParse(asking.url)) return response.writeHead(400).end();
    const { pathname, search } = new URL(asking.url);
    const relay = (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers));
    request({ host: '127.0.0.1', port, path: pathname + search, headers: asking.headers }, relay)
      .on('error', () => response.destroy())
      .end();
  }
  const server = (tls ? createHttpsServer(tls, forward) : createServer(forward)).on('connect', tunnel);
  return `${tls ? 'https' : 'http'}://user:word@127.0.0.1:${(await listen(context, server)).port}`;
}

export async function socksProxy(context, { port }) {
  const server = createTcpServer((socket) =>
    socket.once('data', () => {
      socket.write(Buffer.from([5, 0]));
      socket.once('data', () => {
        socket.write(Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
        join(socket, port);
      });
    }),
  );
  return `socks5://127.0.0.1:${(await listen(context, server)).port}`;
}

/** Passes bytes on. `stall()` makes the connections that it has go silent, as a firewall that forgets them does. */
export async function stallingRelay(context, { port }) {
  const upstreams = new Map();
  const server = createTcpServer((socket) => {
    const upstream = connect(port, '127.0.0.1').on('error', () => {});
    upstreams.set(socket, upstream);
    socket.on('close', () => upstream.destroy());
    socket.pipe(upstream).pipe(socket);
  });
  function stall() {
    for (const [socket, upstream] of upstreams) {
      socket.unpipe(upstream);
      upstream.unpipe(socket);
    }
  }
  const { port: own, sockets } = await listen(context, server);
  return { url: `https://127.0.0.1:${own}`, sockets, stall };
}
