import { existsSync } from 'node:fs';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { MIB, readText } from '../files/read.js';
import { badInput, type RunError } from '../model/errors.js';
import type { HttpHeaders, HttpRule, Wanted } from '../model/http.js';
import { type PathTest, pathTestOf } from '../model/jsonpath.js';
import { hiddenIn, withoutSecrets } from '../model/secrets.js';
import { unique } from '../text/words.js';
import { linesOf, rulesIn, splitOutsideQuotes, withoutQuotes } from './lines.js';

const EXAMPLE =
  'Write a line such as service/api:8080/version jsonpath={.commit}=3f2a9c1, or https://shop.example.com/version status=200 contains="build 42".';
const COUNTING = 'The line is not shown, since it may hold a secret. Its number leaves out comments and empty lines.';
const MAX_LINE = 4000;
const MOST_LINES = 100;

const SERVICE = /^(?:services?|svc)\/([a-z0-9][a-z0-9-]{0,62})(?::([a-z0-9-]{1,63}))?([/?].*)?$/i;
const VALUE = String.raw`"(?:[^"\\]|\\.)*"|'[^']*'|\S*`;
const PATH = String.raw`'\{[^']*\}'|"\{.*?\}"|\{[^{}]*\}|(?:[^\s={}]|==)+`;
const TEST = new RegExp(
  String.raw`^\s+(?:(status|contains)=(${VALUE})|jsonpath=(${PATH})(?:=(${VALUE}))?)(?=\s|$)`,
  'i',
);
/** A query may hold any character, and even other URLs: `?mirrors=https://a,https://b`. */
const OUTSIDE_QUERY = String.raw`(?<!\?[^\s"']*)`;
const ADDRESS = '(?:[Hh][Tt][Tt][Pp][Ss]?://|[Ss]ervices?/|svc/)';
const START_OF_RULE = new RegExp(`(?=${ADDRESS})${OUTSIDE_QUERY}`);
/** `https://a;https://b` and `/up,/down` were meant as two addresses. */
const UNCLEAR_LIST = new RegExp(String.raw`[;|]${START_OF_RULE.source}|^[^\s?,]*,(?:[\w-]+\.[a-z][\w.:-]*)?/`);
const CURL_HEADER = /^\s*(-H|--header)/;

/** These describe the connection or a body, so only the client can set them. */
const NOT_SETTABLE = /^(connection|content-length|keep-alive|proxy-authorization|te|transfer-encoding|upgrade|expect)$/;
/** Quotes are part of these values. */
const HAS_QUOTES = /^(if-(match|none-match|range)|sec-ch-.*)$/;

export function parseHttp(items: readonly string[]): HttpRule[] {
  const lines = items.flatMap((item, index) => {
    const place = `Line ${index + 1} of http`;
    return splitLine(item, place).map((text) => ({ text, place }));
  });
  if (lines.length > MOST_LINES)
    throw badInput(
      `http has more than the limit of ${MOST_LINES} lines.`,
      'Keep only the lines that show whether the deploy worked.',
    );
  const rules = lines.map(({ text, place }) => parseLine(text, place));
  // Lines that differ only in a hidden secret get a number. A hash would help to guess the secret.
  return rules.map((rule, index) => {
    const alike = rules.slice(0, index).filter(({ line }) => line === rule.line).length;
    return alike ? { ...rule, line: `${rule.line} (no. ${alike + 1})` } : rule;
  });
}

function splitLine(line: string, place: string): string[] {
  if (line.length > MAX_LINE) throw badInput(`${place} is longer than the limit of ${MAX_LINE} characters.`, EXAMPLE);
  if (splitOutsideQuotes(line, UNCLEAR_LIST).length > 1)
    throw badInput(
      `${place} may be one address or several.`,
      'Write each address on its own line. Within an address, write a comma as %2C, a semicolon as %3B and a bar as %7C. Quote a value to test for.',
    );
  return rulesIn([line], START_OF_RULE);
}

