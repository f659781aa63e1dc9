import { MIB } from '../../files/read.js';
import type { HttpAnswer, HttpStage, Wanted } from '../../model/http.js';
import { wantsStatus } from '../../model/http.js';
import type { PathTest } from '../../model/jsonpath.js';
import { pathMismatch } from '../../model/jsonpath.js';
import { safeLine } from '../../text/safe.js';
import { clip, quoted, unique } from '../../text/words.js';
import { REDIRECTS } from '../http/exchange.js';

/** Compares what an application sent with what is wanted, and keeps only what a finding shows. */

export const MOST_BODY_BYTES = MIB;
export const MOST_REDIRECTS = 5;

const BODY_SHOWN = 300;

export interface Response {
  status: number;
  location?: string;
  /** Cut at `MOST_BODY_BYTES`. */
  body: Buffer;
}

/** Where a response leads on to, unless it is itself what is wanted. */
export function redirectOf({ status, location }: Response, from: URL, wanted: Wanted): URL | undefined {
  const isRedirect = REDIRECTS.includes(status) && !wantsStatus(wanted, status);
  return isRedirect && location && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
}

/** `remark` says why a redirect was not followed. */
export function answerOf(response: Response, wanted: Wanted, secrets: readonly string[], remark?: string): HttpAnswer {
  const { status, body } = response;
  const text = new TextDecoder().decode(body);
  const failed = (stage: HttpStage, why: string): HttpAnswer => {
    // Secrets go first, or a cut could leave half of one.
    const shown = withoutSecrets(text, secrets)
      .slice(0, 20 * BODY_SHOWN)
      .replace(/\s+/g, ' ')
      .trim();
    return { failure: { stage, why }, status, body: clip(safeLine(shown), BODY_SHOWN) };
  };
  if (!wantsStatus(wanted, status))
    return failed(
      'status',
      `wanted ${wanted.statuses.join(' or ')}${remark ? `, and ${withoutSecrets(remark, secrets)}` : ''}`,
    );
  const isCut = body.length >= MOST_BODY_BYTES;
  const lacking = wanted.contains.find((each) => !text.includes(each));
  if (lacking) return failed('content', `${isCut ? 'the first MiB of ' : ''}the body lacks ${quoted(lacking)}`);
  if (!wanted.paths.length) return { status };
  if (isCut) return failed('content', 'the body is larger than the limit of 1 MiB');
  const mismatch = jsonMismatch(text, wanted.paths, secrets);
  return mismatch ? failed('content', mismatch) : { status };
}

function jsonMismatch(text: string, tests: readonly PathTest[], secrets: readonly string[]): string | undefined {
  try {
    const root: unknown = JSON.parse(text);
    const mismatches = tests.map((test) => {
      const describe = (found: string) =>
        `the value is ${quoted(withoutSecrets(found, secrets))}, not ${quoted(test.value ?? '')}`;
      const mismatch = pathMismatch(test, root, describe);
      return mismatch && `at {${test.text}} ${mismatch}`;
    });
    return mismatches.find(Boolean);
  } catch {
    return 'the body cannot be read as JSON';
  }
}

/** Also as an application would repeat them in JSON or in a URL. */
export function withoutSecrets(text: string, secrets: readonly string[]): string {
  const forms = secrets.flatMap((each) => {
    const inJson = JSON.stringify(each).slice(1, -1);
    return [each, inJson, inJson.replaceAll('/', '\\/'), encodeURIComponent(each)];
  });
  return unique(forms).reduce((rest, form) => rest.replaceAll(form, '***'), text);
}
