import { setTimeout as sleep } from 'node:timers/promises';
import type { SecureContext } from 'node:tls';
import { collect } from '../../files/read.js';
import {
  type HttpAnswer,
  type HttpHeaders,
  type HttpRule,
  REQUEST_LIMIT,
  TIMES_RUNNING,
  type UrlTarget,
} from '../../model/http.js';
import { withoutSecrets } from '../../model/secrets.js';
import { clip } from '../../text/words.js';
import { contextTrusting, machineAuthorities } from '../credentials/trust.js';
import { describeFault, isCertificateFault } from '../http/http-error.js';
import { Http1 } from '../http/http1.js';
import { routeTo } from '../kubeconfig/proxy.js';
import { withTimeLimit } from '../time-limit.js';
import { answerOf, MOST_REDIRECTS, type Response, redirectOf } from './answer.js';
import { bodyOf, MOST_BODY_BYTES } from './body.js';

const BETWEEN_REQUESTS = 200;

let machineTrust: SecureContext | undefined;

/** Requests a URL from this machine several times in a row, each on a new connection, with no cluster credentials. */
export async function askUrl(
  rule: HttpRule<UrlTarget>,
  headers: HttpHeaders,
  signal: AbortSignal,
): Promise<HttpAnswer> {
  for (let held = 0; ; held++) {
    const answer = await withTimeLimit(REQUEST_LIMIT, signal, (limit) => follow(rule, headers, limit));
    if (answer.failure) return held ? { ...answer, heldBefore: held } : answer;
    if (held + 1 === TIMES_RUNNING) return answer;
    await sleep(BETWEEN_REQUESTS, undefined, { signal });
  }
}

async function follow(
  { target, wanted }: HttpRule<UrlTarget>,
  { values, secrets }: HttpHeaders,
  signal: AbortSignal,
): Promise<HttpAnswer> {
  const first = new URL(target.url);
  let [url, headers] = [first, values];
  for (let redirects = 0; ; redirects++) {
    // The query of a login page can hold a secret.
    const after = redirects ? `, after a redirect to ${clip(url.origin + url.pathname, 200)}` : '';
    const response = await get(url, headers, signal).catch((error) => failureOfRequest(error, signal));
    const next = 'body' in response ? redirectOf(response, url, wanted) : undefined;
    const isFollowed = next && /^https?:$/.test(next.protocol) && redirects < MOST_REDIRECTS;
    if (isFollowed) {
      url = next;
      if (url.origin !== first.origin) headers = {};
      continue;
    }
    const whyNotFollowed =
      next && (redirects === MOST_REDIRECTS ? 'it redirects without end' : 'it redirects to no http address');
    const answer: HttpAnswer =
      'body' in response ? answerOf(response, wanted, secrets, whyNotFollowed) : { failure: response };
    const { failure } = answer;
    return failure && !whyNotFollowed
      ? { ...answer, failure: { ...failure, why: withoutSecrets(failure.why + after, secrets) } }
      : answer;
  }
}

class UnfinishedBody extends Error {}

async function get(url: URL, headers: HttpHeaders['values'], limit: AbortSignal): Promise<Response> {
  const done = new AbortController();
  const { signal } = done;
  limit.throwIfAborted();
  limit.addEventListener('abort', () => done.abort());
  const sent = { 'user-agent': 'kube-rollcall', accept: '*/*', ...headers, connection: 'close' };
  try {
    const reply = await new Http1(routeTo(url, trustOfMachine), signal).send({ url, headers: sent, signal });
    const bytes = await collect(reply.body, MOST_BODY_BYTES - 1).catch((error) => {
      const how = signal.aborted ? 'did not end in time' : `broke off: ${describeFault(error)}`;
      throw new UnfinishedBody(`the body of an HTTP ${reply.status} ${how}`);
    });
    return {
      status: reply.status,
      headers: reply.headers,
      body: await bodyOf(bytes.subarray(0, MOST_BODY_BYTES), reply.headers),
    };
  } finally {
    done.abort();
  }
}

function trustOfMachine(): SecureContext {
  machineTrust ??= contextTrusting(machineAuthorities());
  return machineTrust;
}

function failureOfRequest(error: unknown, limit: AbortSignal): NonNullable<HttpAnswer['failure']> {
  if (error instanceof UnfinishedBody) return { stage: 'content', why: error.message };
  if (limit.aborted) return { stage: 'connection', why: 'no answer came in time' };
  const { code = '', syscall, hostname } = error as NodeJS.ErrnoException & { hostname?: string };
  if (syscall === 'getaddrinfo')
    return { stage: 'lookup', why: `${hostname}: ${code === 'ENOTFOUND' ? 'no such host' : code}` };
  return { stage: isCertificateFault(error) ? 'certificate' : 'connection', why: clip(describeFault(error), 400) };
}
