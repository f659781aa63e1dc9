/** What the arguments of a command's kubectl, oc, Helm and helmfile calls say, before it runs. */

import type { ObjectReceipt, Receipts } from '../model/receipts.js';
import type { DeployCommand } from '../options/values.js';
import { unique } from '../text/words.js';
import { type Invocation, invocationsOf, UNKNOWN } from './shell.js';

export interface Call {
  /** `other` is a program that may do anything. */
  tool: 'kubectl' | 'helm' | 'helmfile' | 'other';
  /** Such as `apply` or `rollout restart`. */
  verb: string;
  /** The arguments after the verb that are no flags. */
  operands: string[];
  writes: boolean;
  /** Whether its output may fail to show all that it wrote to the watched cluster. */
  isInDoubt: boolean;
  isOptional: boolean;
  namespace?: string;
  usesContextNamespace?: boolean;
  /** The release that it installs, upgrades or rolls back. */
  release?: string;
  /** What a `kubectl set` is aimed at. It prints nothing for an object that it leaves as it was. */
  targets?: ObjectReceipt[];
}

const oneOf = (words: string) => new RegExp(`^(${words.trim().split(/\s+/).join('|')})$`);

/** Built-ins and tools that cannot reach a cluster, or run another program that does. */
const HARMLESS = oneOf(String.raw`
  : \[ test true false echo printf cd pushd popd pwd set shopt shift export readonly declare typeset local unset read
  readarray mapfile getopts let exit break continue wait umask type which sleep date seq cat tee head tail sed awk grep
  egrep cut tr sort uniq wc diff cmp paste base64 sha256sum md5sum basename dirname realpath ls mkdir mktemp cp mv rm
  touch chmod envsubst jq yq kustomize`);

/** A space in a verb is written as a dot. Any verb that is in neither list may do anything. */
const VERBS = {
  kubectl: {
    writes: oneOf(`apply create replace patch scale delete expose autoscale run set.\\w+
      rollout.(restart|undo|pause|resume)`),
    reads: oneOf(`get describe logs events wait top diff explain version cluster-info api-resources api-versions
      kustomize label annotate project config.[\\w-]+ auth.(can-i|whoami) rollout.(status|history)`),
  },
  helm: {
    writes: oneOf('install upgrade rollback uninstall delete del un'),
    reads: oneOf(`status test get list ls history hist template lint show inspect search version env repo registry
      dependency dependencies dep pull fetch package diff`),
  },
  helmfile: {
    writes: oneOf('apply sync destroy'),
    reads: oneOf('diff status test list template lint build deps repos fetch version write-values'),
  },
};
const HAS_SUBCOMMAND = oneOf('set rollout config auth');

/** Flags that take no value. Mistaking one only loses an operand, and then the call names nothing. */
const SWITCHES = oneOf(`[iqtgRA] install wait wait-for-jobs atomic rollback-on-failure cleanup-on-fail create-namespace
  debug devel dry-run force force-conflicts force-replace server-side take-ownership dependency-update no-hooks
  (reuse|reset|reset-then-reuse)-values skip-[\\w-]+ insecure-[\\w-]+ generate-name local all record overwrite quiet
  no-color color interactive allow-no-matching-release enable-live-output current`);
const HIDING_FLAGS = {
  kubectl: ['o', 'output', 'template', 'raw', 'i', 'stdin', 'attach', 'rm', 's', 'server', 'cluster'],
  helm: ['o', 'output', 'kube-apiserver'],
  helmfile: ['q', 'quiet', 'log-level', 'args', 'sync-args'],
};

/** The kinds that `kubectl set` changes, by the names that it accepts for them. */
const SETTABLE: [names: RegExp, kind: string, group: string][] = [
  [/^(deploy|deployments?)$/, 'deployment', 'apps'],
  [/^(sts|statefulsets?)$/, 'statefulset', 'apps'],
  [/^(ds|daemonsets?)$/, 'daemonset', 'apps'],
  [/^(cj|cronjobs?)$/, 'cronjob', 'batch'],
  [/^(po|pods?)$/, 'pod', ''],
  [/^(svc|services?)$/, 'service', ''],
];
const NAME = /^[a-z0-9][a-z0-9.-]{0,252}$/;
const NAMESPACE = /^[a-z0-9][a-z0-9-]{0,62}$/;

