import { resolve } from 'node:path';
import type { Criteria, HealthOnly, Images, Manifest, Narrowing, Scope, Tag } from '../judge/criteria.js';
import { daemonSet } from '../judge/status/kinds/daemonset.js';
import { deployment } from '../judge/status/kinds/deployment.js';
import { INCLUDABLE_KINDS, KINDS } from '../judge/status/kinds/index.js';
import type { Kind } from '../judge/status/kinds/kind.js';
import { statefulSet } from '../judge/status/kinds/statefulset.js';
import { parseAnchor } from '../judge/versions/anchor.js';
import { badInput } from '../model/errors.js';
import { isUrlRule } from '../model/http.js';
import { TAG } from '../model/image.js';
import { isBuiltIn } from '../model/object-status.js';
import { ALL_NAMESPACES, NAMESPACE_NAME } from '../model/resource.js';
import { quoted, unique, unquoted } from '../text/words.js';
import { parseHttp } from './http.js';
import { parseImages } from './images.js';
import { parseAliases, parseManifest, readManifestFiles } from './manifest.js';
import { parseNarrowing, parseSelector } from './narrowing.js';
import { placeRendered } from './rendered/place.js';
import type { RenderedFiles } from './rendered/read.js';
import { type Inputs, OPTIONS, readValues, type Values } from './table.js';
import { parseIgnore } from './values.js';
import { parseWaitFor } from './wait-for.js';

type Expectation = Manifest | Images | Tag | HealthOnly | RenderedFiles;

const EXCLUSIVE = [
  ['context', 'gke-project'],
  ['allow-zero-replicas', 'allow-zero-replicas-for'],
  ['record', 'replay'],
  ['images', 'tag', 'manifest', 'manifest-file', 'rendered'],
] as const;

/** These inputs say what to judge. If none is given, the selector says it. */
const SUBJECTS = [
  'run',
  'images',
  'tag',
  'workloads',
  'helm-release',
  'manifest',
  'manifest-file',
  'rendered',
] as const;

export function readOptions(inputs: Inputs): Values {
  const values = readValues(OPTIONS, inputs);
  for (const names of EXCLUSIVE) {
    const given = names.filter((name) => values[name] !== undefined && values[name] !== false);
    if (given.length > 1) throw badInput(`${given.join(' and ')} cannot be used together.`, 'Give only one of them.');
  }
  refuseSharedInput(values);
  if (values.record) refuseOverwrite('record', values.record, inputs);
  values.namespace?.forEach(checkNamespace);
  if (values.selector) parseSelector(values.selector);
  parseWaitFor(values['wait-for'] ?? []);
  if (!parseHttp(values.http ?? []).length && values['http-headers'])
    throw badInput(
      'http-headers is given, but http is empty.',
      'If http comes from an expression or a variable, check that it has a value.',
    );
  parseIgnore(values.ignore ?? []);
  parseNarrowing(values.workloads, values['helm-release']);
  if (values.selector && SUBJECTS.every((name) => values[name] === undefined)) values.workloads = ['all'];
  return values;
}

/** A command inherits our standard input, and would find it already read. */
function refuseSharedInput({ run, rendered, replay }: Values): void {
  if (!run || 'call' in run || replay || !rendered?.some((path) => ['-', '/dev/stdin'].includes(path))) return;
  throw badInput(
    'rendered (-f) cannot be read from standard input when there is a deploy command, because the command gets standard input.',
    'Write the YAML to a file, and give that file to both.',
  );
}

/** This input is read apart from the rest, so that the report about another bad input still goes to the file. */
export function outputFileOf(inputs: Inputs): string | undefined {
  const path = readValues({ 'output-file': OPTIONS['output-file'] }, inputs)['output-file'];
  if (path) refuseOverwrite('output-file', path, inputs);
  return path;
}

function refuseOverwrite(output: string, path: string, inputs: Inputs): void {
  const others = ['replay', 'manifest-file', 'kubeconfig', 'http-headers', 'rendered', 'record'].filter(
    (name) => name !== output,
  );
  const clash = others.find((name) =>
    String(inputs[name] ?? '')
      .split(/[,\r\n]/)
      .some((each) => resolve(each.trim()) === resolve(path)),
  );
  if (clash)
    throw badInput(
      `${output} ${quoted(path)} is also the file of ${clash}, and would overwrite it.`,
      'Choose another path.',
    );
}

