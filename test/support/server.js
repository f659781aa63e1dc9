import { once } from 'node:events';
import { createServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { base64, certificate } from './certificates.js';
import { kubeconfigOf } from './kubeconfig.js';

/** Listens on loopback until the test ends. */
export async function listen({ onTestFinished }, server) {
  const sockets = new Set();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const dropConnections = () => {
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    dropConnections();
    server.close();
  });
  return { server, sockets, dropConnections, port: server.address().port };
}

/** With `tls` it speaks HTTP/2 and HTTP/1, as an API server does, or with `tls.http1` only that. */
export async function serve(context, handle, tls) {
  const { cert, key } = tls ? certificate('server') : {};
  const server = tls
    ? (tls.http1 ? createHttpsServer : createSecureServer)(
        {
          cert,
          key,
          ca: certificate('ca').cert,
          requestCert: true,
          allowHTTP1: true,
          rejectUnauthorized: false,
          ...tls,
        },
        handle,
      )
    : createServer(handle);
  const listening = await listen(context, server);
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${listening.port}`;
  const cluster = { server: url, ...(tls && { 'certificate-authority-data': base64(certificate('ca').cert) }) };
  return {
    ...listening,
    url,
    cluster,
    kubeconfig: (user) => JSON.stringify(kubeconfigOf(cluster, user, { namespace: 'shop' })),
  };
}

export function sendJson(response, status, body, headers) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(JSON.stringify(body));
}

export function sendStatus(response, code, message, headers) {
  sendJson(response, code, { apiVersion: 'v1', kind: 'Status', status: 'Failure', code, message }, headers);
}

/** In the words of Kubernetes' own authorization. */
export function sendForbidden(response, user = 'ci', verb = 'list') {
  sendStatus(response, 403, `pods is forbidden: User "${user}" cannot ${verb} resource "pods" in API group ""`);
}
