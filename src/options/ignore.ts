import type { Criteria } from '../judge/criteria.js';
import { DEPLOY_WARNINGS } from '../model/codes.js';
import { badInput } from '../model/errors.js';
import { quoted } from '../text/words.js';
import { oneOf } from './values.js';

/** Each item is `CODE` or `CODE=PART`. */
export function parseIgnore(items: readonly string[]): Criteria['ignored'] {
  return items.map((item) => {
    const [code = '', ...rest] = item.split('=');
    const part = rest.join('=').trim();
    if (rest.length && !part)
      throw badInput(
        `ignore has ${quoted(item)}, with nothing after the "=".`,
        `Name a part of the field or object, or write ${code} alone to ignore them all.`,
      );
    return { code: oneOf(DEPLOY_WARNINGS).read(code, 'ignore'), part };
  });
}