/** Errors never quote the line, because any part of an unreadable line may be a secret. */
function parseLine(line: string, place: string): HttpRule {
  const [first = ''] = line.split(/\s/);
  const address = withoutQuotes(first);
  if (/(^|\s)["']?[a-z]+:\/\/[^/?#\s]*@/i.test(line))
    throw badInput(`${place} has a user name or password in its URL.`, 'Put an Authorization line in http-headers.');
  const refusal = (why: string) => badInput(`${place} cannot be read: ${why}.`, `${EXAMPLE} ${COUNTING}`);
  const tests = line.slice(first.length);
  const [target, wanted] = [parseTarget(address, refusal), parseTests(tests, refusal)];
  const { shown, secrets } = hiddenIn(address);
  return { line: shown + withoutSecrets(tests, secrets), written: line, secrets, target, wanted };
}

type Refusal = (why: string) => RunError;

function parseTarget(address: string, refusal: Refusal): HttpRule['target'] {
  // The pattern needs a host. If a variable for the host is unset, URL would take the path's first part for the host.
  if (/^https?:\/\/[^/\\]/i.test(address) && URL.canParse(address)) return { url: new URL(address).href };
  const [, service, port, rest = '/'] = SERVICE.exec(address) ?? [];
  if (!service) throw refusal('it starts with neither service/NAME nor an http or https URL');
  const path = (rest.startsWith('/') ? rest : `/${rest}`).replace(/#.*/, '');
  // Such a path could leave the pod's proxy and reach other paths of the API.
  if (/\\|\/(\.|%2e){1,2}(\/|$)/i.test(path.replace(/\?.*/, '')) || /\p{Cc}/u.test(path))
    throw refusal('its path has a . or .. segment, a backslash or a control character');
  return { service: service.toLowerCase(), port, path };
}

function parseTests(text: string, refusal: Refusal): Wanted {
  const [statuses, contains, paths] = [[] as string[], [] as string[], [] as PathTest[]];
  for (let [rest, last] = [text, 'its address']; rest.trim(); ) {
    const [whole, name = 'jsonpath', plain, path, ofPath] = TEST.exec(rest) ?? [];
    if (!whole && CURL_HEADER.test(rest)) throw refusal('a header belongs in http-headers, as Name: value');
    if (!whole)
      throw refusal(`what follows ${last} is none of status=, contains= and jsonpath=. Quote a value with spaces`);
    last = `its ${name.toLowerCase()}=`;
    rest = rest.slice(whole.length);
    const given = plain ?? ofPath;
    const value = given && withoutQuotes(given);
    // An empty value would match any answer.
    if (value?.trim() === '') throw refusal(`${name}= has no value, as when a variable is unset`);
    if (path) {
      const test = pathTestOf(path, value);
      if (!test) throw refusal('what follows jsonpath= is not a JSONPath');
      paths.push(test);
    } else if (name.toLowerCase() === 'contains') contains.push(value as string);
    else if (/^[1-5](\d\d|xx)(,[1-5](\d\d|xx))*$/i.test(value as string))
      statuses.push(...(value as string).toLowerCase().split(','));
    else throw refusal('status= takes a code such as 401, a class such as 3xx, or several with commas');
  }
  return { statuses: statuses.length ? statuses : ['2xx'], contains, paths };
}

/** `input` is the lines, or the path of a file with them. No error quotes it, since any part may be a secret. */
export async function readHeaders(
  input: string | undefined,
  signal?: AbortSignal,
  rules: readonly HttpRule[] = [],
): Promise<HttpHeaders> {
  const text = input && isPath(input) ? await readText('http-headers', input, MIB, signal) : (input ?? '');
  const values: Record<string, string> = Object.create(null);
  for (const { number, name, value } of headerLines(text)) {
    const refusal = (why: string, fix: string) => badInput(`Line ${number} of http-headers ${why}.`, fix);
    if (!isHeader(name, value))
      throw refusal(
        'is not a header',
        'Write Name: value in ASCII, such as Authorization: Bearer TOKEN, or give the path of a file with such lines.',
      );
    if (!value || /^(bearer|basic|token)$/i.test(value))
      throw refusal('has no value', 'If it comes from a secret or a variable, check that it is set.');
    if (NOT_SETTABLE.test(name)) throw refusal(`sets ${name}, which belongs to the connection`, 'Take that line out.');
    values[name] = name in values ? `${values[name]}${name === 'cookie' ? ';' : ','} ${value}` : value;
  }
  return { values, secrets: [...headerSecrets(text), ...rules.flatMap((rule) => rule.secrets)] };
}

function isPath(input: string): boolean {
  return !/[\r\n]/.test(input) && existsSync(input);
}

/** Returns each header's value, and parts of it such as a token or a cookie. The longest come first. */
export function headerSecrets(text: string): string[] {
  const secrets = headerLines(text).flatMap(({ name, value, line }) => {
    if (!name) return line;
    // The Host header is the site's name, which findings have to show.
    if (name === 'host') return [];
    const cookies = name === 'cookie' ? value.split(';').map((each) => each.slice(each.indexOf('=') + 1).trim()) : [];
    return [value, /^\w+ +(\S+)$/.exec(value)?.[1] ?? '', ...cookies];
  });
  return unique(secrets.filter((each) => each.length > 3)).sort((a, b) => b.length - a.length);
}

function headerLines(text: string) {
  return linesOf(text).map(({ text: line, number }) => {
    const [, written = '', given = ''] = /^([^:]*):(.*)$/s.exec(line) ?? [];
    const name = withoutQuotes(written.trim()).toLowerCase();
    return { number, line, name, value: HAS_QUOTES.test(name) ? given.trim() : withoutQuotes(given.trim()) };
  });
}

function isHeader(name: string, value: string): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    return true;
  } catch {
    return false;
  }
}
