import { existsSync } from 'node:fs';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { MIB, readText } from '../files/read.js';
import { badInput } from '../model/errors.js';
import type { HttpHeaders, HttpRule } from '../model/http.js';
import { unique } from '../text/words.js';
import { linesOf, withoutQuotes } from './lines.js';

/** These describe the connection or a body, so only the client can set them. */
const NOT_SETTABLE = /^(connection|content-length|keep-alive|proxy-authorization|te|transfer-encoding|upgrade|expect)$/;
/** Quotes are part of these values. */
const HAS_QUOTES = /^(if-(match|none-match|range)|sec-ch-.*)$/;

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
      throw refusal('has no value', 'If it comes from a secret or a variable, that is unset.');
    if (NOT_SETTABLE.test(name)) throw refusal(`sets ${name}, which belongs to the connection`, 'Take that line out.');
    values[name] = name in values ? `${values[name]}${name === 'cookie' ? ';' : ','} ${value}` : value;
  }
  return { values, secrets: [...headerSecrets(text), ...rules.flatMap((rule) => rule.secrets)] };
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
