/** Implements the `oidc` auth provider, whose ID token is traded in for a new one when it has expired. */

import { readFileSync, writeFileSync } from 'node:fs';
import { collect, MIB } from '../../files/read.js';
import { RunError } from '../../model/errors.js';
import { asMap, orElse, parseJson } from '../../text/parse.js';
import { clip } from '../../text/words.js';
import { describeFault } from '../http/http-error.js';
import { Http1 } from '../http/http1.js';
import { dataOrFile, parseKubeconfig } from '../kubeconfig/load.js';
import { routeTo } from '../kubeconfig/proxy.js';
import { redact, secretsOf } from '../kubeconfig/secrets.js';
import type { AuthProvider } from '../kubeconfig/types.js';
import { withTimeLimit } from '../time-limit.js';
import { contextTrusting, machineAuthorities } from './trust.js';

/** A token counts as expired this much earlier, so that it does not expire on its way to the server. */
const MARGIN = 10_000;
const ISSUER_TIMEOUT = 30_000;

type Config = Record<string, string | undefined>;

/** Returns a token that is valid until `expiresAt`. New tokens are saved in `provider` and in its files. */
export async function idToken(
  provider: AuthProvider,
  closed: AbortSignal,
): Promise<{ token: string; expiresAt: number }> {
  provider.config ??= {};
  const { config } = provider;
  if (expiryOf(config['id-token']) <= Date.now()) adoptNewerTokens(provider);
  if (expiryOf(config['id-token']) <= Date.now()) {
    const lacking = ['refresh-token', 'idp-issuer-url', 'client-id'].filter((name) => !config[name]);
    if (lacking.length) throw failed(`has no valid id-token, and cannot get one without ${lacking.join(' and ')}`);
    const fresh = await withTimeLimit(ISSUER_TIMEOUT, closed, (signal) => refresh(config, signal)).catch((error) => {
      if (error instanceof RunError) throw error;
      const why = redact(describeFault(error), secretsOf({ 'auth-provider': provider }));
      throw failed(`could not refresh its token at ${config['idp-issuer-url']}: ${clip(why, 300)}`);
    });
    storeTokens(provider, fresh);
  }
  const token = String(config['id-token']);
  return { token, expiresAt: expiryOf(token) };
}

/** Another program, such as the deploy command's kubectl, may have refreshed the tokens in one of the files. */
export function adoptNewerTokens(provider: AuthProvider): void {
  const { user, files } = provider.storedIn;
  for (const file of files) {
    const { 'id-token': id, 'refresh-token': refreshToken } = configIn(file, user);
    if (expiryOf(id) > expiryOf(provider.config?.['id-token']))
      storeTokens(provider, { 'id-token': id, ...(refreshToken && { 'refresh-token': refreshToken }) });
  }
}

function configIn(file: string, user: string): Config {
  const kubeconfig = orElse(undefined, () => parseKubeconfig(readFileSync(file, 'utf8'), '', ''));
  return kubeconfig?.users.get(user)?.['auth-provider']?.config ?? {};
}

function storeTokens(provider: AuthProvider, fresh: Config): void {
  provider.config ??= {};
  for (const file of provider.storedIn.files) writeBack(file, provider.config, fresh);
  Object.assign(provider.config, fresh);
}

function failed(what: string): RunError {
  return new RunError('credentials-failed', `The kubeconfig's oidc auth-provider ${what}.`);
}

function expiryOf(token: string | undefined): number {
  const [, claims = ''] = String(token).split('.');
  return Number(asMap(parseJson(Buffer.from(claims, 'base64url').toString())).exp) * 1000 - MARGIN || 0;
}

async function refresh(config: Config, signal: AbortSignal): Promise<Config> {
  const authority = dataOrFile(config['idp-certificate-authority-data'], config['idp-certificate-authority']);
  const trust = contextTrusting(authority ? [Buffer.from(authority, 'base64')] : machineAuthorities());

  async function ask(address: unknown, form?: Record<string, string>, headers = {}) {
    if (!/^https?:/.test(String(address)) || !URL.canParse(String(address)))
      throw new Error('it names no http or https address');
    const url = new URL(String(address));
    const route = routeTo(url, () => trust);
    const call = { url, signal, headers: { accept: 'application/json', connection: 'close', ...headers } };
    const { status, body } = await new Http1(route, signal).send(call, { form: form && new URLSearchParams(form) });
    const fields = parseJson<Config>(await collect(body, MIB).then(String, () => '')) ?? {};
    if (status === 200) return fields;
    throw new IssuerRefusal([`HTTP ${status}`, fields.error, fields.error_description].filter(Boolean).join(', '));
  }

  const { 'client-id': id = '', 'client-secret': secret = '', 'refresh-token': refreshToken = '' } = config;
  const issuer = String(config['idp-issuer-url']).replace(/\/$/, '');
  const { token_endpoint: endpoint } = await ask(`${issuer}/.well-known/openid-configuration`);
  const grant = { grant_type: 'refresh_token', refresh_token: refreshToken };
  const pair = Buffer.from(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`);
  // Some issuers want the client's name in a header, and others in the form.
  const tokens = await ask(endpoint, grant, { authorization: `Basic ${pair.toString('base64')}` }).catch((error) => {
    if (!(error instanceof IssuerRefusal)) throw error;
    return ask(endpoint, { ...grant, client_id: id, ...(secret && { client_secret: secret }) });
  });
  if (typeof tokens.id_token !== 'string')
    throw new Error('it sent no id_token; the login may have lacked the scope openid');
  return { 'id-token': tokens.id_token, 'refresh-token': String(tokens.refresh_token || refreshToken) };
}

class IssuerRefusal extends Error {}

/**
 * Many issuers accept a refresh token only once, so a later kubectl needs the new one. Only the tokens are replaced in
 * the file, and only if they need no quoting.
 */
function writeBack(file: string, old: Config, fresh: Config): void {
  try {
    const before = readFileSync(file, 'utf8');
    let text = before;
    for (const [name, token = ''] of Object.entries(fresh)) {
      if (!/^\w[\w.~+/=*!$-]*$/.test(token)) continue;
      text = text.replace(new RegExp(`(\\b${name}["']?\\s*:\\s*["']?)([^\\s"',}]+)`, 'g'), (whole, key, value) =>
        value === old[name] ? key + token : whole,
      );
    }
    if (text !== before) writeFileSync(file, text);
  } catch {
    // The file may be read-only. This run has the tokens that it needs.
  }
}
