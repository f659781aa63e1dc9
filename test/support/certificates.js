import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { scratch } from './programs.js';

const made = new Map();

const AUTHORITIES = { 'below-intermediate': 'intermediate', 'out-of-bounds': 'bounded-ca' };
const SERVERS = ['server', 'below-intermediate', 'only-for-clients', 'out-of-bounds'];
const EXTENSIONS = {
  'only-for-clients': 'extendedKeyUsage=clientAuth',
  'bounded-ca': 'nameConstraints=permitted;DNS:other.test',
};

/** A name that ends in `ca` signs itself, and `ca` signs the rest unless AUTHORITIES names another. */
export function certificate(name) {
  if (made.has(name)) return made.get(name);
  const path = scratch();
  const [certFile, keyFile] = [path('cert.pem'), path('key.pem')];
  const signer = name.endsWith('ca') ? undefined : certificate(AUTHORITIES[name] ?? 'ca');
  const names = SERVERS.includes(name) ? 'IP:127.0.0.1,IP:::1,DNS:cluster.test' : `DNS:${name}`;
  const signing = signer
    ? [
        ...['-CA', signer.certFile, '-CAkey', signer.keyFile],
        ...['-addext', `basicConstraints=CA:${name === 'intermediate' ? 'TRUE' : 'FALSE'}`],
        ...['-addext', `subjectAltName=${names}`],
      ]
    : [];
  const key = name === 'short-key' ? ['rsa:512'] : ['ec', '-pkeyopt', 'ec_paramgen_curve:P-256'];
  const request = ['req', '-x509', '-newkey', ...key, '-nodes', '-subj', `/CN=${name}`];
  if (EXTENSIONS[name]) request.push('-addext', EXTENSIONS[name]);
  execFileSync('openssl', [...request, '-out', certFile, '-keyout', keyFile, ...signing], { stdio: 'pipe' });
  made.set(name, { certFile, keyFile, cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') });
  return made.get(name);
}

export const base64 = (text) => Buffer.from(text).toString('base64');