const ANYTHING: Call = { tool: 'other', verb: '', operands: [], writes: false, isInDoubt: true, isOptional: false };

/** What is known before the command starts. `context` is the one that is watched. */
export function readWords(command: DeployCommand, env: NodeJS.ProcessEnv, context?: string): Receipts {
  return summarize(callsOf(command, env, context));
}

export function summarize(calls: readonly Call[]): Receipts {
  return {
    objects: [],
    releases: calls.flatMap(({ release, namespace, isOptional }) =>
      release && !isOptional ? { name: release, ...(namespace && { namespace }), isConfirmed: true } : [],
    ),
    uninstalled: [],
    isComplete: !calls.some((call) => call.isInDoubt),
    writingCalls: calls.filter((call) => call.writes && !isAboutNamespace(call)).length,
    mayHideKubectl: calls.some((call) => call.writes && call.tool === 'helmfile'),
    hidesOutput: calls.some((call) => call.writes && call.isInDoubt),
    namespaces: unique(calls.flatMap(namespaceOf)),
    targetNamespaces: unique(calls.filter((call) => call.writes || switchesNamespace(call)).flatMap(namespaceOf)),
    usesContextNamespace: calls.some((call) => call.writes && call.usesContextNamespace),
    switchesNamespace: calls.some(switchesNamespace),
    errors: 0,
    hasGraveError: false,
  };
}

function namespaceOf({ verb, operands: [first = ''], namespace }: Call): string[] {
  if (/^(project|kubens)$/.test(verb) && NAMESPACE.test(first)) return [first];
  return namespace ? [namespace] : [];
}

function switchesNamespace({ verb, operands, usesContextNamespace }: Call): boolean {
  if (verb === 'config set-context') return !usesContextNamespace;
  return /^(config use(-context)?|project|kubens)$/.test(verb) && operands.length > 0;
}

export function callsOf(command: DeployCommand, env: NodeJS.ProcessEnv, context?: string): Call[] {
  if ('call' in command) return [ANYTHING];
  try {
    const invocations = invocationsOf('script' in command ? command.script : command.words, env);
    return invocations.flatMap((each) => callOf(each, { context, kubeconfig: env.KUBECONFIG }) ?? []);
  } catch {
    // A script that is nested too deeply to be read must still run.
    return [ANYTHING];
  }
}

