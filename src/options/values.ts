import type { Criteria, Since } from '../judge/criteria.js';
import { DEPLOY_WARNINGS } from '../model/codes.js';
import { badInput } from '../model/errors.js';
import { didYouMean } from '../text/nearest.js';
import { quoted, unique } from '../text/words.js';
import type { DeployFunction } from '../types.js';
import { itemsOf, linesOf } from './lines.js';

/** Turns what a workflow, a command line or a program gave into a value. `label` is its placeholder in help. */
export interface ValueType<T> {
  label: string;
  /** `read` gets the values of a repeated flag as lines, or as a `Repeated`. By default it gets only the last. */
  repeats?: 'as lines' | 'apart';
  read(value: unknown, input: string): T;
}

/** Holds the values of a repeated flag, each of which may be written in a form of its own. */
export class Repeated {
  constructor(readonly values: readonly string[]) {}

  toString(): string {
    return this.values.join('\n');
  }
}

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const LONGEST_DURATION = 7 * 24 * 3_600_000;

function refuse(input: string, value: unknown, expected: string, fix: string) {
  const shown = typeof value === 'object' ? (Array.isArray(value) ? 'an array' : 'an object') : quoted(String(value));
  return badInput(`${input} is ${shown}, which is not ${expected}.`, fix);
}

export function text(label: string): ValueType<string> {
  return {
    label,
    read(value, input) {
      if (typeof value !== 'string') throw badInput(`${input} is not text.`, 'Pass a string.');
      return value.trim();
    },
  };
}

export const flag: ValueType<boolean> = {
  label: '',
  read(value, input) {
    const word = String(value).trim().toLowerCase();
    if (word !== 'true' && word !== 'false')
      throw refuse(input, value, 'true or false', 'Write true or false, in any letter case.');
    return word === 'true';
  },
};

/** A duration is read into milliseconds. */
export const duration: ValueType<number> = {
  label: 'DURATION',
  read(value, input) {
    const written = String(value).trim().toLowerCase();
    const withUnits = /^\d+(\.\d+)?$/.test(written) ? `${written}s` : written;
    const parts = withUnits.length > 100 ? [] : [...withUnits.matchAll(/(\d+(?:\.\d+)?) ?(ms|s|m|h|d) ?/gy)];
    const total = parts.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNITS[unit] ?? 0), 0);
    if (!parts.length || parts.map(([part]) => part).join('') !== withUnits) {
      throw refuse(input, value, 'a duration', 'Write seconds (300), or use units (90s, 5m, 1h30m).');
    }
    if (total > LONGEST_DURATION) {
      const fix = withUnits === written ? 'Write 7d or less.' : 'A bare number is in seconds, not milliseconds.';
      throw refuse(input, value, 'within the limit of 7 days', fix);
    }
    return Math.round(total);
  },
};

export function integer(least: number, most: number): ValueType<number> {
  return {
    label: 'N',
    read(value, input) {
      const number = /^[+-]?\d+$/.test(String(value).trim()) ? Number(value) : Number.NaN;
      if (!(number >= least && number <= most))
        throw refuse(input, value, 'a whole number in range', `Write one from ${least} to ${most}.`);
      return number;
    },
  };
}

function textsOf(value: unknown, input: string): string[] {
  const parts: unknown[] = Array.isArray(value) ? value : [value];
  if (parts.every((each) => typeof each === 'string')) return parts;
  throw refuse(input, value, 'a list of text', 'Pass a string, or an array of strings.');
}

interface ListRules {
  holdsSpaces?: boolean;
  /** Refuses an input that is only `[]` or a comment. Treating that as not set would change what is verified. */
  needsItem?: boolean;
}

export function list(label: string, { holdsSpaces, needsItem }: ListRules = {}): ValueType<string[]> {
  return {
    label,
    repeats: 'as lines',
    read(value, input) {
      const texts = textsOf(value, input);
      const items = unique(texts.flatMap((each) => itemsOf(each, input, holdsSpaces)));
      if (needsItem && !items.length && texts.some((each) => /[^\s,]/.test(each)))
        throw badInput(
          `${input} is ${quoted(texts.join(' ').trim())}, which names nothing.`,
          'If it comes from an earlier step, that step found nothing. Otherwise name one, or leave the input out.',
        );
      return items;
    },
  };
}

export const lines: ValueType<string[]> = {
  label: 'LINES',
  repeats: 'as lines',
  read: (value, input) => unique(textsOf(value, input).flatMap((each) => linesOf(each).map((line) => line.text))),
};

export function oneOf<const T extends string>(choices: readonly T[]): ValueType<T> {
  return {
    label: choices.join('|'),
    read(value, input) {
      const word = String(value).trim().toLowerCase();
      const choice = choices.find((each) => each === word);
      if (!choice)
        throw refuse(
          input,
          value,
          'a known choice',
          `${didYouMean(word, choices)}The choices are ${choices.join(', ')}.`,
        );
      return choice;
    },
  };
}

