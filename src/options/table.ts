import { ADVISORIES } from '../judge/checks/advisories.js';
import { INCLUDABLE_KINDS } from '../judge/status/kinds/index.js';
import { badInput } from '../model/errors.js';
import { didYouMean } from '../text/nearest.js';
import { quoted, unique } from '../text/words.js';
import { references } from './images.js';
import {
  deployCommand,
  duration,
  files,
  flag,
  integer,
  lines,
  list,
  nameMap,
  oneOf,
  secretLines,
  since,
  someOf,
  text,
  type ValueType,
} from './values.js';

export interface Option<T = unknown> {
  type: ValueType<T>;
  default?: string;
  help: string;
  /** `discover` takes it too. */
  discover?: true;
}

// biome-ignore format: one row an option
const WHAT = {
  run: { type: deployCommand, help: 'The deploy command, as a script for bash. What it changes is what is verified.' },
  images: { type: references, help: 'Full image references, as a build step prints them: repo:tag, repo@sha256:… or both, or metadata-action\'s JSON. Whatever runs one of these repositories must run it at that version.' },
  tag: { type: text('TAG'), help: 'The bare tag that the deploy set. Whatever runs a repository at this tag, or an image under anchor, must run the tag.' },
  workloads: { type: list('NAMES', { needsItem: true }), help: 'The workloads to judge: deployment/api, api for any kind, or all. Alone, it checks their health and no version.' },
  'helm-release': { type: list('NAMES', { needsItem: true }), help: 'Judge the workloads of these Helm releases. Alone, it checks their health and no version.' },
  manifest: { type: nameMap, help: 'Component → version, as JSON, a YAML map or name=version lines. Give at most one of images, tag, manifest, manifest-file and rendered.' },
  'manifest-file': { type: files, help: 'A file that holds the manifest.' },
  rendered: { type: list('PATHS', { needsItem: true, holdsSpaces: true }), help: 'Files, folders or globs of the Kubernetes YAML that was applied. Its workloads must run the images that it gives them, and the rest of their templates is compared.' },
  anchor: { type: text('SEGMENTS'), discover: true, help: 'The image path segment(s) after which the component name starts. Without it, an image is known by its last segment.' },
  namespace: { type: list('NAMES', { needsItem: true }), discover: true, help: "One namespace, a list, or * for all. Unset, it is the context's, else the service account's, else default." },
  timeout: { type: duration, default: '300', discover: true, help: 'The longest wait, in seconds or with units (90s, 5m, 1h30m). With 0 it judges once. A deploy command is still run, and the wait starts when it ends.' },
} satisfies Table;

// biome-ignore format: one row an option
const PROOF = {
  since: { type: since, help: "Every live pod must have been created at or after this: an RFC 3339 time, Unix seconds, a duration ago (10m), or in the Action job, for the job's start." },
  http: { type: lines, help: 'GET requests that must succeed, one a line: service/NAME[:PORT]/PATH for every Ready pod behind a Service, or a URL. Then any of status=401, contains=TEXT and jsonpath={.path}=VALUE.' },
  'http-headers': { type: secretLines, help: 'Name: value lines for those requests, or the path of a file with them. Pass them from a secret.' },
  'wait-for': { type: lines, help: 'Other objects that must hold, one a line: TYPE/NAME, then condition=…, jsonpath=…, create or delete as for kubectl wait --for, or revision=SHA for Flux and Argo CD. -n NAMESPACE may follow.' },
  strict: { type: flag, default: 'false', help: 'Let the warnings about the deploy block, like any other unmet rule.' },
  ignore: { type: list('CODES', { holdsSpaces: true }), help: 'Warnings about the deploy to leave out: CODE, or CODE=PART for those whose field or object name holds PART.' },
} satisfies Table;

// biome-ignore format: one row an option
const CLUSTER = {
  context: { type: text('NAME'), discover: true, help: 'The kubeconfig context. Unset, it is the current one.' },
  'gke-project': { type: text('PROJECT'), discover: true, help: 'Picks the context by its Google Cloud project, in place of context.' },
  kubeconfig: { type: text('FILE'), discover: true, help: "A kubeconfig's path, or its content, plain or in base64. Unset, kubectl's rules apply, then the in-cluster account." },
} satisfies Table;

// biome-ignore format: one row an option
const SCOPE = {
  'component-aliases': { type: nameMap, help: 'Manifest key → image name, written like the manifest. Keys that share an image go to the workloads whose names contain them.' },
  'required-workloads': { type: list('PATTERNS'), help: 'Parts of workload names. Each must match, and every match must be stable, whatever its version.' },
  'skip-containers': { type: list('PATTERNS'), discover: true, help: 'Parts of component or workload names, or whole container names, whose version is not checked. Their pods must still be Ready.' },
  'include-statefulsets': { type: flag, default: 'false', discover: true, help: 'Check StatefulSets too.' },
  'include-daemonsets': { type: flag, default: 'false', discover: true, help: 'Check DaemonSets too.' },
  'include-jobs': { type: flag, default: 'false', discover: true, help: 'Check Jobs and CronJobs too.' },
  'include-kinds': { type: someOf('KINDS', [...unique(INCLUDABLE_KINDS.map((kind) => kind.id)), 'all']), discover: true, help: 'Further kinds: pods, rollouts, deploymentconfigs, knative-services, virtualmachines, or all for every kind that the cluster serves.' },
  selector: { type: text('SELECTOR'), discover: true, help: "A label selector on workloads, as for kubectl's -l. Alone, it checks the health of all that it selects. Alone, it checks their health and no version." },
} satisfies Table;