function callOf(invocation: Invocation, watched: { context?: string; kubeconfig?: string }): Call | undefined {
  const { words, env, isHidden, isOptional } = invocation;
  const [path = '', ...args] = words;
  if (HARMLESS.test(path.replace(/^(\/usr)?(\/local)?\/bin\//, ''))) return undefined;
  const program = path.replace(/^.*[/\\]|\.exe$/g, '');
  const tool = program === 'oc' ? 'kubectl' : program;
  if (tool !== 'kubectl' && tool !== 'helm' && tool !== 'helmfile') return { ...ANYTHING, verb: tool, operands: args };

  const { flags, operands, hasUnknownFlags } = parseArguments(args);
  const verb = operands.splice(0, HAS_SUBCOMMAND.test(operands[0] ?? '') ? 2 : 1).join(' ');
  const isRehearsal = flags.has('local') || !/^(none|false)$/.test(flags.get('dry-run') ?? 'none');
  const mayWrite = VERBS[tool].writes.test(verb) && !(verb === 'create' && operands[0] === 'token');
  const writes = mayWrite && !isRehearsal;
  const isKnown = VERBS[tool].writes.test(verb) || VERBS[tool].reads.test(verb);

  const named = flags.get('n') || (tool === 'helm' && env('HELM_NAMESPACE')) || undefined;
  const namespace = named && NAMESPACE.test(named) && !hasUnknownFlags ? named : undefined;
  const context = flags.get('context') || flags.get('kube-context') || (tool !== 'kubectl' && env('HELM_KUBECONTEXT'));
  const isOnWatchedCluster =
    (!context || context === watched.context) && (flags.get('kubeconfig') ?? env('KUBECONFIG')) === watched.kubeconfig;
  const isUncertain = hasUnknownFlags || named !== namespace || !isOnWatchedCluster;
  const call: Call = {
    tool: isKnown ? tool : 'other',
    verb,
    operands,
    writes,
    isInDoubt:
      !isKnown ||
      (mayWrite && Boolean(flags.get('dry-run')?.includes(UNKNOWN))) ||
      (writes && (isHidden || isUncertain || HIDING_FLAGS[tool].some((flag) => flags.has(flag)))),
    // Only the output can show that an uncertain call did here what it seems to.
    isOptional: isOptional || isUncertain,
    namespace,
    usesContextNamespace: !named && !hasUnknownFlags && !isAboutNamespace({ verb, operands }),
  };
  return writes ? withSubject(call) : call;
}

/** Many scripts begin with `kubectl create namespace`, which writes into no namespace. */
export function isAboutNamespace({ verb, operands: [type = ''] }: Pick<Call, 'verb' | 'operands'>): boolean {
  return verb === 'create' && /^(ns|namespace)$/.test(type);
}

/** Adds what the tool may write without printing its name. */
function withSubject(call: Call): Call {
  const { tool, verb, operands, isInDoubt } = call;
  if (tool === 'helm' && /^(install|upgrade|rollback)$/.test(verb)) {
    const [name = ''] = operands;
    const isWhole = operands.length === 2 || (verb === 'rollback' && operands.length === 1 && !Number(name));
    return isWhole && NAME.test(name) ? { ...call, release: name } : { ...call, isInDoubt: true };
  }
  if (!verb.startsWith('set ')) return call;
  // What is left of `deploy/api api=image MODE-` are the objects.
  const objects = verb === 'set serviceaccount' ? operands.slice(0, -1) : operands.filter((each) => !/=|-$/.test(each));
  const [first = '', ...names] = objects;
  const targets = (first.includes('/') ? objects : names.map((name) => `${first}/${name}`)).map((object) => {
    const [type = '', name = ''] = object.split('/');
    const [, kind, group = ''] = SETTABLE.find(([names]) => names.test(type.toLowerCase().replace(/\..*/, ''))) ?? [];
    const action = isInDoubt ? ('applied' as const) : ('unchanged' as const);
    return kind && NAME.test(name) ? { kind, group, name, action } : undefined;
  });
  const known = targets.filter((target) => target !== undefined);
  return { ...call, targets: known, isInDoubt: isInDoubt || !known.length || known.length < targets.length };
}

/** Reads flags as all these tools do: `--name value`, `--name=value`, `-n value`, `-nvalue` and `-Rf value`. */
function parseArguments(args: readonly string[]) {
  const flags = new Map<string, string>();
  const operands: string[] = [];
  const rest = args.includes('--') ? args.slice(0, args.indexOf('--')) : [...args];
  let hasUnknownFlags = false;
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [, long, longValue, short, shortRest] = /^--([^=]+)(?:=(.*))?$|^-([^-])(.+)?$/s.exec(word) ?? [];
    const name = long ?? short;
    hasUnknownFlags ||= name ? name.includes(UNKNOWN) : word.startsWith(UNKNOWN);
    if (!name) {
      operands.push(word);
      continue;
    }
    const isSwitch = SWITCHES.test(name);
    if (isSwitch && shortRest && !shortRest.startsWith('=')) rest.unshift(`-${shortRest}`);
    const takesNext = !isSwitch && !/^-./.test(rest[0] ?? '');
    const value = longValue ?? shortRest?.replace(/^=/, '') ?? (takesNext ? rest.shift() : undefined);
    flags.set(name === 'namespace' ? 'n' : name, value ?? '');
  }
  return { flags, operands, hasUnknownFlags };
}
