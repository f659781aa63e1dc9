import { existsSync } from 'node:fs';
import { badInput } from '../model/errors.js';
import { type Inputs, OPTIONS, optionNames, type Table } from '../options/table.js';
import { flag, Repeated } from '../options/values.js';
import { didYouMean } from '../text/nearest.js';
import { quoted, unique } from '../text/words.js';

export const COMMANDS = ['verify', 'discover', 'demo'] as const;
const SHORT: Record<string, string> = { '-v': '--verbose', '-n': '--namespace', '-l': '--selector' };
const SEE_HELP = 'See kube-rollcall --help.';

/** By hand, because Kubernify's command lines need `--restart-threshold -1`, `--no-…` and unique prefixes together. */
export function parseFlags(
  command: 'verify' | 'discover',
  words: readonly string[],
  warn: (message: string) => void = () => {},
): Inputs {
  const names = optionNames(command);
  const given = new Map<string, string[]>();
  const add = (name: string, value: string) => given.set(name, [...(given.get(name) ?? []), value]);
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [, written, attached] =
      /^--([^=]+)(?:=(.*))?$/s.exec(word.replace(/^-\w(?==|$)/, (short) => SHORT[short] ?? short)) ?? [];
    if (!written) {
      throw badInput(
        `${quoted(word)} is not a flag or a command.`,
        `${didYouMean(word.replace(/^-/, '--'), [...COMMANDS, ...names.map((each) => `--${each}`)])}Put a value that holds spaces in quotes. ${SEE_HELP}`,
      );
    }
    const { name, negated } = resolveFlag(written, names);
    const { type } = (OPTIONS as Table)[name] as Table[string];
    if (negated && attached !== undefined)
      throw badInput(`--${written} takes no value.`, `Write --${name}=${attached}, or --no-${name} alone.`);
    if (type === flag) {
      const word = () => (/^(true|false)$/i.test(rest[0] ?? '') ? (rest.shift() as string) : 'true');
      add(name, negated ? 'false' : (attached ?? word()));
      continue;
    }
    const value = attached ?? (/^--[a-z]/.test(rest[0] ?? '') ? undefined : rest.shift());
    if (value === undefined)
      throw badInput(
        `--${name} needs a value.`,
        `Write --${name} ${type.label}. If it comes from a variable, put that in quotes.`,
      );
    add(name, value);
    // A shell has turned k8s/*.yaml into several words.
    while (type.label === 'PATHS' && /^[^-]/.test(rest[0] ?? '') && existsSync(rest[0] as string))
      add(name, rest.shift() as string);
  }
  return Object.fromEntries([...given].map(([name, values]) => [name, combine(name, values, warn)]));
}

/** One input from all the values of a flag. Scripts rely on the last of a single value winning, so that is only said. */
function combine(name: string, all: readonly string[], warn: (message: string) => void): string | Repeated {
  const { type } = (OPTIONS as Table)[name] as Table[string];
  const values = all.slice(all.findIndex((value) => value.trim()));
  const last = values.at(-1) as string;
  if (values.length === 1) return last;
  if (type.repeats) return type.repeats === 'apart' ? new Repeated(values) : values.join('\n');
  const overridden = unique(values).filter((value) => value !== last);
  if (!overridden.length) return last;
  // A kubeconfig may be given as its content.
  const which =
    name === 'kubeconfig'
      ? 'the last one overrides the rest'
      : `${quoted(last)} overrides ${overridden.map(quoted).join(' and ')}`;
  warn(`--${name} is given more than once: ${which}.`);
  return last;
}

function resolveFlag(written: string, names: readonly string[]): { name: string; negated: boolean } {
  const spellings = [
    ...names,
    ...names.filter((name) => (OPTIONS as Table)[name]?.type === flag).map((name) => `no-${name}`),
  ];
  const completions = spellings.filter((each) => each.startsWith(written));
  const spelling = spellings.includes(written) ? written : completions.length === 1 ? completions[0] : undefined;
  if (!spelling) {
    const flags = (completions.length ? completions : spellings).map((each) => `--${each}`);
    const hint = completions.length ? `Did you mean ${flags.join(' or ')}? ` : didYouMean(`--${written}`, flags);
    throw badInput(`There is no flag ${quoted(`--${written}`)}.`, `${hint}${SEE_HELP}`);
  }
  return names.includes(spelling)
    ? { name: spelling, negated: false }
    : { name: spelling.slice('no-'.length), negated: true };
}
