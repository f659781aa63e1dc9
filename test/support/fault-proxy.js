// Stands in front of an API server, and misbehaves.
import * as http from 'node:http';
import * as https from 'node:https';
import fc from 'fast-check';
import { sendForbidden, sendStatus, serve } from './server.js';

/** The offset of a byte in the middle of a UTF-8 character, else the middle of the chunk. */
function middleOf(chunk) {
  const inCharacter = chunk.findIndex((byte) => byte >> 6 === 2);
  return inCharacter < 0 ? chunk.length >> 1 : inCharacter;
}

const refuse =
  (code, headers) =>
  ({ response }) =>
    sendStatus(response, code, 'made by the proxy', headers);
const cut =
  (offsetOf, finish) =>
  ({ response, forward }) =>
    forward((reply) =>
      reply.once('data', (chunk) => {
        reply.destroy();
        response.write(chunk.subarray(0, offsetOf(chunk)), () => finish(response));
      }),
    );
const half = (chunk) => chunk.length >> 1;

export const FAULTS = {
  '429 with Retry-After': refuse(429, { 'retry-after': '1' }),
  500: refuse(500),
  '502 in HTML': ({ response }) => response.writeHead(502).end('<html>Bad Gateway</html>'),
  503: refuse(503),
  reset: ({ response }) => response.destroy(),
  'reset within an object': cut(half, (response) => response.destroy()),
  'end within an object': cut(half, (response) => response.end()),
  'end within a character': cut(middleOf, (response) => response.end()),
  'chunks that split a character': ({ response, forward }) =>
    forward(async (reply) => {
      try {
        for await (const chunk of reply) {
          response.write(chunk.subarray(0, middleOf(chunk)));
          await new Promise((resolve) => setTimeout(resolve, 5));
          response.write(chunk.subarray(middleOf(chunk)));
        }
        response.end();
      } catch {
        response.destroy();
      }
    }),
  'end with nothing': ({ response }) => response.writeHead(200).end(),
  410({ response, url, forward }) {
    if (url.searchParams.has('watch')) {
      const object = { kind: 'Status', code: 410, reason: 'Expired', message: 'too old resource version' };
      return response.writeHead(200).end(`${JSON.stringify({ type: 'ERROR', object })}\n`);
    }
    if (url.searchParams.has('continue')) return sendStatus(response, 410, 'the continue token is too old');
    // So that there is a next page.
    if (url.searchParams.has('limit')) url.searchParams.set('limit', '1');
    forward();
  },
  401: refuse(401),
  stall: ({ response }) => response.writeHead(200).write(' '),
};

/** What an API server answers while it starts. As the first answer of all, these would be believed. */
export const STARTING = {
  403: ({ response }) => sendForbidden(response),
  404: refuse(404),
};

/** `choose(url, request)` names the fault for a request, or nothing. `agent` holds the credentials for `upstream`. */
export async function faultProxy(context, { upstream, agent, choose, tls = {} }) {
  const injected = [];
  let awayUntil = 0;

  function handle(request, response) {
    const url = new URL(request.url, upstream);
    const fault = performance.now() < awayUntil ? 'reset' : choose?.(url, request);
    // A fault has to see the bytes as they are.
    const headers = {
      accept: request.headers.accept,
      'accept-encoding': (!fault && request.headers['accept-encoding']) || 'identity',
    };
    const pass = (reply) => reply.on('error', () => response.destroy()).pipe(response);
    const forward = (relay = pass) => {
      const outgoing = (agent ? https : http).get(url, { agent, headers }, (reply) => {
        const kept = Object.entries(reply.headers).filter(([name]) => /^(date|content-(type|encoding))$/.test(name));
        response.writeHead(reply.statusCode, Object.fromEntries(kept));
        relay(reply.on('error', () => {}));
      });
      outgoing.on('error', () => response.destroy());
      response.on('close', () => outgoing.res?.complete || outgoing.destroy());
    };
    response.on('error', () => {});
    if (!fault) return forward();
    injected.push(fault);
    (FAULTS[fault] ?? STARTING[fault])({ response, url, forward });
  }

  const server = await serve(context, handle, tls);
  function goAway(seconds) {
    awayUntil = performance.now() + seconds * 1000;
    server.dropConnections();
  }
  return { ...server, injected, goAway };
}

/** A fault for the first few lists and the first few watches of each resource. */
export function atFirst(fault, times = 2) {
  const counts = new Map();
  return ({ pathname, searchParams }) => {
    const key = `${pathname} ${searchParams.has('watch')}`;
    counts.set(key, (counts.get(key) ?? 0) + 1);
    return counts.get(key) <= times ? fault : undefined;
  };
}

/** Faults that a reader takes for an outage, whatever the request. */
const OUTAGES = ['500', '502 in HTML', '503', 'reset'];

/**
 * Seeded, for each resource: a few calm requests or none, then a sequence of different faults, and so on until
 * `isOver()`. A sequence is any faults, or an outage and then a server that starts.
 */
export function inSequences(seed, isOver, names = Object.keys(FAULTS)) {
  const some = (choices, maxLength) => fc.shuffledSubarray(choices, { minLength: 1, maxLength });
  const restart = fc.tuple(some(OUTAGES, 2), some([...Object.keys(STARTING), '401'], 3));
  const calm = fc.array(fc.constant(undefined), { maxLength: 4 });
  const script = fc.array(fc.tuple(calm, fc.oneof(some(names, 3), restart)), { minLength: 10 });
  const unused = fc.sample(fc.noBias(script), { seed, numRuns: 50 }).map((each) => each.flat(3));
  const scripts = new Map();
  return ({ pathname }) => {
    if (!scripts.has(pathname)) scripts.set(pathname, unused.pop() ?? []);
    return isOver() ? undefined : scripts.get(pathname).shift();
  };
}
