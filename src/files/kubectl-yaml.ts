import {
  boolYaml11Tag,
  defineMappingTag,
  defineScalarTag,
  defineSequenceTag,
  FAILSAFE_SCHEMA,
  mapTag,
  NOT_RESOLVED,
  nullCoreTag,
  type Schema,
} from 'js-yaml';
import { type AnyMap, isMap } from '../text/parse.js';

// Reads YAML as kubectl does. Its parser follows neither YAML 1.1 nor 1.2, and accepts forms of quotes and brackets
// that no parser on npm accepts. So values get a schema of their own, and odd forms are rewritten before parsing.

const STANDARD = 'tag:yaml.org,2002:';
const FOR_READING = { identify: () => false };
const FOR_ANY_TAG = { ...FOR_READING, matchByTagPrefix: true };
const INTEGER = /^([-+]?)(0x[\da-f]+|0b[01]+|0o?[0-7]+)$/i;
const DECIMAL = /^[-+]?(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?$/i;

/** `0644` is octal, and `1_000` a number. `1:30`, a date and a number that is too large are text. */
function numberOf(source: string): number | typeof NOT_RESOLVED {
  if (source.startsWith('.') && /\D_|_(\D|$)/.test(source)) return NOT_RESOLVED;
  const plain = source.replaceAll('_', '');
  const [, sign, digits] = INTEGER.exec(plain) ?? [];
  if (digits) {
    const size = BigInt(digits.replace(/^0(?=\d)/, '0o'));
    if (size < (sign ? 2n ** 63n + BigInt(sign === '-') : 2n ** 64n)) return Number(sign === '-' ? -size : size);
  }
  return DECIMAL.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) + 0 : NOT_RESOLVED;
}

const SCALARS = [
  nullCoreTag,
  boolYaml11Tag,
  defineScalarTag(`${STANDARD}float`, {
    ...FOR_READING,
    implicit: true,
    implicitFirstChars: [...'+-.0123456789'],
    resolve: numberOf,
  }),
  defineScalarTag(`${STANDARD}int`, { ...FOR_READING, resolve: numberOf }),
  defineScalarTag(`${STANDARD}binary`, {
    ...FOR_READING,
    resolve: (source) => Buffer.from(source, 'base64').toString(),
  }),
];

/** Returns a schema for parsing one text. Its merge keys (`<<`) may copy `mostMergedKeys` keys in total. */
export function kubectlSchema(mostMergedKeys: number): Schema {
  let mergedKeys = 0;
  // Unlike in standard YAML, the keys that `<<` merges in replace those written before it.
  const addPair = (mapping: AnyMap, key: unknown, value: unknown): string => {
    if (key !== '<<' || typeof value !== 'object' || value === null) return mapTag.addPair(mapping, key, value);
    for (const source of [value].flat().reverse()) {
      if (!isMap(source)) return 'only maps can be merged';
      const entries = Object.entries(source);
      mergedKeys += entries.length + 1;
      if (mergedKeys > mostMergedKeys) return `merge keys exceeded maxTotalMergeKeys (${mostMergedKeys})`;
      for (const [name, merged] of entries) mapTag.addPair(mapping, name, merged);
    }
    return '';
  };
  const mapping = { create: (): AnyMap => ({}), addPair, has: mapTag.has, keys: mapTag.keys, get: mapTag.get };
  return FAILSAFE_SCHEMA.withTags(
    ...SCALARS,
    defineMappingTag(mapTag.tagName, { ...FOR_READING, ...mapping }),
    // Any other tag is passed over.
    defineScalarTag('', { ...FOR_ANY_TAG, resolve: (source) => source }),
    defineMappingTag('', { ...FOR_ANY_TAG, ...mapping }),
    defineSequenceTag('', {
      ...FOR_ANY_TAG,
      create: (): unknown[] => [],
      addItem: (items, item) => void items.push(item),
    }),
  );
}

/** js-yaml accepts these, but reads other values than kubectl: `[a:]`, and an empty line after a `\`. */
export const MAY_BE_MISREAD = /:[,\]}]|\\\r?\n[ \t]*\r?\n/;

/** A hostile file must not grow without end as its lines are indented. */
const MOST_ADDED_SPACES = 64_000_000;

