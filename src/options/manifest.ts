import { EVENT_ID, type Event, getScalarValue, parseEvents, SCALAR_STYLE, type ScalarEvent } from 'js-yaml';
import { MIB, readText, tooLarge } from '../files/read.js';
import { MAX_DEPTH, positionOf, reasonOf } from '../files/yaml.js';
import { badInput } from '../model/errors.js';
import { DIGEST, TAG, type Version } from '../model/image.js';
import { isMap, lineCounter } from '../text/parse.js';
import { quoted, unquoted } from '../text/words.js';
import { Repeated } from './values.js';

/** The report's `details` uses these keys itself. */
const RESERVED = ['_missing_components', '_missing_workloads'];

const MAX_MANIFEST_BYTES = MIB;
const FORMS = 'Write it as JSON ({"api": "v2"}), a YAML map (api: v2) or name=value lines (api=v2).';

/** A part is one value of an input. `what` is its name in error messages. */
interface Part {
  given: unknown;
  what: string;
}

export function parseManifest(given: unknown, what: string): Map<string, Version> {
  return versionsIn(partsOf(given, what), what);
}

export async function readManifestFiles(paths: readonly string[], signal: AbortSignal): Promise<Map<string, Version>> {
  const parts: Part[] = [];
  for (const path of paths) {
    const given = await readText('manifest-file', path, MAX_MANIFEST_BYTES, signal);
    parts.push({ given, what: `manifest-file ${quoted(path)}` });
  }
  return versionsIn(parts, 'manifest-file');
}

export function parseAliases(given: unknown): Map<string, string> {
  const parts = given === undefined ? [] : partsOf(given, 'component-aliases');
  const pairs = merged(parts, 'component-aliases', (part) => readNameMap(part.given, part.what));
  return new Map(pairs.map(({ name, value }) => [name, value]));
}

function partsOf(given: unknown, input: string): Part[] {
  if (!(given instanceof Repeated)) return [{ given, what: input }];
  return given.values.map((value, index) => ({ given: value, what: `--${input} number ${index + 1}` }));
}

function merged(parts: readonly Part[], input: string, pairsOf: (part: Part) => NamedValue[]): NamedValue[] {
  const pairs = parts.flatMap((part) => pairsOf(part).map((pair) => ({ ...pair, place: ` in ${part.what}` })));
  return withoutRepeats(pairs, input);
}

function versionsIn(parts: readonly Part[], input: string): Map<string, Version> {
  return new Map(merged(parts, input, manifestPairs).map((pair) => [pair.name, parseVersion(pair, input)]));
}

/** Each part is checked by itself, so that an error can give its line. An empty part may be an unset variable. */
function manifestPairs({ given, what }: Part): NamedValue[] {
  refuseOtherInput(given, what);
  const pairs = readNameMap(given, what);
  if (!pairs.length)
    throw badInput(
      `${what} is empty, so there is nothing to verify.`,
      'Name at least one component and its version, such as {"api": "v2"}.',
    );
  const reserved = pairs.find(({ name }) => RESERVED.includes(name));
  if (reserved)
    throw badInput(`${what} uses the reserved name ${reserved.name}${reserved.place}.`, 'Choose another name.');
  for (const pair of pairs) parseVersion(pair, what);
  return pairs;
}

