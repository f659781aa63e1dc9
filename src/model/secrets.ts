/** Keeps secrets out of all that is shown or stored, by hiding them or by keeping only a fingerprint. */

import { createHash, randomBytes } from 'node:crypto';
import { unescape as percentDecoded } from 'node:querystring';
import { unique } from '../text/words.js';

const HIDDEN = '***';

/** It is never stored, so a fingerprint in a recording cannot be tested against guesses. */
const SALT = randomBytes(16).toString('hex');

/** A password with /, ? or # in it looks like a port and a path. Only a name with a dot is surely a host. */
const PASSWORD_LOOKALIKE = /^https?:\/\/((?!localhost:)[^/?#:.[]*:.*|[^/?#:]*:[^?]*[^/?])@/i;

const IN_HTML: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** A shorter value, or true or false, would be found all over a log. */
function isWorthHiding(value: string): boolean {
  return value.length > 3 && !/^(true|false)$/i.test(value);
}

/** Hides an address's user info, query values and fragment. `secrets` has them, encoded and decoded. */
export function hiddenIn(address: string): { shown: string; secrets: string[] } {
  const values: string[] = [];
  const hide = (...found: string[]) => {
    values.push(...found);
    return HIDDEN;
  };
  const plain = address
    .replace(/#(.+)/, (_, fragment) => `#${hide(fragment)}`)
    .replace(/(?<=\?)[^#]+/, (query) =>
      // A part with no name, or with only padding after its =, is all value.
      query.replace(/([^&=]*=(?=[^&=]))?([^&]+)/g, (_, name = '', value) => name + hide(value)),
    );
  const [, userInfo] = PASSWORD_LOOKALIKE.exec(address) ?? /\/\/([^/?#]+)@/.exec(address) ?? [];
  // If the @ is inside the query or the fragment, the host cannot be told apart, so everything is hidden.
  const span = /[?#]/.test(userInfo ?? '') ? /\/\/.*/ : `//${userInfo}`;
  const shown = userInfo ? plain.replace(span, `//${hide(...userInfo.split(':'))}`) : plain;
  const forms = values.flatMap((each) => [
    each,
    new URL(`http://host/?${each}`).search.slice(1),
    percentDecoded(each),
    percentDecoded(each.replaceAll('+', ' ')),
  ]);
  return { shown, secrets: unique(forms.filter(isWorthHiding)) };
}

/** Hides the secrets in a text, also where an application has escaped them for JSON, HTML or a URL. */
export function withoutSecrets(text: string, secrets: readonly string[]): string {
  const forms = secrets.flatMap((each) => {
    const inJson = JSON.stringify(each).slice(1, -1);
    const inUrl = encodeURIComponent(each.replace(/\p{Cs}/gu, ''));
    return [
      each,
      inJson,
      inJson.replaceAll('/', '\\/'),
      inJson.replace(/[&<>]/g, (sign) => `\\u00${sign.charCodeAt(0).toString(16)}`),
      each.replace(/[&<>"']/g, (sign) => IN_HTML[sign] as string),
      inUrl,
      inUrl.replaceAll('%20', '+'),
    ];
  });
  // The longest are replaced first. Otherwise a secret that contains another would stay partly visible.
  return unique(forms.filter(Boolean))
    .sort((a, b) => b.length - a.length)
    .reduce((rest, form) => rest.replaceAll(form, HIDDEN), text);
}

/** Returns a hash that is equal for equal values within one process, and meaningless outside it. */
export function fingerprint(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return createHash('sha256')
    .update(SALT + text)
    .digest('hex')
    .slice(0, 20);
}
