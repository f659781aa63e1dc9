import { setTimeout as sleep } from 'node:timers/promises';
import type { HttpAnswer, HttpHeaders, HttpRule, PodTarget } from '../../model/http.js';
import { REQUEST_LIMIT } from '../../model/http.js';
import { clip } from '../../text/words.js';
import type { Client } from '../http/client.js';
import { describeFault } from '../http/describe-fault.js';
import { parseStatus } from '../http/http-error.js';
import { withTimeLimit } from '../time-limit.js';
import type { Response } from './answer.js';
import { answerOf, MOST_BODY_BYTES, MOST_REDIRECTS, redirectOf, withoutSecrets } from './answer.js';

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
    if (answer.failure?.stage !== 'forbidden') break;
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
  { target, wanted }: Omit<HttpRule<PodTarget>, 'line'>,
  { values, secrets }: HttpHeaders,
  signal: AbortSignal,
): Promise<HttpAnswer> {
  const root = `/api/v1/namespaces/${encodeURIComponent(target.namespace)}/pods/${scheme}${encodeURIComponent(target.pod)}:${target.port}/proxy`;
  const headers = Object.fromEntries(Object.entries(values).filter(([name]) => !FOR_THE_API.test(name)));
  let url = new URL(root + target.path, client.server);
  for (let redirects = 0; ; redirects++) {
    // Its own limit comes first: one slow pod is no sign of a stalled connection.
    const request = { path: url.pathname + url.search, headers, patience: 2 * REQUEST_LIMIT, signal };
    const reply = await client.fetch(request, MOST_BODY_BYTES);
    const response = { ...reply, location: reply.headers.location };
    const fault = faultOfApi(response, secrets);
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

/** What the API server said in the pod's place. Its status must never be taken for the one that a line wants. */
function faultOfApi({ status, body }: Response, secrets: readonly string[]): HttpAnswer | undefined {
  if (status < 400) return undefined;
  const text = body.toString('utf8', 0, 10_000);
  const words = (said: string) => clip(withoutSecrets(said, secrets), 400);
  if (/^error trying to reach service/i.test(text)) return proxyFault(words(text));
  const { kind, message, details } = parseStatus(text) ?? {};
  if (kind !== 'Status') return undefined;
  // A pod that is an API server itself answers in this form too, but not about pods.
  if ((status === 403 || status === 404) && details?.kind !== 'pods' && !/impersonate/.test(String(message)))
    return undefined;
  const why = words(String(message).replace(/^error trying to reach service: /, ''));
  return status === 403 ? { failure: { stage: 'forbidden', why } } : proxyFault(why);
}

function proxyFault(why: string): HttpAnswer {
  return { failure: { stage: 'proxy', why } };
}
