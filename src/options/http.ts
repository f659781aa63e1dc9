import { existsSync } from 'node:fs';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { MIB, readText } from '../files/read.js';
import { badInput, type RunError } from '../model/errors.js';
import type { HttpHeaders, HttpRule, Wanted } from '../model/http.js';
import type { PathTest } from '../model/jsonpath.js';
import { quoted, unique } from '../text/words.js';
import { pathTestOf } from './path-test.js';

const EXAMPLE =
  'Write a line such as service/api:8080/version jsonpath={.commit}=3f2a9c1, or https://shop.example.com/version status=200 contains="build 42".';
const MAX_LINE = 4000;
const MOST_LINES = 100;

const SERVICE = /^(?:services?|svc)\/([a-z0-9][a-z0-9-]{0,62})(?::([a-z0-9-]{1,63}))?([/?].*)?$/i;
const VALUE = String.raw`"(?:[^"\\]|\\.)*"|'[^']*'|\S*`;
const PATH = String.raw`'\{[^']*\}'|"\{.*?\}"|\{[^{}]*\}|(?:[^\s={}]|==)+`;
const TEST = new RegExp(
  String.raw`^\s+(?:(status|contains)=(${VALUE})|jsonpath=(${PATH})(?:=(${VALUE}))?)(?=\s|$)`,
  'i',
);

/** These describe the connection or a body, so only the client can set them. */
const NOT_SETTABLE = /^(connection|content-length|keep-alive|proxy-authorization|te|transfer-encoding|upgrade|expect)$/;

export function parseHttp(items: readonly string[]): HttpRule[] {
  const lines = items.filter((item) => !item.startsWith('#'));
  if (lines.length > MOST_LINES)
    throw badInput(`http has more than the limit of ${MOST_LINES} lines.`, 'Keep those that prove the deploy.');
  return lines.map(parseLine);
}

function parseLine(line: string): HttpRule {
  if (line.length > MAX_LINE)
    throw badInput(`http has a line longer than the limit of ${MAX_LINE} characters.`, EXAMPLE);
  const [address = ''] = line.split(/\s/);
  if (/(^|\s)[a-z]+:\/\/[^/?#\s]*@/i.test(line))
    throw badInput('http has a URL with a user name or password in it.', 'Put an Authorization line in http-headers.');
  const refusal = (why: string) => badInput(`http has ${quoted(line)}, which cannot be read: ${why}.`, EXAMPLE);
  return { line, target: parseTarget(address, refusal), wanted: parseTests(line.slice(address.length), refusal) };
}

type Refusal = (why: string) => RunError;

function parseTarget(address: string, refusal: Refusal): HttpRule['target'] {
  // Without the second test, an unset variable in place of the host would make one of the path.
  if (/^https?:\/\/[^/\\]/i.test(address) && URL.canParse(address)) return { url: new URL(address).href };
  const [, service, port, rest = '/'] = SERVICE.exec(address) ?? [];
  if (!service) throw refusal('it starts with neither service/NAME nor an http or https URL');
  const path = (rest.startsWith('/') ? rest : `/${rest}`).replace(/#.*/, '');
  // It would climb out of the pod's proxy, to other paths of the API.
  if (/\\|\/(\.|%2e){1,2}(\/|$)/i.test(path.replace(/\?.*/, '')) || /\p{Cc}/u.test(path))
    throw refusal('its path has a . or .. segment, a backslash or a control character');
  return { service: service.toLowerCase(), port, path };
}

function parseTests(text: string, refusal: Refusal): Wanted {
  const [statuses, contains, paths] = [[] as string[], [] as string[], [] as PathTest[]];
  for (let rest = text; rest.trim(); ) {
    const [whole, name = 'jsonpath', plain, path, ofPath] = TEST.exec(rest) ?? [];
    if (!whole) throw refusal(`${quoted(rest.trim())} is none of status=, contains= and jsonpath=`);
    rest = rest.slice(whole.length);
    const value = plainValue(plain ?? ofPath);
    // An empty one would hold for any answer.
    if (value?.trim() === '') throw refusal(`${name}= has no value, as when a variable is unset`);
    if (path) {
      const test = pathTestOf(path, value);
      if (!test) throw refusal(`${quoted(path)} is not a JSONPath`);
      paths.push(test);
    } else if (name.toLowerCase() === 'contains') contains.push(value as string);
    else if (/^[1-5](\d\d|xx)(,[1-5](\d\d|xx))*$/i.test(value as string))
      statuses.push(...(value as string).toLowerCase().split(','));
    else throw refusal('status= takes a code such as 401, a class such as 3xx, or several with commas');
  }
  return { statuses: statuses.length ? statuses : ['2xx'], contains, paths };
}

function plainValue(written: string | undefined): string | undefined {
  if (written && /^"(?:[^"\\]|\\.)*"$/.test(written)) return written.slice(1, -1).replace(/\\(["\\])/g, '$1');
  return written && /^'[^']*'$/.test(written) ? written.slice(1, -1) : written;
}

/** `input` is the lines, or the path of a file with them. No error quotes it, since any part may be a secret. */
export async function readHeaders(input: string | undefined, signal?: AbortSignal): Promise<HttpHeaders> {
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
      throw refusal('has no value', 'If it comes from a secret or a variable, that is unset.');
    if (NOT_SETTABLE.test(name)) throw refusal(`sets ${name}, which belongs to the connection`, 'Take that line out.');
    values[name] = name in values ? `${values[name]}${name === 'cookie' ? ';' : ','} ${value}` : value;
  }
  return { values, secrets: headerSecrets(text) };
}

function isPath(input: string): boolean {
  return !/[\r\n]/.test(input) && existsSync(input);
}

/** Each value, and its parts that are a secret by themselves. The longest come first. */
export function headerSecrets(text: string): string[] {
  const secrets = headerLines(text).flatMap(({ name, value, line }) => {
    if (!name) return line;
    // It is the site's name, which every finding about it has to give.
    if (name === 'host') return [];
    const cookies = name === 'cookie' ? value.split(';').map((each) => each.slice(each.indexOf('=') + 1).trim()) : [];
    return [value, /^\w+ +(\S+)$/.exec(value)?.[1] ?? '', ...cookies];
  });
  return unique(secrets.filter((each) => each.length > 3)).sort((a, b) => b.length - a.length);
}

function headerLines(text: string) {
  return text.split(/\r\n?|\n/).flatMap((written, index) => {
    const line = written.trim();
    const [, name = '', value = ''] = /^([^:]*):(.*)$/s.exec(line) ?? [];
    return line && !line.startsWith('#')
      ? [{ number: index + 1, line, name: name.trim().toLowerCase(), value: value.trim() }]
      : [];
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
