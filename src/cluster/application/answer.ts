import type { IncomingHttpHeaders } from 'node:http';
import { type HttpAnswer, type HttpStage, type Wanted, wantsStatus } from '../../model/http.js';
import { type PathTest, parseKeepingNumbers, pathMismatch } from '../../model/jsonpath.js';
import { hiddenIn, withoutSecrets } from '../../model/secrets.js';
import { safeLine } from '../../text/safe.js';
import { clip, quoted } from '../../text/words.js';
import { REDIRECTS } from '../http/exchange.js';
import { type Body, containedBeforeRewrite } from './body.js';

export const MOST_REDIRECTS = 5;

const BODY_SHOWN = 300;

export interface Response {
  status: number;
  headers: IncomingHttpHeaders;
  body: Body;
  /** It is HTML that came through the API server's proxy. */
  isRewritten?: boolean;
}

/** Returns the target of a redirect, unless the rule expects that very status. */
export function redirectOf({ status, headers: { location } }: Response, from: URL, wanted: Wanted): URL | undefined {
  const isRedirect = REDIRECTS.includes(status) && !wantsStatus(wanted, status);
  return isRedirect && location && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
}

/** Compares a response with what the rule wants, and keeps only what a finding will show. */
export function answerOf(
  response: Response,
  wanted: Wanted,
  secrets: readonly string[],
  whyNotFollowed?: string,
): HttpAnswer {
  const { status } = response;
  const failed = (stage: HttpStage, why: string) => ({
    failure: { stage, why },
    status,
    body: startOfBody(response, secrets),
  });
  if (!wantsStatus(wanted, status))
    return failed(
      'status',
      `wanted ${wanted.statuses.join(' or ')}${whyNotFollowed ? `, and ${withoutSecrets(whyNotFollowed, secrets)}` : ''}`,
    );
  const mismatch = contentMismatch(response, wanted, secrets);
  return mismatch ? failed('content', mismatch) : { status };
}

export function startOfBody({ body, headers }: Response, secrets: readonly string[]): string {
  // Secrets are removed before the text is cut, because half of one would not be recognised.
  const start = withoutSecrets(body.text, secrets).slice(0, 20 * BODY_SHOWN);
  // The body of a redirect repeats its target, which may be a login URL with a secret in it.
  const shown = headers.location ? start.replace(/[^\s"'<>]+/g, (word) => hiddenIn(word).shown) : start;
  return clip(safeLine(shown.replace(/\s+/g, ' ').trim()), BODY_SHOWN);
}

function contentMismatch(
  { body, isRewritten }: Response,
  { contains, paths }: Wanted,
  secrets: readonly string[],
): string | undefined {
  const { text, isCut, unreadable } = body;
  if (unreadable && (contains.length || paths.length)) return `the body cannot be read: ${unreadable}`;
  const lacking = contains.find((each) => !text.includes(each) && !(isRewritten && containedBeforeRewrite(text, each)));
  if (lacking) return `${isCut ? 'the first MiB of ' : ''}the body lacks ${quoted(withoutSecrets(lacking, secrets))}`;
  if (!paths.length) return undefined;
  return isCut ? 'the body is larger than the limit of 1 MiB' : jsonMismatch(text, paths, secrets);
}

function jsonMismatch(text: string, tests: readonly PathTest[], secrets: readonly string[]): string | undefined {
  try {
    const root = parseKeepingNumbers(text);
    const mismatches = tests.map((test) => {
      const describe = (found: string) =>
        `the value is ${quoted(withoutSecrets(found, secrets))}, not ${quoted(withoutSecrets(test.value ?? '', secrets))}`;
      const mismatch = pathMismatch(test, root, describe);
      return mismatch && `at {${withoutSecrets(test.text, secrets)}} ${mismatch}`;
    });
    return mismatches.find(Boolean);
  } catch {
    return 'the body cannot be read as JSON';
  }
}
