/** These helpers read input that may be malformed, such as a user's file or a server's reply. None of them throws. */

export type AnyMap = Record<string, unknown>;

/** Returns what `read` returns, or `fallback` if it throws. */
export function orElse<T, Fallback>(fallback: Fallback, read: () => T): T | Fallback {
  try {
    return read();
  } catch {
    return fallback;
  }
}

/** Returns undefined if the text is not JSON. The parser's message is dropped, because it may quote a secret. */
export function parseJson<T = unknown>(text: string): T | undefined {
  return orElse(undefined, () => JSON.parse(text));
}

export function isMap(value: unknown): value is AnyMap {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function asMap(value: unknown): AnyMap {
  return isMap(value) ? value : {};
}

export function asList(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

export function asMaps(value: unknown): AnyMap[] {
  return asList(value).filter(isMap);
}

/** Returns a function from an offset in the text to its line, counted from 1. The offsets must not fall. */
export function lineCounter(text: string): (offset: number) => number {
  let [line, scanned] = [1, 0];
  return (offset) => {
    for (; scanned < offset; scanned++) if (text[scanned] === '\n') line++;
    return line;
  };
}
