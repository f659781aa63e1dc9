import { count } from '../../text/words.js';

/** GitHub drops a summary of over 1 MiB whole. The shares add up to less. */
export const BYTES = { table: 200_000, failures: 650_000, notes: 50_000, log: 100_000 };

/** As many of the first items as fit. */
export function fitting<T>(items: readonly T[], bytes: number, textOf: (item: T) => string): T[] {
  let left = bytes;
  const end = items.findIndex((item) => {
    left -= Buffer.byteLength(textOf(item)) + 60;
    return left < 0;
  });
  return end < 0 ? [...items] : items.slice(0, end);
}

export function leftOut(amount: number, noun: string): string {
  return amount > 0
    ? `\n\n<p><em>Left out: ${count(amount, `more ${noun}`)}. The JSON report has them all.</em></p>`
    : '';
}