function checkNamespace(name: string): void {
  if (name !== ALL_NAMESPACES && !NAMESPACE_NAME.test(name)) {
    throw badInput(
      `namespace ${quoted(name)} is not a valid name.`,
      'A namespace is up to 63 lower-case letters, digits and dashes. Separate several with commas.',
    );
  }
}

/** Reads the manifest or the rendered files, so that a fault in them shows before any cluster is asked. */
export async function readExpectation(values: Values, signal: AbortSignal): Promise<Expectation> {
  const aliases = parseAliases(values['component-aliases']);
  const files = values['manifest-file'];
  if (values.rendered) return (await import('./rendered/read.js')).readRenderedFiles(values.rendered, signal, values);
  if (values.images) return parseImages(values.images, parseAnchor(values.anchor ?? ''));
  if (values.tag) return { type: 'tag', tag: checkedTag(values.tag) };
  if (files) return { type: 'manifest', aliases, versions: await readManifestFiles(files, signal) };
  if (values.manifest !== undefined)
    return { type: 'manifest', aliases, versions: parseManifest(values.manifest, 'manifest') };
  if (values.run || values.workloads || values['helm-release']) return { type: 'health' };
  // Such an input would have no effect here, and it shows that the user meant to judge a workload.
  const orphan = (['since', 'anchor', 'component-aliases'] as const).find((name) => values[name] !== undefined);
  if (standsAlone(values) && !orphan) return { type: 'health' };
  throw badInput(
    standsAlone(values)
      ? `${orphan} is given, but run, images, tag, workloads, helm-release, manifest, manifest-file and rendered are all empty.`
      : 'There is nothing to verify: run, images, tag, workloads, helm-release, manifest, manifest-file, rendered, wait-for and http are all empty.',
    'Give one of them, such as workloads: deployment/api. If it comes from an expression or a variable, check that it has a value.',
  );
}

function checkedTag(given: string): string {
  const tag = unquoted(given);
  if (TAG.test(tag)) return tag;
  throw badInput(
    `tag is ${quoted(given)}, which is not one bare tag.`,
    /[:@]/.test(tag)
      ? 'A whole reference or a digest goes into the input images.'
      : 'A tag is up to 128 letters, digits, dots, dashes and underscores. Give the one that the image was pushed with, or several references as images.',
  );
}

function standsAlone(values: Values): boolean {
  return parseWaitFor(values['wait-for'] ?? []).length + parseHttp(values.http ?? []).length > 0;
}

/** Returns false if there are only URLs to ask. */
export function needsCluster(values: Values, expectation: Expectation): boolean {
  const namesObjects = values.run ?? values.workloads ?? values['helm-release'] ?? values['required-workloads'];
  return (
    !('type' in expectation && expectation.type === 'health') ||
    namesObjects !== undefined ||
    parseWaitFor(values['wait-for'] ?? []).length > 0 ||
    !parseHttp(values.http ?? []).every(isUrlRule)
  );
}

export function scopeOf(values: Values, defaultNamespaces: readonly string[]): Scope {
  const ids = values['include-kinds'] ?? [];
  const namedKinds = KINDS.filter(
    (kind) => kind === deployment || ids.includes(kind.id) || (values as Inputs)[kind.includedBy] === true,
  );
  return {
    namedKinds,
    kinds: ids.includes('all') ? INCLUDABLE_KINDS : namedKinds,
    namespaces: values.namespace?.includes(ALL_NAMESPACES) ? [ALL_NAMESPACES] : (values.namespace ?? defaultNamespaces),
    ownNamespace:
      [...(values.namespace ?? []), ...defaultNamespaces].find((name) => name !== ALL_NAMESPACES) ?? 'default',
    // A recording says which namespaces it has.
    isNamespaceGiven: values.namespace !== undefined || values.replay !== undefined,
    anchor: parseAnchor(values.anchor ?? ''),
    selector: values.selector ? parseSelector(values.selector) : undefined,
    skip: values['skip-containers'] ?? [],
  };
}

