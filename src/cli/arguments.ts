import { existsSync } from 'node:fs';
import { badInput } from '../model/errors.js';
import { ALL_NAMESPACES } from '../model/resource.js';
import { kindNamed } from '../options/narrowing.js';
import { type Inputs, isUnset, OPTIONS, optionNames, type Table } from '../options/table.js';
import { flag, Repeated } from '../options/values.js';
import { didYouMean } from '../text/nearest.js';
import { quoted, unique } from '../text/words.js';
import { type Flag, flagIn, SEE_HELP } from './flags.js';

export const COMMANDS = ['verify', 'discover', 'demo'] as const;

/** Returns the words before `--`. Those after it belong to the deploy command, even `--help`. */
export function ownWords(words: readonly string[]): readonly string[] {
  return words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
}

/** Returns the value of the last `-o`. It is read apart from `parseFlags`, so that it also applies to a bad flag. */
export function formatIn(words: readonly string[]): string | undefined {
  const formats = ownWords(words).flatMap(
    (word, at) => /^-o=?(json|text)$/.exec(word === '-o' ? `-o${words[at + 1]}` : word)?.[1] ?? [],
  );
  return formats.at(-1);
}

/** No library is used, because none takes Kubernify's `--restart-threshold -1`, `--no-…` and abbreviations together. */
export function parseFlags(
  command: 'verify' | 'discover',
  words: readonly string[],
  warn: (message: string) => void = () => {},
): Inputs {
  const names = optionNames(command);
  const given = new Map<string, string[]>();
  const rest = [...ownWords(words)];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const found = flagIn(word, names);
    const [name, values] = found ? takeFlag(found, rest) : ['workloads', takeWorkloads(word, rest, names)];
    if (values.length) given.set(name, [...(given.get(name) ?? []), ...values]);
  }
  if (given.get('output-file')?.includes('json'))
    warn('The report goes into a file that is named json. To print it, write -o json.');
  const inputs = Object.fromEntries([...given].map(([name, values]) => [name, combine(name, values, warn)]));
  return words.includes('--') ? withProgram(inputs, words.slice(words.indexOf('--') + 1), names) : inputs;
}

/** Returns the input that a flag sets, and its values. Values that follow the flag are removed from `rest`. */
function takeFlag({ name, attached, negated }: Flag, rest: string[]): [name: string, values: string[]] {
  const takeValue = () => attached ?? (/^--[a-z]/.test(rest[0] ?? '') ? undefined : rest.shift());
  if (name === 'all-namespaces') return ['namespace', flag.read(attached ?? true, '-A') ? [ALL_NAMESPACES] : []];
  if (name === 'kustomize')
    throw badInput(
      '-k is not supported, since kube-rollcall does not run kustomize.',
      `Pipe it in: kubectl kustomize ${takeValue() || 'FOLDER'} | kube-rollcall -f -`,
    );
  if (name === 'format') {
    if (['json', 'text'].includes(takeValue() ?? '')) return [name, []];
    throw badInput(
      '-o takes only json or text.',
      'Write -o json or -o text. To write the report to a file, use --output-file.',
    );
  }

  const { type } = (OPTIONS as Table)[name] as Table[string];
  if (negated && attached !== undefined)
    throw badInput(`--no-${name} takes no value.`, `Write --${name}=${attached}, or --no-${name} alone.`);
  if (negated) return [name, ['false']];
  if (type === flag)
    return [name, [attached ?? (/^(true|false)$/i.test(rest[0] ?? '') ? (rest.shift() as string) : 'true')]];
  const value = takeValue();
  if (value === undefined)
    throw badInput(
      `--${name} needs a value.`,
      `Write --${name} ${type.label}. If it comes from a variable, put that in quotes.`,
    );
  // A shell has turned k8s/*.yaml into several words.
  return [
    name,
    [value, ...(name === 'rendered' ? takeWhile(rest, (word) => word[0] !== '-' && existsSync(word)) : [])],
  ];
}

/** Reads workloads that are written as for kubectl: `deployment/api`, or `deployment api web`. */
function takeWorkloads(word: string, rest: string[], names: readonly string[]): string[] {
  const areTaken = names.includes('workloads');
  if (areTaken && /^\w[\w.]*\/[\w.-]*$/.test(word) && !/\.(ya?ml|json)$/.test(word)) return [word];
  const isName = (each: string) => /^\w[\w.-]*$/.test(each);
  const ofKind = areTaken && kindNamed(word.toLowerCase()) ? takeWhile(rest, isName) : [];
  if (ofKind.length) return ofKind.map((name) => `${word}/${name}`);

  const nearMiss = didYouMean(word.replace(/^-/, '--'), [...COMMANDS, ...names.map((each) => `--${each}`)]);
  const forms = areTaken
    ? 'A workload is written deployment/api, files go after -f, and a deploy command after --. '
    : '';
  throw badInput(
    `${quoted(word)} is not a flag or a command.`,
    `${nearMiss || forms}Put a value that holds spaces in quotes. ${SEE_HELP}`,
  );
}

function takeWhile(words: string[], fits: (word: string) => boolean): string[] {
  const end = words.findIndex((word) => !fits(word));
  return words.splice(0, end < 0 ? words.length : end);
}

function withProgram(inputs: Inputs, program: readonly string[], names: readonly string[]): Inputs {
  if (!names.includes('run'))
    throw badInput('discover does not run a deploy command.', 'Take out -- and what follows it.');
  if (isUnset(program[0]))
    throw badInput(
      'No program follows --.',
      'Write the deploy command there, such as -- kubectl apply -f k8s. If it comes from a variable, check that the variable is set.',
    );
  if (!isUnset(inputs.run))
    throw badInput('--run and a program after -- cannot be used together.', 'Give only one of them.');
  return { ...inputs, run: program };
}

/** Combines the values of a repeated flag. For a single value the last wins with a warning, as scripts rely on that. */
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
