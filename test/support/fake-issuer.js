// An OpenID Connect issuer that knows one client, and takes the refresh token `first` once.
import { text } from 'node:stream/consumers';
import { base64 } from './certificates.js';
import { sendJson, serve } from './server.js';

const idToken = (exp) =>
  [{}, { exp }, {}].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');

export const ID_TOKENS = { expired: idToken(1), valid: idToken(4e9), fresh: idToken(5e9) };

/** With `inForm` it takes the client's name and secret only from the form, and else only from the header. */
export async function fakeIssuer(context, { inForm } = {}) {
  let isSpent = false;
  async function handle(request, response) {
    if (request.url === '/.well-known/openid-configuration')
      return sendJson(response, 200, { token_endpoint: `${url}/token` });
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    const isKnown = inForm
      ? form.client_id === 'ci' && form.client_secret === 'client-word'
      : request.headers.authorization === `Basic ${base64('ci:client-word')}`;
    const refuse = (error) => sendJson(response, 400, { error, error_description: `${form.refresh_token} is unknown` });
    if (form.grant_type !== 'refresh_token' || form.refresh_token !== 'first' || isSpent)
      return refuse('invalid_grant');
    if (!isKnown) return sendJson(response, 401, { error: 'invalid_client' });
    isSpent = true;
    sendJson(response, 200, { access_token: 'unused', id_token: ID_TOKENS.fresh, refresh_token: 'second' });
  }
  const { url, cluster } = await serve(context, handle, {});
  const client = {
    'idp-issuer-url': url,
    'idp-certificate-authority-data': cluster['certificate-authority-data'],
    'client-id': 'ci',
    'client-secret': 'client-word',
  };
  return { user: (config) => ({ 'auth-provider': { name: 'oidc', config: { ...client, ...config } } }) };
}