export function someOf(label: string, choices: readonly string[]): ValueType<string[]> {
  return {
    label,
    repeats: 'as lines',
    read: (value, input) =>
      list(label)
        .read(value, input)
        .map((each) => oneOf(choices).read(each, input)),
  };
}

/** A map is passed on as it is, and parsed in manifest.ts. */
export const nameMap: ValueType<unknown> = { label: 'MAP', repeats: 'apart', read: (value) => value };

/** Takes one path for each time that the flag is given. Unlike in a list, a path may hold a comma. */
export const files: ValueType<string[]> = {
  label: 'FILE',
  repeats: 'apart',
  read: (value, input) =>
    unique((value instanceof Repeated ? value.values : [value]).map((each) => text('FILE').read(each, input))),
};

/** Works like `text`, but a repeated flag and an array give several lines. */
export const secretLines: ValueType<string> = {
  label: 'LINES',
  repeats: 'as lines',
  read: (value, input) =>
    [value]
      .flat()
      .map((each) => text('LINES').read(each, input))
      .join('\n'),
};

const TIME = /^\d{4}-\d\d-\d\d[t ]\d\d:\d\d:\d\d(\.\d+)?(z|[+-]\d\d:?\d\d)$/i;
const FORMS = 'Write a time with its zone (2026-05-01T12:00:00Z), Unix seconds, or a duration with a unit (10m).';
/** A smaller number was probably meant as a duration. As a time, it would let every pod pass. */
const EARLIEST = 1_000_000_000_000;
/** The clock that gave the time may be a little ahead of ours. */
const MOST_AHEAD = 5 * 60_000;

export const since: ValueType<Since> = {
  label: 'TIME',
  read(value, input) {
    const text = value instanceof Date ? (value.toJSON() ?? '') : String(value).trim();
    const refuse = (why: string, fix = FORMS) => badInput(`${input} is ${quoted(text)}, which ${why}.`, fix);
    if (/^job$/i.test(text))
      throw refuse('only the Action knows', `Note the time before the deploy, with date +%s. ${FORMS}`);
    if (/^\d[\d. hms]*[hms]( ago)?$/i.test(text)) return { ago: duration.read(text.replace(/ ago$/i, ''), input) };
    const time = /^\d+(\.\d+)?$/.test(text)
      ? Number(text) * 1000
      : TIME.test(text)
        ? Date.parse(text.toUpperCase().replace(' ', 'T'))
        : Number.NaN;
    if (Number.isNaN(time)) throw refuse('is not a time');
    if (TIME.test(text) && !isDayOfCalendar(text.slice(0, 10)))
      throw refuse('names a day that its month does not have');
    if (time < EARLIEST) throw refuse('is a time before 2001', `For a duration, give its unit. ${FORMS}`);
    if (time > Date.now() + MOST_AHEAD) {
      const cause = TIME.test(text)
        ? 'Check its zone: Z means UTC, which date -u prints.'
        : 'Unix time is in seconds, not milliseconds.';
      throw refuse('is in the future, so no pod could be new enough', `${cause} ${FORMS}`);
    }
    return { time };
  },
};

/** `Date.parse` takes 30 February for a day in March. */
function isDayOfCalendar(day: string): boolean {
  return new Date(day).toJSON()?.startsWith(day) === true;
}

export type DeployCommand = { script: string } | { words: readonly string[] } | { call: DeployFunction };

export const deployCommand: ValueType<DeployCommand> = {
  label: 'SCRIPT',
  read(value, input) {
    if (typeof value === 'function') return { call: value as DeployFunction };
    const words: unknown[] = [value].flat();
    if (!words.every((word) => typeof word === 'string'))
      throw badInput(
        `${input} is not a command.`,
        'Pass a script, an array of a program and its arguments, or a function.',
      );
    if (!words[0]?.trim())
      throw badInput(`${input} names no program.`, 'If it comes from a variable, check that the variable is set.');
    if (words.some((word) => word.includes('\0')))
      throw badInput(`${input} holds a NUL character.`, 'Take it out: no program can be given one.');
    return typeof value === 'string' ? { script: value.replaceAll('\r\n', '\n') } : { words };
  },
};

/** Each item is `CODE` or `CODE=PART`. */
export function parseIgnore(items: readonly string[]): Criteria['ignored'] {
  return items.map((item) => {
    const [code = '', ...rest] = item.split('=');
    const part = rest.join('=').trim();
    if (rest.length && !part)
      throw badInput(
        `ignore has ${quoted(item)}, with nothing after the "=".`,
        `Name a part of the field or object, or write ${code} alone to ignore them all.`,
      );
    return { code: oneOf(DEPLOY_WARNINGS).read(code, 'ignore'), part };
  });
}
