import { badInput } from '../model/errors.js';
import { type Inputs, OPTIONS, optionNames, type Table } from '../options/table.js';
import { flag } from '../options/values.js';
import { didYouMean } from '../text/nearest.js';
import { quoted } from '../text/words.js';

export const COMMANDS = ['verify', 'discover', 'demo'] as const;
const REPEATABLE = ['LINES', 'PATHS', 'NAMES', 'PATTERNS', 'KINDS', 'IDS'];
const SHORT: Record<string, string> = { '-v': '--verbose', '-n': '--namespace', '-l': '--selector' };
const SEE_HELP = 'See kube-rollcall --help.';

/** By hand, because Kubernify's command lines need `--restart-threshold -1`, `--no-…` and unique prefixes together. */
export function parseFlags(command: 'verify' | 'discover', words: readonly string[]): Inputs {
  const names = optionNames(command);
  const inputs: Record<string, string> = {};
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
      inputs[name] = negated
        ? 'false'
        : (attached ?? (/^(true|false)$/i.test(rest[0] ?? '') ? (rest.shift() as string) : 'true'));
      continue;
    }
    const value = attached ?? (/^--[a-z]/.test(rest[0] ?? '') ? undefined : rest.shift());
    if (value === undefined)
      throw badInput(
        `--${name} needs a value.`,
        `Write --${name} ${type.label}. If it comes from a variable, put that in quotes.`,
      );
    inputs[name] = inputs[name] && REPEATABLE.includes(type.label) ? `${inputs[name]}\n${value}` : value;
  }
  return inputs;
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
