import type { OutgoingHttpHeaders } from 'node:http';
import type { RequestOptions } from 'node:https';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { RunError } from '../../model/errors.js';
import type { ServerRoute } from '../http/dial.js';
import { unlessAborted } from '../http/exchange.js';
import { describeFault } from '../http/http-error.js';
import { dataOrFile, invalidKubeconfig, readNamedFile } from '../kubeconfig/load.js';
import { proxyFor } from '../kubeconfig/proxy.js';
import { redact, secretsOf } from '../kubeconfig/secrets.js';
import type { Connection, UserEntry } from '../kubeconfig/types.js';
import { Plugin, type PluginCredential } from './exec-plugin.js';
import { contextTrusting, machineAuthorities } from './trust.js';

/** Token files rotate, so they are read again this often. */
const REREAD_AFTER = 60_000;
/** If the runner's clock is ahead, every token looks expired. So a token is kept this long, unless it gets a 401. */
const LEAST_LIFETIME = 10_000;

export interface RequestAuth {
  /** This stays the same object until the certificates change, so that connections can be kept. */
  route: ServerRoute;
  headers: OutgoingHttpHeaders;
  secrets: string[];
  renewAt: number;
}

/** An identity is a token or a client certificate, which is valid for `lifetime` milliseconds. */
type Identity = PluginCredential & { lifetime: number };

/** Provides the TLS settings and headers of each request. Requests that wait at the same time share one renewal. */
export class Credentials {
  readonly proxy: URL | undefined;
  /** Says what the last requests carried. */
  sent: 'nothing' | 'a certificate' | 'a header' = 'nothing';
  private readonly plugin: Plugin | undefined;
  private current: Promise<RequestAuth> | undefined;
  private settled: RequestAuth | undefined;
  private last: { certificates: string; route: ServerRoute } | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly closed: AbortSignal,
  ) {
    this.proxy = proxyFor(connection, process.env);
    const { user } = connection;
    const hasOwn =
      user.token || user.tokenFile || user.username || user['client-certificate'] || user['client-certificate-data'];
    this.plugin = user.exec && !hasOwn ? new Plugin(user.exec, connection, closed) : undefined;
  }

  /** `signal` ends only this caller's wait. */
  async get(signal: AbortSignal): Promise<RequestAuth> {
    if (this.settled && performance.now() >= this.settled.renewAt) this.refused(this.settled);
    if (this.settled) return this.settled;
    this.current ??= this.obtain().then(
      (auth) => {
        this.settled = auth;
        return auth;
      },
      (error) => {
        this.current = undefined;
        throw error;
      },
    );
    const waiting = unlessAborted(this.current, signal);
    return this.plugin ? this.plugin.unlessSlow(waiting) : waiting;
  }

  refused(auth: RequestAuth): void {
    if (auth === this.settled) this.current = this.settled = undefined;
  }

  private async identify(): Promise<Identity> {
    if (this.plugin) {
      const credential = await this.plugin.run();
      const lifetime = Date.parse(credential.expirationTimestamp ?? '') - Date.now() || Number.POSITIVE_INFINITY;
      return { ...credential, lifetime };
    }
    const { user } = this.connection;
    const token = readToken(user);
    const provider = user['auth-provider'];
    if (token || provider?.name !== 'oidc') return { token, lifetime: REREAD_AFTER };
    // This is loaded on demand, because few kubeconfigs still use it.
    const fresh = await (await import('./oidc.js')).idToken(provider, this.closed);
    return { token: fresh.token, lifetime: fresh.expiresAt - Date.now() };
  }

  private async obtain(): Promise<RequestAuth> {
    const { user, cluster, server } = this.connection;
    const identity = await this.identify();
    const token = String(identity.token ?? '').trim() || undefined;
    if (token && /[^ -~]/.test(token))
      throw invalidKubeconfig('The token holds a line break or another character that a header cannot carry.');
    const secrets = [...secretsOf(user, [cluster]), ...(token ? [token] : [])];

    const config = new KubeConfig();
    config.loadFromClusterAndUser(
      {
        name: 'cluster',
        server: server.href,
        caData: dataOrFile(cluster['certificate-authority-data'], cluster['certificate-authority']),
        tlsServerName: cluster['tls-server-name'],
        // The client takes an http server only with this set.
        skipTLSVerify: cluster['insecure-skip-tls-verify'] === true || server.protocol === 'http:',
      },
      {
        name: 'user',
        token,
        certData:
          base64(identity.clientCertificateData) ??
          dataOrFile(user['client-certificate-data'], user['client-certificate']),
        keyData: base64(identity.clientKeyData) ?? dataOrFile(user['client-key-data'], user['client-key']),
        username: user.username,
        password: user.password,
        authProvider: user['auth-provider']?.name === 'oidc' ? undefined : user['auth-provider'],
      },
    );
    const options: RequestOptions = { headers: impersonation(user) };
    await config.applyToHTTPSOptions(options).catch((error) => {
      const why = redact(describeFault(error), secrets);
      throw new RunError('credentials-failed', `The kubeconfig's auth-provider cannot be used: ${why}`);
    });
    const given = Object.entries(options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
    const headers = {
      ...(options.auth && { authorization: `Basic ${base64(options.auth)}` }),
      ...Object.fromEntries(given),
    };
    this.sent = headers.authorization ? 'a header' : options.cert ? 'a certificate' : 'nothing';
    const renewAt = performance.now() + Math.max(LEAST_LIFETIME, identity.lifetime);
    return { route: this.routeFor(options), headers, secrets, renewAt };
  }

  private routeFor({ ca, cert, key, servername }: RequestOptions): ServerRoute {
    const certificates = [ca, cert].join();
    if (this.last?.certificates === certificates) return this.last.route;
    const { server, cluster } = this.connection;
    const own = ca ? [ca as Buffer] : [];
    const isChecked = cluster['insecure-skip-tls-verify'] !== true;
    const settingsFor = ({ protocol }: URL, alsoMachine: boolean) => {
      if (protocol !== 'https:') return {};
      try {
        const secureContext = contextTrusting([...own, ...(isChecked && alsoMachine ? machineAuthorities() : [])], {
          cert,
          key,
        });
        return { secureContext, ...(!isChecked && { rejectUnauthorized: false }) };
      } catch (error) {
        throw unusableCertificate(error);
      }
    };
    const route = {
      server,
      tls: { ...settingsFor(server, !ca), servername },
      proxy: this.proxy && { url: this.proxy, tls: settingsFor(this.proxy, true) },
    };
    this.last = { certificates, route };
    return route;
  }
}