/** Only a manifest on its own is limited to the kinds that the inputs include. Other inputs look at every kind. */
function kindsFor(
  expected: Criteria['expected'],
  narrowing: Narrowing | undefined,
  required: readonly string[],
  scope: Scope,
): Partial<Scope> {
  if (!narrowing && expected.type === 'health') return required.length ? {} : { kinds: [], namedKinds: [] };
  if (!narrowing && expected.type !== 'images' && expected.type !== 'tag') return {};
  const { workloads = [] } = narrowing ?? {};
  const typed = workloads.flatMap(({ kind }) => kind ?? []);
  const included = scope.namedKinds.filter((kind) => kind !== deployment);
  const isAllTyped = workloads.length > 0 && typed.length === workloads.length && !required.length;
  return {
    // Another kind may run a component that is left out, or answer for the named workload.
    kinds: unique([...INCLUDABLE_KINDS, ...typed]),
    namedKinds: unique([...(isAllTyped ? [] : [deployment, ...included]), ...typed]),
    takesWhatIsAllowed: true,
  };
}

export function criteriaOf(values: Values, expectation: Expectation, scope: Scope, dryRun: boolean): Criteria {
  const required = values['required-workloads'] ?? [];
  const narrowing = parseNarrowing(values.workloads, values['helm-release']);
  const rules = {
    required,
    narrowing,
    since: values.since,
    wrapsCommand: values.run !== undefined,
    hasOwnThreshold: values['restart-threshold'] !== undefined,
    dryRun,
    grace: values['fail-fast-grace'],
    minUptime: values['min-uptime'],
    restartThreshold: values['restart-threshold'] ?? 3,
    restartWindow: values['restart-window'],
    allowZeroReplicas: values['allow-zero-replicas'] ? [''] : (values['allow-zero-replicas-for'] ?? []),
    ignoreTerminatingPods: values['ignore-terminating-pods'],
    allowMixedDigests: values['allow-mixed-digests'],
    strict: values.strict,
    ignored: parseIgnore(values.ignore ?? []),
    waitFor: parseWaitFor(values['wait-for'] ?? []),
    http: parseHttp(values.http ?? []),
    advisories: values.advisories,
    ignoredAdvisories: values['advisories-ignore'] ?? [],
    logLines: values['log-lines'],
  };
  if ('type' in expectation) {
    const widened = { ...scope, ...kindsFor(expectation, narrowing, required, scope) };
    return withCommand({ ...widened, ...rules, versionedKinds: widened.kinds, expected: expectation }, scope);
  }

  const expected = placeRendered(expectation, scope.ownNamespace, scope.selector, narrowing);
  const { workloads } = expected;
  if (!workloads.length && rules.ignored.some(({ code, part }) => code === 'object-not-ready' && !part))
    throw badInput(
      'rendered holds no workload, and ignore leaves out all its other objects.',
      'Ignore only some of them, as in object-not-ready=Certificate, or add the files that hold the workloads.',
    );
  const withWritten = (kinds: readonly Kind[]) =>
    unique([
      ...(required.length ? kinds : []),
      ...[...workloads, ...(narrowing?.workloads ?? [])].flatMap((each) => each.kind ?? []),
    ]);
  // The role may have no rights in a namespace that nothing needs.
  const namespaces = unique([...(required.length ? scope.namespaces : []), ...workloads.map((each) => each.namespace)]);
  if (!namespaces.length) namespaces.push(...scope.namespaces);
  namespaces.forEach(checkNamespace);
  // An operator may make workloads from a custom object.
  const mayOwn = !required.length && expected.objects.some((each) => !isBuiltIn(each));
  return withCommand(
    {
      ...scope,
      ...rules,
      namespaces: scope.namespaces.includes(ALL_NAMESPACES) ? scope.namespaces : namespaces,
      kinds: unique([...withWritten(scope.kinds), ...(mayOwn ? [deployment, statefulSet, daemonSet] : [])]),
      takesWhatIsAllowed: mayOwn,
      versionedKinds: KINDS,
      namedKinds: withWritten(scope.namedKinds),
      expected,
    },
    scope,
  );
}

/** A command may change any kind of workload. With rendered files, the run's own namespaces are watched too. */
function withCommand(criteria: Criteria, scope: Scope): Criteria {
  if (!criteria.wrapsCommand) return criteria;
  const namespaces = unique([...scope.namespaces, ...criteria.namespaces]);
  return {
    ...criteria,
    namespaces: namespaces.includes(ALL_NAMESPACES) ? [ALL_NAMESPACES] : namespaces,
    kinds: unique([...INCLUDABLE_KINDS, ...criteria.kinds]),
    namedKinds: criteria.narrowing ? criteria.namedKinds : unique([...scope.namedKinds, ...criteria.namedKinds]),
    takesWhatIsAllowed: true,
    mayReadAnyRelease: true,
  };
}
