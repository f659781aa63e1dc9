/** The messages for a line of the `http` input that does not hold. */

import { type HttpAnswer, type HttpRule, type HttpStage, TIMES_RUNNING } from '../../../model/http.js';
import { clip, some } from '../../../text/words.js';
import type { Issue } from '../../issue.js';

const STAGES: Record<HttpStage, [words: string, nextStep: string]> = {
  lookup: ['the name lookup failed', 'Check the host name, and that the runner can resolve it.'],
  connection: [
    'the connection failed',
    'Check that the runner can reach that address (firewall, VPN, proxy), and that its balancer has a backend.',
  ],
  certificate: [
    'the certificate was refused',
    'Check the certificate that this host serves. For a private CA, set SSL_CERT_FILE or NODE_EXTRA_CA_CERTS.',
  ],
  status: ['the status is wrong', "Check the line's path and status=, and the application's log."],
  content: [
    'the content is wrong',
    'Check that the new build was pushed and is the one that answers here, and that the http line expects the right content.',
  ],
  proxy: [
    "the API server's proxy cannot reach the pod",
    'Check that the pod listens on that port and not only on localhost, and that no NetworkPolicy, mesh or firewall keeps the API server out. If one does, write a URL in the http line instead of service/NAME.',
  ],
  front: [
    "the API server, or a gateway before it, answered in the pod's place",
    'Check that the gateway passes pods/proxy on, and its rate limit. Otherwise write a URL in the http line instead of service/NAME.',
  ],
  forbidden: ['the API server refused', 'Grant get on pods/proxy.'],
};

export function unmetLine({ line }: Pick<HttpRule, 'line'>, why: string, who?: string): Issue {
  return {
    code: 'http-check-failed',
    topic: line,
    message: `"${clip(line, 500)}" does not hold${who ? ` for ${who}` : ''}: ${why}`,
  };
}

export function unanswered(rule: HttpRule): Issue {
  const nextStep = 'Check that it can be reached. A replay needs the very line that was recorded.';
  return { ...unmetLine(rule, 'there is no answer'), nextStep, gist: '' };
}

/** `who` names the pods that gave the answer. */
export function wrongAnswer(rule: HttpRule, answer: HttpAnswer, who?: string): Issue {
  const { failure: { stage = 'status', why = '' } = {}, status, body, heldBefore, withheld } = answer;
  const [words, nextStep] = STAGES[stage];
  const answered = `The answer was HTTP ${status}, ${body ? `and starts "${body}".` : 'with no body.'}`;
  const mix = `${heldBefore} of ${TIMES_RUNNING} requests had succeeded before this one, so old and new may still be mixed.`;
  const sentences = [`${words} (${why}).`, heldBefore && mix, status && stage !== 'front' && answered];
  const lacksHeaders = withheld?.length && stage === 'status' && (status === 401 || status === 403);
  return {
    ...unmetLine(rule, sentences.filter(Boolean).join(' '), who),
    nextStep: lacksHeaders
      ? `The API server's proxy does not pass on ${some(withheld)}. Write a URL in the http line, or a path that needs no login.`
      : nextStep,
    gist: `${stage} ${status}`,
  };
}
