import { unique } from '../../text/words.js';
import type { Template } from '../objects.js';
import { hiddenIn } from '../secrets.js';
import { type Fields, PRESENT } from './fields.js';

/** A value is undefined on the side that lacks the field. */
export interface Difference {
  field: string;
  from: string | undefined;
  to: string | undefined;
}

const QUANTITY_FIELD = /(^|\.)(limits|requests|overhead)\.|\.(sizeLimit|divisor)$/;
/** The API server drops a `false` or a `0` in these. In any other field it is a setting. */
const ZERO_IS_UNSET =
  /(^|\.)(hostNetwork|hostPID|hostIPC|stdin|stdinOnce|tty|readOnly|initialDelaySeconds|hostPort|partition|divisor)$/;

export const RESTART = 'annotations[kubectl.kubernetes.io/restartedAt]';
const QUANTITY = /^([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d+)|([KMGTPE])i|([numkMGTPE]))?$/;
const EXPONENTS: Record<string, number> = { n: -9, u: -6, m: -3, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 };

function meaningOf(field: string, value = ''): string {
  if ((value === 'false' || value === '0') && ZERO_IS_UNSET.test(field)) return '';
  // Older recordings hold the values of a probe's query.
  if (field.endsWith('.httpGet.path')) return hiddenIn(value).shown;
  return QUANTITY_FIELD.test(field) ? canonicalQuantity(value) : value;
}

/** Lists how two templates differ in meaning. A list item that one side lacks is a single difference. */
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

/** Whether they are the same but for `kubectl rollout restart`. */
export function sameButForRestart(a: Template | undefined, b: Template | undefined): boolean {
  if (!a?.fields || !b?.fields) return sameTemplate(a, b);
  return differences(a.fields, b.fields).every(({ field }) => field === RESTART);
}

/** Gives equal amounts the same spelling, such as `1Gi` and `1073741824`, or `0.5` and `500m`. Other text is kept. */
export function canonicalQuantity(text: string): string {
  const [, digits, exponent, binary, decimal = ''] = QUANTITY.exec(text.trim()) ?? [];
  if (digits === undefined) return text;
  const thousandths = Number(`${digits}e${Number(exponent ?? EXPONENTS[decimal] ?? 0) + 3}`);
  // The API rounds up to a thousandth.
  return `${Math.ceil(thousandths * (binary ? 1024 ** ('KMGTPE'.indexOf(binary) + 1) : 1))}m`;
}