/** Catches Kubernetes YAML, a path or a bare tag, which people often take a "manifest" to be. */
function refuseOtherInput(given: unknown, what: string): void {
  if (typeof given !== 'string') return;
  if (/(^|[{,])\s{0,8}["']?apiVersion["']?\s*:/m.test(given) && /(^|[{,])\s{0,8}["']?kind["']?\s*:/m.test(given))
    throw badInput(
      `${what} holds Kubernetes objects, and not a map of components to versions.`,
      'Give the path of that YAML in the input rendered (-f).',
    );
  const word = given.trim();
  if (/^\S+\.(json|ya?ml|txt|env)$/.test(word) && !/[=:]/.test(word))
    throw badInput(
      `${what} is ${quoted(word)}, which looks like a path.`,
      'For Kubernetes YAML, use rendered. For a file of components and versions, use manifest-file.',
    );
  if (TAG.test(word))
    throw badInput(
      `${what} is ${quoted(word)}, which looks like a bare tag.`,
      `Give it in the input tag, or name its component: api=${word}.`,
    );
}

function parseVersion({ name, value, place }: NamedValue, what: string): Version {
  const bare = value.replace(/^@/, '');
  if (DIGEST.test(bare)) return { digest: bare };
  const [tag = '', digest, more] = value.split('@');
  if (TAG.test(tag) && more === undefined && (digest === undefined || DIGEST.test(digest))) return { tag, digest };
  throw badInput(
    `${what} gives ${quoted(name)}${place} the version ${quoted(value)}, which cannot be a tag or a digest.`,
    fixFor(value),
  );
}

function fixFor(value: string): string {
  if (value.includes('$')) return 'It looks like a variable that was not expanded.';
  if (/sha\d+:/i.test(value))
    return 'A digest is sha256: and 64 hexadecimal digits in lower case, alone or as tag@sha256:….';
  if (/[/:]/.test(value)) return 'Give only the tag, without the name of the image.';
  return 'A tag is up to 128 letters, digits, dots, dashes and underscores, and does not start with a dot or a dash.';
}

interface NamedValue {
  name: string;
  /** This is the value as it was typed. A null is empty. */
  value: string;
  /** This reads like " at line 3". It is empty if the input was an object. */
  place: string;
}

/** Reads a flat map of text from an object, JSON, YAML or `name=value` lines. */
function readNameMap(given: unknown, what: string): NamedValue[] {
  if (typeof given === 'string' && Buffer.byteLength(given) > MAX_MANIFEST_BYTES)
    throw tooLarge(what, MAX_MANIFEST_BYTES);
  const pairs = typeof given === 'string' ? pairsInText(given, what) : pairsInObject(given, what);
  for (const { name, value, place } of pairs) {
    if (!/^[^\s\p{C}]+$/u.test(name))
      throw badInput(`${what} has the name ${quoted(name)}${place}, which is empty or holds white space.`, FORMS);
    if (!value)
      throw badInput(
        `${what} has no value for ${quoted(name)}${place}.`,
        'If it comes from a workflow expression or a variable, check that it has a value.',
      );
  }
  return withoutRepeats(pairs, what);
}

/** Refuses a name that has two values. */
function withoutRepeats(all: readonly NamedValue[], what: string): NamedValue[] {
  const pairs = new Map<string, NamedValue>();
  for (const pair of all) {
    const { name, value, place } = pair;
    const first = pairs.get(name) ?? pair;
    if (first.value !== value) {
      throw badInput(
        `${what} gives ${quoted(name)} twice: as ${quoted(first.value)}${first.place} and as ${quoted(value)}${place}.`,
        'Keep one of them.',
      );
    }
    pairs.set(name, first);
  }
  return [...pairs.values()];
}

function nested(what: string, name: string, place: string) {
  return badInput(
    `${what} has a nested value for ${quoted(name)}${place}.`,
    `Each name takes one piece of text. ${FORMS}`,
  );
}

function pairsInObject(given: unknown, what: string): NamedValue[] {
  if (!isMap(given)) throw badInput(`${what} is neither an object nor text.`, FORMS);
  return (given instanceof Map ? [...given] : Object.entries(given)).map(([name, value]) => {
    if (typeof value === 'object' && value !== null) throw nested(what, name, '');
    if (typeof value === 'number' && !Number.isSafeInteger(value)) {
      throw badInput(
        `${what} has the number ${value} for ${quoted(name)}, and a number cannot tell 1.1 from 1.10.`,
        'Pass it as a string.',
      );
    }
    return { name: String(name).trim(), value: String(value ?? '').trim(), place: '' };
  });
}

function pairsInText(given: string, what: string): NamedValue[] {
  const text = given.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
  const lines = text.split('\n').map((line) => line.replace(/(^|\s)#.*/, '').trim());
  const first = lines.find(Boolean);
  if (first === undefined) return [];
  return /^[^\s:={[]*\s*=/.test(first) ? pairsInLines(lines, what) : pairsInYaml(withoutJsonComments(text), what);
}

function withoutJsonComments(text: string): string {
  return text.includes('{') ? text.replace(/(^|[ \t,{])\/\/[^\n]*/gm, '$1') : text;
}

function pairsInLines(lines: string[], what: string): NamedValue[] {
  return lines.flatMap((line, index) =>
    line
      .split(',')
      .filter((part) => part.trim())
      .map((part) => {
        const place = ` at line ${index + 1}`;
        const equals = part.indexOf('=');
        if (equals < 0) throw badInput(`${what} has ${quoted(part.trim())}${place}, which is not name=value.`, FORMS);
        return { name: unquoted(part.slice(0, equals).trim()), value: unquoted(part.slice(equals + 1).trim()), place };
      }),
  );
}

/** Works on the parser's events, which keep `1.10` as typed, keep repeated keys, and know their place. */
function pairsInYaml(text: string, what: string): NamedValue[] {
  const events = eventsOf(text, what);
  const lineAt = lineCounter(text);
  const anchors = new Map<string, string>();
  const textOf = (event: ScalarEvent) => {
    const value = getScalarValue(text, event).trim();
    if (event.anchorStart >= 0) anchors.set(text.slice(event.anchorStart, event.anchorEnd), value);
    return value;
  };

  const pairs: NamedValue[] = [];
  let inMap = false;
  let key: NamedValue | undefined;
  for (const event of events) {
    if (event.type === EVENT_ID.DOCUMENT) continue;
    if (event.type === EVENT_ID.POP || (!inMap && event.type === EVENT_ID.MAPPING)) {
      inMap = event.type === EVENT_ID.MAPPING;
    } else if (key) {
      if (event.type === EVENT_ID.ALIAS) key.value = anchors.get(text.slice(event.anchorStart, event.anchorEnd)) ?? '';
      else if (event.type === EVENT_ID.SCALAR) key.value = textOf(event);
      else throw nested(what, key.name, key.place);
      if (
        event.type === EVENT_ID.SCALAR &&
        event.style === SCALAR_STYLE.PLAIN &&
        /^(~|null|Null|NULL)$/.test(key.value)
      )
        key.value = '';
      pairs.push(key);
      key = undefined;
    } else if (inMap && event.type === EVENT_ID.SCALAR) {
      key = { name: textOf(event), value: '', place: ` at line ${lineAt(event.valueStart)}` };
    } else if (event.type !== EVENT_ID.SCALAR || textOf(event)) {
      throw badInput(`${what} is not a map of names to values: ${quoted(text.trim())}.`, FORMS);
    }
  }
  return pairs;
}

function eventsOf(text: string, what: string): Event[] {
  try {
    // JSON may be indented with tabs, and YAML may not.
    return parseEvents(text.trimStart().startsWith('{') ? text.replaceAll('\t', ' ') : text, { maxDepth: MAX_DEPTH });
  } catch (error) {
    throw badInput(`${what} is not valid JSON or YAML${positionOf(error)}: ${reasonOf(error)}.`, FORMS);
  }
}
