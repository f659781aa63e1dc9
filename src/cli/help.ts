import { OPTIONS, type Option, optionNames, type Table } from '../options/table.js';
import { flag } from '../options/values.js';

const WIDTH = 100;

export function helpText(command: 'verify' | 'discover'): string {
  return `Says whether a Kubernetes deploy worked, and if not, why.

Usage:
  kube-rollcall -o text -n prod -- helm upgrade shop ./chart -n prod    run a deploy, and verify it
  kube-rollcall -o text -n prod deployment/api --tag v2                 verify a deploy that was made
  kube-rollcall -n prod --manifest '{"api": "v2"}' --anchor shop
  kubectl kustomize overlays/prod | kube-rollcall -f -
  kube-rollcall discover [flags]    print what a namespace runs, as a manifest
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
