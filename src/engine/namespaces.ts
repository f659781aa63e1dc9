/** Without the input `namespace`, the deploy command shows which namespaces to watch. */

import type { Source } from '../cluster/source.js';
import type { Criteria } from '../judge/criteria.js';
import type { Judgement } from '../judge/judge.js';
import { deployment } from '../judge/status/kinds/deployment.js';
import { PODS } from '../model/pods.js';
import type { Receipts } from '../model/receipts.js';
import type { Values } from '../options/table.js';
import { unique } from '../text/words.js';
import type { Finding } from '../types.js';

/**
 * The context's namespace and those that the command's words name, as far as they can be read. The first is the one in
 * which inputs such as `wait-for` look. Undefined where the command has no say.
 */
export async function namespacesOfCommand(
  { run, namespace, replay }: Values,
  source: Source,
  env: NodeJS.ProcessEnv,
  until: number,
): Promise<string[] | undefined> {
  if (!run || namespace) return undefined;
  const [ofContext = 'default'] = source.target.namespaces;
  const words = replay ? undefined : (await import('../receipts/words.js')).readWords(run, env, source.target.context);
  const named = unique([...(words?.targetNamespaces ?? []), ...(words?.namespaces ?? [])]);
  // A context whose namespace is `default` has usually just not been given one.
  const isContextUnused =
    ofContext === 'default' && words?.targetNamespaces.length === 1 && !words.usesContextNamespace;
  const all = unique(isContextUnused ? [...named, ofContext] : [ofContext, ...named]);
  const readable = all.length > 1 ? await readableAmong(all, source, until) : all;
  // If none can be read, the run goes on to the error that says which role is needed.
  return source.pin('namespaces of the command', () => (readable.length ? readable : [named[0] ?? ofContext]));
}

/** Adds the namespaces that only Helm's output has named. */
export async function withReleaseNamespaces(
  criteria: Criteria,
  receipts: Receipts | undefined,
  source: Source,
  until: number,
): Promise<Criteria> {
  const { namespaces, inferredNamespaces } = criteria;
  if (!inferredNamespaces || !receipts) return criteria;
  const named = unique(receipts.releases.flatMap(({ namespace, isConfirmed }) => (isConfirmed && namespace) || []));
  const unwatched = named.filter((each) => !namespaces.includes(each));
  const added = await readableAmong(unwatched, source, until);
  if (!added.length) return criteria;
  return { ...criteria, namespaces: [...namespaces, ...added], inferredNamespaces: [...inferredNamespaces, ...added] };
}

/** The namespaces that a report names. One that was watched just in case, and played no part, is left out. */
export function namespacesInUse(
  { namespaces, inferredNamespaces = [] }: Criteria,
  { judgement, findings }: { judgement?: Judgement; findings: readonly Finding[] },
): readonly string[] {
  const subjects = [...(judgement?.assessments ?? []), ...(judgement?.deploy.objects.members ?? []), ...findings];
  const inUse = new Set(subjects.map(({ object }) => object?.namespace));
  const named = namespaces.filter((each) => inUse.has(each) || !inferredNamespaces.includes(each));
  return named.length ? named : namespaces;
}

async function readableAmong(namespaces: readonly string[], source: Source, until: number): Promise<string[]> {
  const isReadable = async (namespace: string) => {
    const resources = [PODS, deployment.resource, ...(deployment.needs ?? [])];
    // Asking for one name shows whether the account may list, and costs nothing in a large namespace.
    const lists = resources.map((resource) => source.read({ type: 'list', resource, namespace, name: 'none' }, until));
    return (await Promise.all(lists)).every((list) => list !== undefined);
  };
  const answers = await Promise.all(namespaces.map(isReadable));
  return namespaces.filter((_, index) => answers[index]);
}
