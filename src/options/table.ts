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
const MOST_USED = {
  run: { type: deployCommand, help: 'The command that deploys, as a bash script. kube-rollcall runs it, and verifies what it applied.' },
  namespace: { type: list('NAMES', { needsItem: true }), discover: true, help: "The namespace to watch. Give several as a list, or * for all. If it is not set, kube-rollcall watches the namespace of the kubeconfig's context, and any that the run command names." },
  kubeconfig: { type: text('FILE'), discover: true, help: 'The path of a kubeconfig, or its content, plain or in base64. If it is not set, the kubeconfig is found as kubectl finds it. A pod with no kubeconfig uses its service account.' },
  timeout: { type: duration, default: '300', discover: true, help: 'How long to wait for the rollout, in seconds or with units (90s, 5m, 1h30m). If you give a deploy command, the time counts from its end. With a timeout of 0, the command is still run, and the cluster is then judged once.' },
  images: { type: references, help: 'The images that you built, as repo:tag, repo@sha256:… or both. Every workload that uses one of these repositories must run that version. The JSON output of docker/metadata-action works too.' },
} satisfies Table;

// biome-ignore format: one row an option
const WHAT = {
  tag: { type: text('TAG'), help: 'The tag that the deploy set, without a repository. Once one workload runs repo:TAG, every workload that uses that repository must run the tag. If you set the input anchor, every image whose path contains that text must run the tag too.' },
  workloads: { type: list('NAMES', { needsItem: true }), help: 'The workloads to judge. Write "deployment/api", or "api" for a workload of any kind with that name, or "all". If no version is given, only their health is checked.' },
  'helm-release': { type: list('NAMES', { needsItem: true }), help: 'The Helm releases to judge. If no version is given, only their health is checked.' },
  manifest: { type: nameMap, help: 'The version that each component must run, as JSON, a YAML map or name=version lines. Give at most one of images, tag, manifest, manifest-file and rendered.' },
  'manifest-file': { type: files, help: 'The path of a file that holds the manifest.' },
  rendered: { type: list('PATHS', { needsItem: true, holdsSpaces: true }), help: 'The Kubernetes YAML that was applied, as files, folders or globs. Its workloads must run the images that it names, and the rest of their pod templates is compared too.' },
  anchor: { type: text('SEGMENTS'), discover: true, help: 'The part of an image path that marks the image as yours. The rest of the path names the component: if the anchor is "shop", the image registry.example.com/shop/billing/api is the component billing/api. If it is not set, the last part of the path is the name.' },
} satisfies Table;

// biome-ignore format: one row an option
const PROOF = {
  since: { type: since, help: 'Every running pod must have been created at or after this time. Write an RFC 3339 time, Unix seconds, or a duration such as 10m for that long ago. In the Action, you can also write "job" for the time at which the GitHub job started.' },
  http: { type: lines, help: 'The GET requests that must succeed, one on each line. Write a URL, or service/NAME[:PORT]/PATH to ask every Ready pod behind a Service. To test the answer, add status=401, contains=TEXT or jsonpath={.path}=VALUE.' },
  'http-headers': { type: secretLines, help: 'The headers to send with the http requests, as Name: value lines or the path of a file with such lines. Pass them from a secret.' },
  'wait-for': { type: lines, help: 'Other objects to wait for, one on each line. Write TYPE/NAME, and then condition=…, jsonpath=…, create or delete, as for kubectl wait --for. For Flux and Argo CD, write revision=SHA. Add -n NAMESPACE if the object is elsewhere.' },
  strict: { type: flag, default: 'false', help: 'Turn many warnings into errors, so that they keep the deploy from passing. The page on findings says which.' },
  ignore: { type: list('CODES', { holdsSpaces: true }), help: 'The warnings to leave out. Write CODE, or CODE=PART for only those where the name of the object contains PART. For some codes, PART can also match a field or a kind. Only some codes can be ignored, and most errors stay. The page on findings says which.' },
} satisfies Table;

// biome-ignore format: one row an option
const CLUSTER = {
  context: { type: text('NAME'), discover: true, help: 'The kubeconfig context to use. If it is not set, the current context is used.' },
  'gke-project': { type: text('PROJECT'), discover: true, help: 'Use the kubeconfig context that belongs to this Google Cloud project. Give either this or context.' },
} satisfies Table;

