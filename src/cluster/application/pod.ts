import { setTimeout as sleep } from 'node:timers/promises';
import {
  type HttpAnswer,
  type HttpHeaders,
  type HttpRule,
  isRefusal,
  type PodTarget,
  REQUEST_LIMIT,
} from '../../model/http.js';
import { withoutSecrets } from '../../model/secrets.js';
import { parseJson } from '../../text/parse.js';
import { clip } from '../../text/words.js';
import type { Client, Fetched } from '../http/client.js';
import { describeFault, type ErrorBody } from '../http/http-error.js';
import { withTimeLimit } from '../time-limit.js';
import { answerOf, MOST_REDIRECTS, type Response, redirectOf, startOfBody } from './answer.js';
import { bodyOf, MOST_BODY_BYTES, withoutProxyPaths } from './body.js';

/** The API server would act on these headers itself, and none would reach the pod. */
const API_HEADERS = /^(authorization|host|impersonate-.*)$/;
/** An API server that has just started refuses everyone for a moment. */
const PAUSES_WHEN_FORBIDDEN = [500, 1000];

/** The API server adds this header to every reply, also to a pod's. A gateway may remove it. */
const AUDIT_HEADER = 'audit-id';
const OWN_RATE_LIMIT = /^Too many requests, please try again later\.\s*$/;

/** Asks one pod through the API server's proxy. */
export async function askPod(
  client: Client,
  { target, wanted }: HttpRule<PodTarget>,
  headers: HttpHeaders,
  signal: AbortSignal,
): Promise<HttpAnswer> {
  const ask = (scheme: string) =>
    withTimeLimit(REQUEST_LIMIT, signal, (limit) =>
      follow(client, scheme, { target, wanted }, headers, limit).catch((error) =>
        proxyFault(
          limit.aborted ? 'no whole answer came in time' : withoutSecrets(describeFault(error), headers.secrets),
        ),
      ),
    );
  let answer = await ask(target.mayUseTls ? 'https:' : '');
  for (const pause of PAUSES_WHEN_FORBIDDEN) {
    if (!isRefusal(answer)) break;
    await sleep(pause, undefined, { signal });
    answer = await ask(target.mayUseTls ? 'https:' : '');
  }
  // A port named https may still speak plain HTTP, if a load balancer ends the TLS.
  if (
    target.mayUseTls &&
    answer.failure?.stage === 'proxy' &&
    /HTTP response to HTTPS|not look like a TLS/.test(answer.failure.why)
  )
    answer = await ask('');
  const withheld = Object.keys(headers.values).filter((name) => API_HEADERS.test(name));
  return answer.failure && withheld.length ? { ...answer, withheld } : answer;
}

async function follow(
  client: Client,
  scheme: string,
  { target, wanted }: Pick<HttpRule<PodTarget>, 'target' | 'wanted'>,
  { values, secrets }: HttpHeaders,
  signal: AbortSignal,
): Promise<HttpAnswer> {
  const root = `/api/v1/namespaces/${encodeURIComponent(target.namespace)}/pods/${scheme}${encodeURIComponent(target.pod)}:${target.port}/proxy`;
  const headers = Object.fromEntries(Object.entries(values).filter(([name]) => !API_HEADERS.test(name)));
  let url = new URL(root + target.path, client.server);
  for (let redirects = 0; ; redirects++) {
    // The patience is longer than the request's time limit, so that a slow pod is not taken for a stalled connection.
    const request = { path: url.pathname + url.search, headers, patience: 2 * REQUEST_LIMIT, signal };
    const response = await responseOf(await client.fetch(request, MOST_BODY_BYTES));
    const fault = await answerNotFromPod(client, response, secrets, signal);
    if (fault) return fault;
    const next = redirectOf(response, url, wanted);
    if (!next) return answerOf(response, wanted, secrets);
    // Cluster credentials go with each request, so none may leave this pod's proxy.
    if (next.origin !== url.origin || !next.pathname.startsWith(`${root}/`))
      return answerOf(
        response,
        wanted,
        secrets,
        `it redirects away from the pod, to ${clip(next.host + next.pathname, 200)}`,
      );
    if (redirects === MOST_REDIRECTS) return answerOf(response, wanted, secrets, 'it redirects without end');
    url = next;
  }
}

async function responseOf({ status, headers, body: bytes }: Fetched): Promise<Response> {
  const body = await bodyOf(bytes, headers);
  const isRewritten = /^text\/html\s*(;|$)/.test(headers['content-type'] ?? '');
  return { status, headers, isRewritten, body: isRewritten ? { ...body, text: withoutProxyPaths(body.text) } : body };
}

const keepsAuditHeader = new WeakMap<Client, boolean>();

/** Returns the failure if the API server or a gateway has replied in the pod's place, and otherwise undefined. */
async function answerNotFromPod(
  client: Client,
  response: Response,
  secrets: readonly string[],
  signal: AbortSignal,
): Promise<HttpAnswer | undefined> {
  const { status, headers, body } = response;
  const { kind, message, details } = (status >= 400 && parseJson<ErrorBody>(body.text)) || {};
  const isStatus = kind === 'Status';
  const said = isStatus ? clip(withoutSecrets(String(message), secrets), 400) : startOfBody(response, secrets);
  const fromGateway: HttpAnswer = { failure: { stage: 'front', why: `HTTP ${status}${said && `: ${said}`}` }, status };
  const unreached = /^error trying to reach service:? */i;

  if (status >= 400 && unreached.test(said)) return proxyFault(said.replace(unreached, ''));
  const isAboutPods = isStatus && (details?.kind === 'pods' || /impersonate/.test(said));
  if (isAboutPods) return status === 403 ? { failure: { stage: 'forbidden', why: said } } : proxyFault(said);
  if (status === 429 && (isStatus || OWN_RATE_LIMIT.test(body.text))) return fromGateway;
  if (headers[AUDIT_HEADER]) keepsAuditHeader.set(client, true);
  else if (status === 429 || (isStatus && !details) || (await isFromGateway(client, status, signal)))
    return fromGateway;
  // A pod can itself be an API server and send a 403 or 404 Status, but that Status is not about pods.
  return isStatus && status !== 403 && status !== 404 ? proxyFault(said) : undefined;
}

/** A reply without the audit header is a gateway's if other replies have the header, or if /version fails alike. */
async function isFromGateway(client: Client, status: number, signal: AbortSignal): Promise<boolean> {
  const known = keepsAuditHeader.get(client);
  if (known !== undefined && (known || status < 300)) return known;
  const probe = await client.fetch({ path: '/version', patience: 2 * REQUEST_LIMIT, signal }, 1024);
  if (probe.headers[AUDIT_HEADER] || probe.status === 200)
    keepsAuditHeader.set(client, Boolean(probe.headers[AUDIT_HEADER]));
  return Boolean(probe.headers[AUDIT_HEADER]) || (probe.status === status && status >= 300 && status !== 404);
}

function proxyFault(why: string): HttpAnswer {
  return { failure: { stage: 'proxy', why } };
}
