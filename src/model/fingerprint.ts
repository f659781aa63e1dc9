import { createHash, randomBytes } from 'node:crypto';

/** It is never stored, so a fingerprint in a recording cannot be tested against guesses. */
const SALT = randomBytes(16).toString('hex');

/** Returns a hash that is equal for equal values within one process, and meaningless outside it. */
export function fingerprint(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return createHash('sha256')
    .update(SALT + text)
    .digest('hex')
    .slice(0, 20);
}
