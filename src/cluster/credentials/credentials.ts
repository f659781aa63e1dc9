import { readFileSync } from 'node:fs';
import type { Agent, OutgoingHttpHeaders } from 'node:http';
import type { RequestOptions } from 'node:https';
import { createSecureContext, type SecureContext } from 'node:tls';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { whyUnusable } from '../../files/read.js';
import { RunError } from '../../model/errors.js';
import { messageOf, quoted } from '../../text/words.js';
import { invalidKubeconfig } from '../kubeconfig/load.js';
import { proxyFor } from '../kubeconfig/proxy.js';
import { redact, secretsOf } from '../kubeconfig/secrets.js';
import type { Connection, UserEntry } from '../kubeconfig/types.js';
import { type PluginCredential, runPlugin } from './exec-plugin.js';

/** Token files rotate, so they are read again this often. */
const REREAD_AFTER = 60_000;
/** A runner's clock that is ahead makes every token look expired. A 401 is what really says so. */
const LEAST_LIFETIME = 10_000;

type Options = Omit<RequestOptions, 'headers'> & { headers: OutgoingHttpHeaders; secureContext?: SecureContext };

export interface Grant {
  options: Options & { agent: Agent };
  secrets: string[];
  renewAt: number;
}

/** The TLS options and headers of a request. One renewal serves all who wait for it. */
export class Credentials {
  private current: Promise<Grant> | undefined;
  private settled: Grant | undefined;
  private readonly agents = new Map<string, Agent>();
  private readonly proxyUrl: string | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly closed: AbortSignal,
  ) {
    this.proxyUrl = proxyFor(connection, process.env);
    closed.addEventListener('abort', () => {
      for (const agent of this.agents.values()) agent.destroy();
    });
  }

  /** " through the proxy host:port", for messages. */
  get route(): string {
    return this.proxyUrl ? ` through the proxy ${new URL(this.proxyUrl).host}` : '';
  }

  get(): Promise<Grant> {
    if (this.settled && performance.now() >= this.settled.renewAt) this.refused(this.settled);
    this.current ??= this.obtain().then(
      (grant) => {
        this.settled = grant;
        return grant;
      },
      (error) => {
        this.current = undefined;
        throw error;
      },
    );
    return this.current;
  }

  refused(grant: Grant): void {
    if (grant === this.settled) this.current = this.settled = undefined;
  }

  private async obtain(): Promise<Grant> {
    const { user, cluster, server } = this.connection;
    const hasOwn =
      user.token || user.tokenFile || user.username || user['client-certificate'] || user['client-certificate-data'];
    const plugin: PluginCredential =
      user.exec && !hasOwn ? await runPlugin(user.exec, this.connection, this.closed) : {};
    const token = String(plugin.token ?? readToken(user) ?? '').trim() || undefined;
    if (token && /[^ -~]/.test(token))
      throw invalidKubeconfig('The token holds a line break or another character that a header cannot carry.');
    const secrets = [...secretsOf(user, [cluster]), ...(token ? [token] : [])];

    const isSocks = this.proxyUrl?.startsWith('socks');
    const config = new KubeConfig();
    const certData =
      base64(plugin.clientCertificateData) ?? dataOrFile(user['client-certificate-data'], user['client-certificate']);
    config.loadFromClusterAndUser(
      {
        name: 'cluster',
        server: server.href,
        proxyUrl: isSocks ? undefined : this.proxyUrl,
        caData: dataOrFile(cluster['certificate-authority-data'], cluster['certificate-authority']),
        tlsServerName: cluster['tls-server-name'],
        // The client takes an http server only with this set.
        skipTLSVerify: cluster['insecure-skip-tls-verify'] === true || server.protocol === 'http:',
      },
      {
        name: 'user',
        token,
        certData,
        keyData: base64(plugin.clientKeyData) ?? dataOrFile(user['client-key-data'], user['client-key']),
        username: user.username,
        password: user.password,
        authProvider: user['auth-provider'],
      },
    );
    const options: Options = { headers: impersonation(user) };
    try {
      await config.applyToHTTPSOptions(options);
      // Made once, and not for each connection. It also shows a bad key now.
      options.secureContext = createSecureContext({ ca: options.ca, cert: options.cert, key: options.key });
    } catch (error) {
      const what = user['auth-provider'] ? 'auth-provider' : 'client certificate or key';
      throw new RunError(
        'credentials-failed',
        `The kubeconfig's ${what} cannot be used: ${redact(messageOf(error), secrets)}`,
      );
    }

    // Loaded only here, since it would slow every start.
    if (isSocks) options.agent = new (await import('socks-proxy-agent')).SocksProxyAgent(this.proxyUrl as string);
    // Connections outlive a token, but not the certificate that they were made with.
    const agent = this.agents.get(certData ?? '') ?? Object.assign(options.agent as Agent, { keepAlive: true });
    this.agents.set(certData ?? '', agent);
    const lifetime =
      user.exec && !hasOwn
        ? Date.parse(plugin.expirationTimestamp ?? '') - Date.now() || Number.POSITIVE_INFINITY
        : REREAD_AFTER;
    return {
      options: { ...options, agent } as Grant['options'],
      secrets,
      renewAt: performance.now() + Math.max(LEAST_LIFETIME, lifetime),
    };
  }
}

function base64(pem: string | undefined): string | undefined {
  return pem && Buffer.from(pem).toString('base64');
}

function dataOrFile(data: string | undefined, path: string | undefined): string | undefined {
  return data ? String(data) : path ? readNamedFile(path).toString('base64') : undefined;
}

/** As for kubectl, the file wins while it can be read. */
function readToken({ token, tokenFile }: UserEntry): string | undefined {
  try {
    return tokenFile ? readNamedFile(tokenFile).toString() : token;
  } catch (error) {
    if (token) return token;
    throw error;
  }
}

function readNamedFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const shown = path.length < 300 && !/\n|[\w+=-]{60}/.test(path) ? `the file ${quoted(path)}` : 'a file';
    throw invalidKubeconfig(
      `The kubeconfig names ${shown}, which cannot be read: ${whyUnusable(error)}.`,
      'Put the file there, or embed it with kubectl config view --flatten.',
    );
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
