import { setTimeout as sleep } from 'node:timers/promises';
import {
  type HttpAnswer,
  type HttpHeaders,
  type HttpRule,
  isRefusal,
  type PodTarget,
  REQUEST_LIMIT,
} from '../../model/http.js';
import { withoutSecrets } from '../../model/http-secrets.js';
import { clip } from '../../text/words.js';
import type { Client, Fetched } from '../http/client.js';
import { describeFault } from '../http/describe-fault.js';
import { withTimeLimit } from '../time-limit.js';
import { answerOf, MOST_REDIRECTS, type Response, redirectOf } from './answer.js';
import { bodyOf, MOST_BODY_BYTES } from './body.js';
import { answerInPodsPlace, proxyFault } from './fronts.js';
import { withOwnLinks } from './rewritten-html.js';

/** The API server would take these for its own, and none would reach the pod. */
const FOR_THE_API = /^(authorization|host|impersonate-.*)$/;
/** An API server that has just started refuses everyone for a moment. */
const PAUSES_WHEN_FORBIDDEN = [500, 1000];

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
  // A port's name is only a hint: a balancer may end the TLS.
  if (
    target.mayUseTls &&
    answer.failure?.stage === 'proxy' &&
    /HTTP response to HTTPS|not look like a TLS/.test(answer.failure.why)
  )
    answer = await ask('');
  const withheld = Object.keys(headers.values).filter((name) => FOR_THE_API.test(name));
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
  const headers = Object.fromEntries(Object.entries(values).filter(([name]) => !FOR_THE_API.test(name)));
  let url = new URL(root + target.path, client.server);
  for (let redirects = 0; ; redirects++) {
    // Its own limit comes first: one slow pod is no sign of a stalled connection.
    const request = { path: url.pathname + url.search, headers, patience: 2 * REQUEST_LIMIT, signal };
    const response = await responseOf(await client.fetch(request, MOST_BODY_BYTES));
    const fault = await answerInPodsPlace(client, response, secrets, signal);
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
  return { status, headers, isRewritten, body: isRewritten ? { ...body, text: withOwnLinks(body.text) } : body };
}