// biome-ignore format: one row an option
const RULES = {
  'min-uptime': { type: duration, help: 'How long each pod must have been Ready with no container start since. Unset, it is 0, but 10 for a container without a readiness probe and 30 for one that has restarted.' },
  'restart-threshold': { type: integer(-1, 1_000_000), help: 'The most restarts of one container. Unset, it is 3. -1 turns the check off.' },
  'restart-window': { type: duration, default: '10m', help: "A container's restarts stop counting once the last is older than this. 0 counts them for ever." },
  'allow-zero-replicas': { type: flag, default: 'false', help: 'Let workloads with no replicas pass on the version in their template.' },
  'allow-zero-replicas-for': { type: list('PATTERNS'), help: 'The same, only for workloads whose names contain one of these.' },
  'ignore-tombstone-pods': { type: flag, default: 'false', help: 'Accepted for Kubernify. Dead pods are always ignored.' },
  'ignore-terminating-pods': { type: flag, default: 'false', help: 'Do not wait for old pods to finish shutting down.' },
  'allow-mixed-digests': { type: flag, default: 'false', help: 'Only warn when one tag runs as several digests.' },
  'dry-run': { type: flag, default: 'false', help: 'Judge once, and do not wait.' },
  'fail-fast': { type: flag, default: 'true', help: 'End with FAIL as soon as waiting cannot help.' },
  'fail-fast-grace': { type: duration, default: '60', help: 'How long a state that someone may still fix, such as a missing image, has to last before it ends the wait.' },
} satisfies Table;

// biome-ignore format: one row an option
const OUTPUT = {
  advisories: { type: oneOf(['off', 'warn', 'fail']), default: 'warn', help: 'What to do about risks that a green rollout hides: off, warn or fail.' },
  'advisories-ignore': { type: someOf('IDS', Object.keys(ADVISORIES)), help: 'Ids of advisories to leave out.' },
  'log-lines': { type: integer(0, 10_000), default: '100', help: 'Log lines to show of each failing container. 0 fetches none.' },
  'output-file': { type: text('FILE'), help: 'Write the JSON report here. Parent folders are made.' },
  record: { type: text('FILE'), help: 'Write what the cluster showed to this file, gzipped if it ends in .gz.' },
  replay: { type: text('FILE'), discover: true, help: 'Judge a recording, or the output of kubectl get -o json or -o yaml, with no cluster.' },
  verbose: { type: flag, default: 'false', help: 'Say why each workload was kept or left out.' },
} satisfies Table;

/** Feeds the Action, the CLI, the library, `--help`, action.yml and the reference page. */
export const OPTIONS = { ...WHAT, ...PROOF, ...CLUSTER, ...SCOPE, ...RULES, ...OUTPUT };

/** By their headings on the reference page. */
export const OPTION_GROUPS: Record<string, Table> = {
  'What to verify': WHAT,
  'More proof': PROOF,
  'Which cluster': CLUSTER,
  'Which workloads': SCOPE,
  'When it is done': RULES,
  'What it reports': OUTPUT,
};

export type Table = Record<string, Option>;

/** By input name, as given. */
export type Inputs = Readonly<Record<string, unknown>>;

export type ValuesOf<T extends Table> = {
  [Name in keyof T]: ReturnType<T[Name]['type']['read']> | (T[Name] extends { default: string } ? never : undefined);
};

export type Values = ValuesOf<typeof OPTIONS>;

export function isUnset(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && !value.trim());
}

export function readValues<T extends Table>(table: T, inputs: Inputs): ValuesOf<T> {
  const entries = Object.entries(table).map(([name, option]) => {
    const given = isUnset(inputs[name]) ? option.default : inputs[name];
    const value = given === undefined ? undefined : option.type.read(given, name);
    return [name, Array.isArray(value) && !value.length && option.type !== nameMap ? undefined : value];
  });
  return Object.fromEntries(entries);
}

export function camelCase(name: string): string {
  return name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}

export function optionNames(command: 'verify' | 'discover'): string[] {
  return Object.entries(OPTIONS as Table).flatMap(([name, option]) =>
    command === 'verify' || option.discover ? [name] : [],
  );
}

export function inputsFromLibrary(command: 'verify' | 'discover', options: object): Inputs {
  const names = new Map(optionNames(command).map((name) => [camelCase(name), name]));
  const entries = Object.entries(options).map(([key, value]) => {
    const name = names.get(key);
    if (!name)
      throw badInput(
        `${command} has no option ${quoted(key)}.`,
        `${didYouMean(key, names.keys())}Options are the inputs' names in camelCase.`,
      );
    return [name, value];
  });
  return Object.fromEntries(entries);
}
