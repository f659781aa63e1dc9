import { BlockList, isIP } from 'node:net';
import type { SecureContext } from 'node:tls';
import { hostOf, portOf, type ServerRoute } from '../http/dial.js';
import { invalidKubeconfig } from './load.js';
import type { Connection } from './types.js';

/** Returns the proxy that kubectl would use. JavaScript libraries treat CIDRs, subdomains and loopback differently. */
export function proxyFor(
  { server, cluster }: Pick<Connection, 'server' | 'cluster'>,
  env: NodeJS.ProcessEnv,
): URL | undefined {
  const read = (name: string) => env[name] || env[name.toLowerCase()];
  const fromEnv = read(server.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  const written = String(cluster['proxy-url'] || (fromEnv && !isExempt(server, read('NO_PROXY') ?? '') ? fromEnv : ''));
  if (!written) return undefined;
  const address = written.includes('://') ? written : `http://${written}`;
  if (!URL.canParse(address) || !/^(https?|socks5h?):/.test(address)) {
    throw invalidKubeconfig(
      'The proxy is not an http, https or socks5 address.',
      "Correct the kubeconfig's proxy-url, or HTTPS_PROXY.",
    );
  }
  return new URL(address);
}

/** Returns the route to a server outside the cluster. `trust` is slow, so it is called only if TLS is needed. */
export function routeTo(server: URL, trust: () => SecureContext): ServerRoute {
  const proxy = proxyFor({ server, cluster: {} }, process.env);
  const tls = server.protocol === 'https:' || proxy?.protocol === 'https:' ? { secureContext: trust() } : {};
  return { server, tls, proxy: proxy && { url: proxy, tls } };
}

function isExempt(server: URL, noProxy: string): boolean {
  const host = hostOf(server);
  if (host === 'localhost' || inRange(host, '127.0.0.0/8') || inRange(host, '::1')) return true;
  return noProxy
    .toLowerCase()
    .split(',')
    .map((each) => each.trim())
    .some((entry) => {
      if (entry === '*' || inRange(host, entry)) return true;
      const [, bracketed, name = bracketed, entryPort] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(entry) ?? [];
      if (!name || (entryPort && entryPort !== String(portOf(server)))) return false;
      if (isIP(host)) return inRange(host, name);
      const domain = name.replace(/^\*\./, '.');
      return domain.startsWith('.') ? host.endsWith(domain) : host === domain || host.endsWith(`.${domain}`);
    });
}

function inRange(host: string, range: string): boolean {
  const [address = '', bits] = range.split('/');
  const version = isIP(host);
  if (!version || isIP(address) !== version) return false;
  const [family, width] = version === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (bits !== undefined && !(/^\d+$/.test(bits) && Number(bits) <= width)) return false;
  const addresses = new BlockList();
  addresses.addSubnet(address, Number(bits ?? width), family);
  return addresses.check(host, family);
}
