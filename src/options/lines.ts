import { badInput } from '../model/errors.js';
import { lineCounter, parseJson } from '../text/parse.js';
import { quoted } from '../text/words.js';

/** Splits the inputs that hold several lines or items. `linesOf` never throws, so it can also find secrets to mask. */

interface InputLine {
  text: string;
  /** Counts from 1. All items of an array have the number of the array's first line. */
  number: number;
}

const IN_QUOTES = String.raw`"(?:[^"\\\n]|\\.)*"|'(?:[^'\n]|'')*'`;
/** A quote inside a word, as in `it's`, opens nothing. */
const QUOTED = String.raw`(?<![^\s=,:([])(?:${IN_QUOTES})`;
const WHOLLY_QUOTED = new RegExp(`^(?:${IN_QUOTES})$`);
const ARRAY_OR_LINE = new RegExp(String.raw`^\[((?:${IN_QUOTES}|\[[^[\]\n]*\]|[^[\]"'])*)\]$|^.+`, 'gm');

/** Matches the YAML mark that starts a document or a list item. A dash alone means standard input. */
const YAML_MARK = /^(---$|-\s+(?![\s,]))/;

/** A value may hold `build #42`, so after other text only a `#` that stands alone starts a comment. */
const COMMENT_BESIDE_VALUES = /^#|\s#(?=\s|$)/;

const COMMENT = /(?:^|[\s,])#/;
/** A comma in braces belongs to a glob, such as `*.{yaml,yml}`. */
const COMMA = /,(?![^{}]{0,200}\})/;
const COMMA_OR_SPACE = /[\s,]/;

/**
 * Returns the lines of a text, or the items of a JSON or YAML list, without comments and outer quotes. `comment`
 * matches the start of a comment.
 */
export function linesOf(given: string, comment = COMMENT_BESIDE_VALUES): InputLine[] {
  const text = given
    .split(/\r\n?|[\n\u2028\u2029]/)
    .map((line) => (splitOutsideQuotes(line.trim(), comment)[0] as string).trim())
    .join('\n');
  const lines: InputLine[] = [];
  const lineAt = lineCounter(text);
  for (const { 0: line, 1: array, index } of text.matchAll(ARRAY_OR_LINE)) {
    const items = array === undefined ? [withoutQuotes(line.replace(YAML_MARK, ''))] : itemsOfArray(array);
    for (const item of items) if (item.trim()) lines.push({ text: item.trim(), number: lineAt(index) });
  }
  return lines;
}

function itemsOfArray(inside: string): string[] {
  return splitOutsideQuotes(inside, /\n|,(?![^{}\n]{0,200}\})/).flatMap((item) =>
    decodedItem(item.trim()).split(/[\r\n]/),
  );
}

function decodedItem(item: string): string {
  return (item.startsWith('"') ? parseJson<string>(item) : undefined) ?? withoutQuotes(item);
}

/** `separator` must have no capturing groups, and its flags are ignored. */
export function splitOutsideQuotes(text: string, separator: RegExp): string[] {
  const parts: string[] = [];
  let start = 0;
  for (const { 0: found, 1: quoted, index } of text.matchAll(new RegExp(`(${QUOTED})|${separator.source}`, 'g'))) {
    if (quoted) continue;
    parts.push(text.slice(start, index));
    start = index + found.length;
  }
  return [...parts, text.slice(start)];
}

/** Only a quote or a backslash can be escaped, so a Windows path stays as it is. */
export function withoutQuotes(text: string): string {
  if (!WHOLLY_QUOTED.test(text)) return text;
  const inside = text.slice(1, -1);
  return text.startsWith('"') ? inside.replace(/\\(["\\])/g, '$1') : inside.replaceAll("''", "'");
}

/** Splits lines into rules. A value may hold a comma, so a comma separates rules only if `startOfRule` follows it. */
export function rulesIn(lines: readonly string[], startOfRule: RegExp): string[] {
  const comma = new RegExp(String.raw`,(?=\s*(?:["']?(?:${startOfRule.source})|$))`);
  return lines
    .flatMap((line) => splitOutsideQuotes(line, comma))
    .map((rule) => withoutQuotes(rule.trim()))
    .filter(Boolean);
}

/** Splits a list input at commas and line breaks, and also at spaces unless an item may hold one. */
export function itemsOf(text: string, input: string, holdsSpaces = false): string[] {
  // The spaces of `${{ env.TAG }}` stay, so that an error quotes it whole.
  const separator = holdsSpaces || text.includes('${{') ? COMMA : COMMA_OR_SPACE;
  const items = linesOf(text, COMMENT)
    .flatMap((line) => splitOutsideQuotes(line.text, separator))
    .flatMap((part) => withoutQuotes(part.trim()).split(separator))
    .map((item) => item.trim())
    .filter(Boolean);
  const broken = items.find((item) => (holdsSpaces ? /^\[?["']|^[[\]]$/ : /["']|^\[[^\]]*$|^[^[]*\]$/).test(item));
  if (broken)
    throw badInput(
      `${input} has ${quoted(broken)}, with an unmatched quote or bracket.`,
      'Write each item on its own line without quotes, or write a whole JSON array.',
    );
  return items;
}