// biome-ignore format: one row an option
const SCOPE = {
  'component-aliases': { type: nameMap, help: 'Maps a key of the manifest to the name of its image, as in worker=api. If several keys share an image, each key applies to the workloads that have that key in their name.' },
  'required-workloads': { type: list('PATTERNS'), help: 'Workloads that must exist and be healthy, whatever version they run. Each item is a part of a name, and must match at least one workload.' },
  'skip-containers': { type: list('PATTERNS'), discover: true, help: "Do not check the version of these containers. Each item is a container's whole name, or a part of a component's or workload's name. The pods must still be Ready." },
  'include-statefulsets': { type: flag, default: 'false', discover: true, help: 'Check StatefulSets too. A manifest alone covers only Deployments.' },
  'include-daemonsets': { type: flag, default: 'false', discover: true, help: 'Check DaemonSets too. A manifest alone covers only Deployments.' },
  'include-jobs': { type: flag, default: 'false', discover: true, help: 'Check Jobs and CronJobs too. A manifest alone covers only Deployments.' },
  'include-kinds': { type: someOf('KINDS', [...unique(INCLUDABLE_KINDS.map((kind) => kind.id)), 'all']), discover: true, help: 'Check these kinds too: pods, rollouts, deploymentconfigs, knative-services or virtualmachines. Write "all" for every kind that the cluster serves.' },
  selector: { type: text('SELECTOR'), discover: true, help: 'Judge only the workloads that match this label selector, written as for kubectl -l. If no version is given, only their health is checked.' },
} satisfies Table;

// biome-ignore format: one row an option
const RULES = {
  'min-uptime': { type: duration, help: 'How long each pod must stay Ready without a restart. If it is not set, a container with no readiness probe must stay up for 10 seconds, one that has restarted for 30 seconds, and any other needs no extra time.' },
  'restart-threshold': { type: integer(-1, 1_000_000), help: 'How many times one container may crash and restart. The next crash fails the run. The default is 3, not counting crashes while another workload of the deploy is still starting. If you set a number, even 3, those crashes count too. Write -1 to turn the check off.' },
  'restart-window': { type: duration, default: '10m', help: "A container's restarts no longer count once the last one is older than this. With 0, they always count." },
  'allow-zero-replicas': { type: flag, default: 'false', help: 'Let a workload with no replicas pass if its pod template has the right version.' },
  'allow-zero-replicas-for': { type: list('PATTERNS'), help: 'Allow zero replicas only for the workloads whose names contain one of these items.' },
  'ignore-tombstone-pods': { type: flag, default: 'false', help: 'This has no effect, because dead pods are always ignored. It is accepted so that workflows written for Kubernify keep working.' },
  'ignore-terminating-pods': { type: flag, default: 'false', help: 'Do not wait for old pods to finish shutting down.' },
  'allow-mixed-digests': { type: flag, default: 'false', help: 'Warn, and do not fail, when pods run different digests of one tag.' },
  'dry-run': { type: flag, default: 'false', help: 'Judge the cluster once, and do not wait. It cannot be combined with a deploy command.' },
  'fail-fast': { type: flag, default: 'true', help: 'End with FAIL as soon as waiting cannot help.' },
  'fail-fast-grace': { type: duration, default: '60', help: 'How long to keep waiting on a fault that someone may still fix, such as a missing image, before ending with FAIL.' },
} satisfies Table;

// biome-ignore format: one row an option
const OUTPUT = {
  advisories: { type: oneOf(['off', 'warn', 'fail']), default: 'warn', help: 'What to do about advisories, which are risks that a successful rollout hides. Write off, warn or fail.' },
  'advisories-ignore': { type: someOf('IDS', Object.keys(ADVISORIES)), help: 'The ids of the advisories to leave out.' },
  'log-lines': { type: integer(0, 10_000), default: '100', help: 'How many log lines to show for each failing container. With 0, no logs are fetched.' },
  'output-file': { type: text('FILE'), help: 'Write the JSON report to this file. Missing folders are created.' },
  record: { type: text('FILE'), help: 'Record what the cluster showed in this file, so that the run can be replayed. The file is gzipped if its name ends in .gz.' },
  replay: { type: text('FILE'), discover: true, help: 'Judge this file and not a cluster. It is a recording, or the output of kubectl get with -o json or -o yaml.' },
  verbose: { type: flag, default: 'false', help: 'Say why each workload was kept or left out.' },
} satisfies Table;

/** The Action, the CLI, the library, `--help`, action.yml and the reference page all take their options from here. */
export const OPTIONS = { ...MOST_USED, ...WHAT, ...PROOF, ...CLUSTER, ...SCOPE, ...RULES, ...OUTPUT };

/** Groups the options under the headings of the reference page. */
export const OPTION_GROUPS: Record<string, Table> = {
  'The five that most people use': MOST_USED,
  'Other ways to say what to verify': WHAT,
  'More proof': PROOF,
  'Which cluster': CLUSTER,
  'Which workloads': SCOPE,
  'When it is done': RULES,
  'What it reports': OUTPUT,
};

export type Table = Record<string, Option>;

/** Holds the inputs by name, before they are parsed. */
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
