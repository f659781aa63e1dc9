/** Tells a pod's reply from that of the API server or of a gateway before it, whose status a line must never be held to. */

import { type HttpAnswer, REQUEST_LIMIT } from '../../model/http.js';
import { withoutSecrets } from '../../model/http-secrets.js';
import { clip } from '../../text/words.js';
import type { Client } from '../http/client.js';
import { parseStatus } from '../http/http-error.js';
import { type Response, startOfBody } from './answer.js';

/** The API server puts it on every reply, its own or a pod's. A front may take it off. */
const STAMP = 'audit-id';
const OWN_RATE_LIMIT = /^Too many requests, please try again later\.\s*$/;

const passesStamps = new WeakMap<Client, boolean>();

/** Undefined where the reply is the pod's. */
export async function answerInPodsPlace(
  client: Client,
  response: Response,
  secrets: readonly string[],
  signal: AbortSignal,
): Promise<HttpAnswer | undefined> {
  const { status, headers, body } = response;
  const { kind, message, details } = (status >= 400 && parseStatus(body.text)) || {};
  const isStatus = kind === 'Status';
  const said = isStatus ? clip(withoutSecrets(String(message), secrets), 400) : startOfBody(response, secrets);
  const ofFront: HttpAnswer = { failure: { stage: 'front', why: `HTTP ${status}${said && `: ${said}`}` }, status };
  const unreached = /^error trying to reach service:? */i;

  if (status >= 400 && unreached.test(said)) return proxyFault(said.replace(unreached, ''));
  const isAboutPods = isStatus && (details?.kind === 'pods' || /impersonate/.test(said));
  if (isAboutPods) return status === 403 ? { failure: { stage: 'forbidden', why: said } } : proxyFault(said);
  if (status === 429 && (isStatus || OWN_RATE_LIMIT.test(body.text))) return ofFront;
  if (headers[STAMP]) passesStamps.set(client, true);
  else if (status === 429 || (isStatus && !details) || (await isOfFront(client, status, signal))) return ofFront;
  // A pod that is an API server itself refuses in this form too, but not about pods.
  return isStatus && status !== 403 && status !== 404 ? proxyFault(said) : undefined;
}

/** For a reply with no stamp: other replies have one, or what the API server always answers fails in the same way. */
async function isOfFront(client: Client, status: number, signal: AbortSignal): Promise<boolean> {
  const known = passesStamps.get(client);
  if (known !== undefined && (known || status < 300)) return known;
  const probe = await client.fetch({ path: '/version', patience: 2 * REQUEST_LIMIT, signal }, 1024);
  if (probe.headers[STAMP] || probe.status === 200) passesStamps.set(client, Boolean(probe.headers[STAMP]));
  return Boolean(probe.headers[STAMP]) || (probe.status === status && status >= 300 && status !== 404);
}

export function proxyFault(why: string): HttpAnswer {
  return { failure: { stage: 'proxy', why } };
}
