import { OPTIONS, type Option, optionNames, type Table } from '../options/table.js';
import { flag } from '../options/values.js';

const WIDTH = 100;

export function helpText(command: 'verify' | 'discover'): string {
  return `Verifies that a cluster runs the versions you shipped, fully rolled out and stable.

Usage:
  kube-rollcall --manifest '{"api": "v2"}' --anchor shop --namespace prod
  helm template shop ./chart | kube-rollcall --rendered - --namespace prod
  kube-rollcall discover [flags]    print what a namespace runs, as a manifest
  kube-rollcall demo                replay two recorded rollouts, with no cluster

The JSON report goes to standard output, and progress to standard error.
Exit codes: 0 PASS, 1 FAIL, 2 TIMEOUT, 3 ERROR.

Flags:
${optionNames(command)
  .map((name) => describe(name, (OPTIONS as Table)[name] as Option))
  .join('\n')}
  --help, --version

-n, -l and -v stand for --namespace, --selector and --verbose. A list flag may be repeated.`;
}

function describe(name: string, { type, help, default: preset }: Option): string {
  const usage = type === flag ? `--${preset === 'true' ? '[no-]' : ''}${name}` : `--${name} ${type.label}`;
  const text = preset && preset !== 'false' ? `${help} Default: ${preset}.` : help;
  const lines = text.match(new RegExp(String.raw`\S.{0,${WIDTH - 7}}(?=\s|$)`, 'g')) ?? [];
  return [`  ${usage}`, ...lines.map((line) => `      ${line}`)].join('\n');
}
