import { badInput } from '../model/errors.js';
import { didYouMean } from '../text/nearest.js';
import { quoted, unique } from '../text/words.js';
import { linesOf } from './lines.js';
import { itemsOf } from './list.js';

/** Turns what a workflow, a command line or a program gave into a value. `label` is its placeholder in help. */
export interface ValueType<T> {
  label: string;
  /** What a repeated flag gives `read`: its values as lines, or each apart as `Repeated`. Unset, the last one wins. */
  repeats?: 'as lines' | 'apart';
  read(value: unknown, input: string): T;
}

/** The values of a repeated flag, where each may be written in a form of its own. */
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

/** In milliseconds. */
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
  /** Unset, the input would change what is verified, so `[]` or a comment alone must not pass for that. */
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
          'If it comes from an earlier step, that step found nothing. Else name one, or leave the input out.',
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

/** Read later, by a parser that needs more than the value. */
export const nameMap: ValueType<unknown> = { label: 'MAP', repeats: 'apart', read: (value) => value };

/** One path for each time that the flag is given. Unlike in a list, it may hold a comma. */
export const files: ValueType<string[]> = {
  label: 'FILE',
  repeats: 'apart',
  read: (value, input) =>
    unique((value instanceof Repeated ? value.values : [value]).map((each) => text('FILE').read(each, input))),
};

/** Like `text`, but a repeated flag and an array give several lines. */
export const secretLines: ValueType<string> = {
  label: 'LINES',
  repeats: 'as lines',
  read: (value, input) =>
    [value]
      .flat()
      .map((each) => text('LINES').read(each, input))
      .join('\n'),
};
