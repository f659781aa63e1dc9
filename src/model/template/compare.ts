import { unique } from '../../text/words.js';
import type { Template } from '../objects.js';
import { type Fields, PRESENT } from './fields.js';
import { canonicalQuantity } from './quantity.js';

/** A value is undefined on the side that lacks the field. */
export interface Difference {
  field: string;
  from: string | undefined;
  to: string | undefined;
}

const QUANTITY = /(^|\.)(limits|requests|overhead)\.|\.(sizeLimit|divisor)$/;
/** The API server drops a `false` or a `0` in these. In any other field it is a setting. */
const ZERO_IS_UNSET =
  /(^|\.)(hostNetwork|hostPID|hostIPC|stdin|stdinOnce|tty|readOnly|initialDelaySeconds|hostPort|partition|divisor)$/;

function meaningOf(field: string, value = ''): string {
  if ((value === 'false' || value === '0') && ZERO_IS_UNSET.test(field)) return '';
  return QUANTITY.test(field) ? canonicalQuantity(value) : value;
}

/** How two templates differ in meaning. An item that one side lacks is one difference, whatever it holds. */
export function differences(
  from: Fields,
  to: Fields,
  fields = unique([...Object.keys(to), ...Object.keys(from)]),
): Difference[] {
  const found: Difference[] = [];
  let lacking: string | undefined;
  for (const field of fields) {
    const [a, b] = [from[field], to[field]];
    if (a === b || (lacking && field.startsWith(lacking)) || meaningOf(field, a) === meaningOf(field, b)) continue;
    if (a === PRESENT || b === PRESENT) lacking = `${field}.`;
    found.push({ field, from: a, to: b });
  }
  return found;
}

export function sameTemplate(a: Template | undefined, b: Template | undefined): boolean {
  if (!a || !b) return false;
  // The order of keys, which the hash depends on, is not the same in a ControllerRevision.
  return (
    a.hash === b.hash || (a.fields !== undefined && b.fields !== undefined && !differences(a.fields, b.fields).length)
  );
}

export const RESTART = 'annotations[kubectl.kubernetes.io/restartedAt]';

/** Whether they are the same but for `kubectl rollout restart`. */
export function sameButForRestart(a: Template | undefined, b: Template | undefined): boolean {
  if (!a?.fields || !b?.fields) return sameTemplate(a, b);
  return differences(a.fields, b.fields).every(({ field }) => field === RESTART);
}
