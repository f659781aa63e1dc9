import { clip, quoted } from '../../text/words.js';

/** `containers[api].env[MODE].value` reads better without its last part. */
export function fieldName(field: string): string {
  return clip(field.replace(/\]\.value$/, ']'), 200);
}

export function shownValue(value: string): string {
  return /^[\w./:@=+-]{1,100}$/.test(value) ? value : quoted(value);
}
