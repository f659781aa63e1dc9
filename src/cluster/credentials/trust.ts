/** Finds the certificate authorities to trust, by the same rules as Go and therefore kubectl. */

import { readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import tls, { type SecureContext, type SecureContextOptions } from 'node:tls';
import { MIB } from '../../files/read.js';
import { orElse } from '../../text/parse.js';

/** Linux distributions keep their root certificates here. Go reads the first file that exists, and all folders. */
const FILES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/pki/tls/cacert.pem',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const FOLDERS = ['/etc/ssl/certs', '/etc/pki/tls/certs'];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** As in Go, an intermediate certificate among `authorities` is trusted without its root. */
export function contextTrusting(
  authorities: (string | Buffer)[],
  identity: Pick<SecureContextOptions, 'cert' | 'key'> = {},
): SecureContext {
  return tls.createSecureContext({ ...identity, ca: authorities, allowPartialTrustChain: true });
}

/** Returns the authorities that this machine or Node trusts. */
export function machineAuthorities(env = process.env): string[] {
  const bundle = (env.SSL_CERT_FILE ? [env.SSL_CERT_FILE] : FILES).find(isSmallFile);
  const folders = env.SSL_CERT_DIR ? env.SSL_CERT_DIR.split(delimiter) : FOLDERS;
  const files = [bundle, env.NODE_EXTRA_CA_CERTS, ...folders.flatMap(filesIn)];
  const all = [
    ...files.flatMap((path) => (path && isSmallFile(path) ? certificatesIn(path) : [])),
    // Node can read the stores of macOS and Windows from version 22.15 on.
    ...(process.platform === 'linux' ? [] : (tls.getCACertificates?.('system') ?? [])),
    ...tls.rootCertificates,
  ];
  // Most certificates are listed several times, and each takes time to parse.
  return [...new Map(all.map((pem) => [pem.replace(/\s/g, ''), pem])).values()];
}

function isSmallFile(path: string): boolean {
  const stats = orElse(undefined, () => statSync(path));
  return Boolean(stats?.isFile() && stats.size < 16 * MIB);
}

function filesIn(folder: string): string[] {
  return orElse([], () => readdirSync(folder).map((name) => join(folder, name)));
}

function certificatesIn(path: string): string[] {
  return orElse('', () => readFileSync(path, 'latin1')).match(CERTIFICATE) ?? [];
}