const DOCUMENT_MARK = /(---|\.\.\.)(?=[\s#]|$)/y;
const SPACE = /[ \t]+/y;
const ENTRY_MARK = /[-?:](?=[ \t\n]|$)/y;
const TAG_OR_ANCHOR = /![^ \t\n]*|&[^ \t\n,[\]{}]+/y;
const ALIAS = /\*[^ \t\n,:[\]{}]+(:[^ \t\n,[\]{}]+)?/y;
const BLOCK_HEADER = /[|>][-+\d]*/y;
const KEY_END = /[ \t]*:(?=[ \t\n]|$)/y;
const BLOCK_PLAIN_END = /:(?=[ \t\n]|$)|[ \t]#|\n|$/g;
const FLOW_PLAIN_END = /:(?=[ \t\n]|$)|[ \t\n]#|[,[\]{}]|$/g;
const LINE_END = /\n|$/g;
const NOT_SPACE = /[^ ]|$/g;

/** Rewrites the text as YAML 1.2, keeping its line numbers. What kubectl refuses is left for the parser to explain. */
export function standardize(text: string): string {
  return new Rewriter(text.replace(/\r\n?/g, '\n')).rewrite();
}

class Rewriter {
  private at = 0;
  private readonly written: string[] = [];
  private copiedUpTo = 0;
  private addedSpaces = 0;
  /** This is the column of the key or dash whose value comes next. */
  private parent = -1;

  constructor(private readonly text: string) {}

  rewrite(): string {
    while (this.at < this.text.length) this.line();
    return this.written.join('') + this.text.slice(this.copiedUpTo);
  }

  private line(): void {
    const start = this.at;
    if (this.take(DOCUMENT_MARK)) this.parent = -1;
    else this.at = this.find(NOT_SPACE);
    let node = this.at;
    for (;;) {
      const next = this.text[this.at];
      if (next === undefined || next === '\n' || next === '#') break;
      if (this.space() || this.take(TAG_OR_ANCHOR)) continue;
      if (this.take(ENTRY_MARK)) {
        this.parent = this.at - 1 - start;
      } else if (next === '|' || next === '>') {
        if (this.at - start === this.parent) this.insert(' ');
        this.take(BLOCK_HEADER);
        this.restOfScalar();
        return;
      } else {
        const isPlain = !'"\'[{*'.includes(next);
        if (isPlain) this.at = this.find(BLOCK_PLAIN_END);
        else this.flowNode();
        if (!this.take(KEY_END)) {
          if (!isPlain) break;
          this.restOfScalar();
          return;
        }
        this.parent = node - start;
      }
      this.space();
      node = this.at;
    }
    this.endLine();
  }

  /** Skips the lines that are indented under a scalar, in which a quote or a bracket is only text. */
  private restOfScalar(): void {
    this.endLine();
    while (this.at < this.text.length) {
      const first = this.find(NOT_SPACE);
      if (this.text[first] !== '\n' && first - this.at <= Math.max(this.parent, 0)) return;
      this.at = this.find(LINE_END) + 1;
    }
  }

  private endLine(): void {
    this.separateComment();
    this.at = this.find(LINE_END) + 1;
  }

  /** Moves past an alias, a quoted string, or a pair of brackets with its content. */
  private flowNode(): void {
    let depth = 0;
    let previous = '';
    do {
      const next = this.text[this.at] as string;
      if (next === '"' || next === "'") {
        this.quoted(next);
      } else if ('[{]},'.includes(next) || (next === ':' && /["'\]}]/.test(previous))) {
        depth += '[{'.includes(next) ? 1 : ']}'.includes(next) ? -1 : 0;
        this.at++;
      } else if (next === '\n') {
        this.indentNextLine();
      } else if (next === '#') {
        this.separateComment();
        this.at = this.find(LINE_END);
      } else if (this.take(ALIAS)) {
        if (this.text[this.at] === ':') this.insert(' ');
      } else if (!this.space() && !this.take(TAG_OR_ANCHOR) && !this.take(ENTRY_MARK)) {
        this.plainInBrackets();
      }
      if (!' \t\n#'.includes(next)) previous = next;
    } while (depth > 0 && this.at < this.text.length);
  }

  private plainInBrackets(): void {
    const end = Math.max(this.find(FLOW_PLAIN_END), this.at + 1);
    const scalar = this.text.slice(this.at, end);
    const needsQuotes = scalar === '-' || scalar.endsWith(':');
    if (needsQuotes) this.insert("'");
    while (this.at < end) {
      if (this.text[this.at] === '\n') this.indentNextLine();
      else if (this.text[this.at++] === "'" && needsQuotes) this.insert("'");
    }
    if (needsQuotes) this.insert("'");
  }

  private quoted(quote: string): void {
    this.at++;
    while (this.at < this.text.length) {
      const next = this.text[this.at];
      if (next === '\n') this.indentNextLine();
      else if (next === '\\' && quote === '"') this.escape();
      else if (next === "'" && quote === "'" && this.text[this.at + 1] === "'") this.at += 2;
      else if (this.text[this.at++] === quote) return;
    }
  }

  private escape(): void {
    const escaped = this.text[this.at + 1];
    if (escaped === "'") {
      this.replace(2, "'");
    } else if (escaped !== '\n') {
      this.at += 2;
    } else {
      this.at++;
      // Each empty line that follows stands for a line break.
      for (this.indentNextLine(); this.take(/[ \t]*(?=\n)/y); this.indentNextLine()) this.insert('\\n\\');
    }
  }

  /** kubectl does not mind how a line in quotes or brackets is indented. js-yaml wants two columns after a tag. */
  private indentNextLine(): void {
    this.at++;
    const missing = this.parent + 2 - (this.find(NOT_SPACE) - this.at);
    if (missing <= 0 || this.addedSpaces > MOST_ADDED_SPACES || this.sees(DOCUMENT_MARK)) return;
    this.addedSpaces += missing;
    this.insert(' '.repeat(missing));
  }

  /** Skips white space between tokens. Tabs become spaces, because js-yaml may take them for indentation. */
  private space(): boolean {
    const start = this.at;
    if (!this.take(SPACE)) return false;
    const space = this.text.slice(start, this.at);
    if (space.includes('\t') && this.followsText(start)) {
      this.at = start;
      this.replace(space.length, ' '.repeat(space.length));
    }
    return true;
  }

  private separateComment(): void {
    if (this.text[this.at] === '#' && this.followsText(this.at)) this.insert(' ');
  }

  private followsText(offset: number): boolean {
    return !' \t\n'.includes(this.text[offset - 1] ?? '\n');
  }

  private sees(token: RegExp): boolean {
    token.lastIndex = this.at;
    return token.test(this.text);
  }

  private take(token: RegExp): boolean {
    const isNext = this.sees(token);
    if (isNext) this.at = token.lastIndex;
    return isNext;
  }

  private find(end: RegExp): number {
    end.lastIndex = this.at;
    return end.exec(this.text)?.index ?? this.text.length;
  }

  private insert(addition: string): void {
    this.replace(0, addition);
  }

  private replace(length: number, replacement: string): void {
    this.written.push(this.text.slice(this.copiedUpTo, this.at), replacement);
    this.at += length;
    this.copiedUpTo = this.at;
  }
}
