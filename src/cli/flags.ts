import { badInput } from '../model/errors.js';
import { OPTIONS, type Option, optionNames, type Table } from '../options/table.js';
import { flag } from '../options/values.js';
import { didYouMean, nearest } from '../text/nearest.js';
import { quoted } from '../text/words.js';

export const SEE_HELP = 'See kube-rollcall --help.';

/** These are kubectl's short flags. `format`, `all-namespaces` and `kustomize` are not inputs. */
const SHORT: Record<string, string> = {
  v: 'verbose',
  n: 'namespace',
  l: 'selector',
  f: 'rendered',
  o: 'format',
  A: 'all-namespaces',
  k: 'kustomize',
};

/** The flags that each release after the first has added. An abbreviation stays with the older flag. */
const ADDED_LATER = [
  ['ignore', 'strict', 'images', 'workloads', 'helm-release', 'since'],
  ['http', 'http-headers'],
  ['run', 'tag'],
];

const WIDTH = 100;

export interface Flag {
  name: string;
  /** What follows the `=`, or the letter of a short flag. */
  attached?: string;
  negated?: boolean;
}

/** Returns undefined if the word is not written as a flag. */
export function flagIn(word: string, names: readonly string[]): Flag | undefined {
  const [, long, attached] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  if (long === 'all-namespaces' || long === 'kustomize') return { name: long, attached };
  if (long) return { ...longFlag(long === 'filename' ? 'rendered' : long, names), attached };

  const [, letter = '', equals, rest] = /^-(\w)(=?)(.*)$/s.exec(word) ?? [];
  const name = SHORT[letter];
  // `-nshop` sets the namespace, but `-namespace` is a long flag that lacks a dash.
  if (!name || (rest && !equals && nearest(word.slice(1).replace(/=.*/s, ''), names))) return undefined;
  return { ...(name in OPTIONS ? longFlag(name, names) : { name }), attached: equals || rest ? rest : undefined };
}

function longFlag(written: string, names: readonly string[]): Flag {
  const flags = new Map<string, Flag>(names.map((name) => [name, { name }]));
  for (const name of names)
    if ((OPTIONS as Table)[name]?.type === flag) flags.set(`no-${name}`, { name, negated: true });
  const completions = [...flags].filter(([spelling]) => spelling.startsWith(written));
  const releaseOf = ({ name }: Flag) => ADDED_LATER.findIndex((added) => added.includes(name));
  const earliest = Math.min(...completions.map(([, each]) => releaseOf(each)));
  const oldest = completions.filter(([, each]) => releaseOf(each) === earliest);
  const found = flags.get(written) ?? (oldest.length === 1 ? oldest[0]?.[1] : undefined);
  if (found) return found;

  const spellings = (completions.length ? completions : [...flags]).map(([spelling]) => `--${spelling}`);
  const hint = completions.length ? `Did you mean ${spellings.join(' or ')}? ` : didYouMean(`--${written}`, spellings);
  throw badInput(`There is no flag ${quoted(`--${written}`)}.`, `${hint}${SEE_HELP}`);
}

export function helpText(command: 'verify' | 'discover'): string {
  return `Says whether a Kubernetes deploy worked, and if not, why.

Usage:
  kube-rollcall -o text -n prod -- helm upgrade shop ./chart -n prod    run a deploy, and verify it
  kube-rollcall -o text -n prod deployment/api --tag v2                 verify a deploy that has already run
  kube-rollcall -o text -n prod --manifest api=v2,web=v8                check the version of each component
  kubectl kustomize overlays/prod | kube-rollcall -o text -f -          check the cluster against this YAML
  kube-rollcall discover [flags]    print the versions that a namespace runs, as input for --manifest
  kube-rollcall demo                replay two recorded rollouts, with no cluster

Progress and the verdict go to standard error, and the JSON report to standard output. -o text
leaves the JSON out, which suits a CI log. It is the default where both streams are a terminal,
and -o json is the default elsewhere. Exit codes: 0 PASS, 1 FAIL, 2 TIMEOUT, 3 ERROR.

Flags:
${optionNames(command)
  .map((name) => describe(name, (OPTIONS as Table)[name] as Option))
  .join('\n')}
  --help, --version

-n, -l, -f and -v stand for --namespace, --selector, --rendered and --verbose, and -A for every
namespace. A list flag may be repeated.`;
}

function describe(name: string, { type, help, default: preset }: Option): string {
  const usage = type === flag ? `--${preset === 'true' ? '[no-]' : ''}${name}` : `--${name} ${type.label}`;
  const text = preset && preset !== 'false' ? `${help} Default: ${preset}.` : help;
  const lines = text.match(new RegExp(String.raw`\S.{0,${WIDTH - 7}}(?=\s|$)`, 'g')) ?? [];
  return [`  ${usage}`, ...lines.map((line) => `      ${line}`)].join('\n');
}
