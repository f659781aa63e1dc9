import { stripVTControlCharacters } from 'node:util';

/** Matches printable ASCII without a #. Nearly every line is like that, and needs no escaping. */
const PLAIN = /^[ -"$-~]*$/;
const LINE_BREAK = /\r\n|[\n\r\u0085\u2028\u2029]/;
// Matches control characters, and those that reorder the text around them.
const UNPRINTABLE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

/**
 * Splits text into lines that cannot move a cursor or hold a `##[command]`. GitHub also acts on a line that starts with
 * `::`, so the caller must print a visible prefix.
 */
export function safeLines(text: string): string[] {
  if (PLAIN.test(text)) return [text];
  return text.split(LINE_BREAK).map((line) =>
    stripVTControlCharacters(line)
      .replaceAll('\t', '    ')
      .replace(UNPRINTABLE, '')
      .replace(/##(?=\[|vso\[)/gi, '##\\'),
  );
}

export function safeLine(text: string): string {
  return safeLines(text).join(' ').trim();
}

/** Returns JSON that has the same value, and is harmless when printed to a terminal or a runner's log. */
export function safeJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, null, indent).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]|#(?=#(?:vso)?\[)/gi,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