function unusableCertificate(error: unknown): RunError {
  const fault = describeFault(error);
  const failed = (what: string, fix: string) => new RunError('credentials-failed', what, fix);
  if (/key too small|md too weak/.test(fault))
    return failed(
      `The client certificate has ${/key/.test(fault) ? 'a key that is too short' : 'a signature that is too weak'} for Node.js.`,
      'Have a new one issued, signed with SHA-256, for an elliptic-curve key or an RSA key of 2048 bits or more.',
    );
  return failed(
    /mismatch/.test(fault)
      ? 'The client key does not belong to the client certificate.'
      : `The client certificate or key cannot be read: ${fault}.`,
    'Fetch the kubeconfig again. Both have to be in PEM, and the key must have no passphrase.',
  );
}

function base64(pem: string | undefined): string | undefined {
  return pem && Buffer.from(pem).toString('base64');
}

/** As in kubectl, `tokenFile` is preferred to `token` while the file can be read. */
function readToken({ token, tokenFile }: UserEntry): string | undefined {
  try {
    return tokenFile ? readNamedFile(tokenFile).toString() : token;
  } catch (error) {
    if (token) return token;
    throw error;
  }
}

function impersonation(user: UserEntry): OutgoingHttpHeaders {
  const extras = Object.entries(user['as-user-extra'] ?? {}).map(([key, values]) => [
    `Impersonate-Extra-${encodeURIComponent(key)}`,
    values,
  ]);
  const headers = [
    ['Impersonate-User', user.as],
    ['Impersonate-Uid', user['as-uid']],
    ['Impersonate-Group', user['as-groups']],
    ...extras,
  ];
  return Object.fromEntries(headers.filter(([, value]) => value?.length));
}
