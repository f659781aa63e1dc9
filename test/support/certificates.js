import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { scratch } from './programs.js';

const made = new Map();

/** `ca` and `other-ca` sign themselves, and `ca` signs the rest. */
export function certificate(name) {
  if (made.has(name)) return made.get(name);
  const path = scratch();
  const [certFile, keyFile] = [path('cert.pem'), path('key.pem')];
  const signing = name.endsWith('ca')
    ? []
    : [
        ...['-CA', certificate('ca').certFile, '-CAkey', certificate('ca').keyFile],
        ...['-addext', 'basicConstraints=CA:FALSE'],
        ...[
          '-addext',
          name === 'server' ? 'subjectAltName=IP:127.0.0.1,DNS:cluster.test' : `subjectAltName=DNS:${name}`,
        ],
      ];
  const request = [
    'req',
    '-x509',
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:P-256',
    '-nodes',
    '-subj',
    `/CN=${name}`,
  ];
  execFileSync('openssl', [...request, '-out', certFile, '-keyout', keyFile, ...signing], { stdio: 'pipe' });
  made.set(name, { certFile, keyFile, cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') });
  return made.get(name);
}

export const base64 = (text) => Buffer.from(text).toString('base64');
