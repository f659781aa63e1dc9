import { type Feed, keyOf, type Source } from '../cluster/source.js';
import { targetOf, type WaitRule, type WaitTarget } from '../judge/checks/wait-for.js';
import type { Criteria } from '../judge/criteria.js';
import { KINDS } from '../judge/kinds/index.js';
import { Problem } from '../model/errors.js';
import { PODS } from '../model/pods.js';
import type { Resource } from '../model/resource.js';
import { DISRUPTION_BUDGETS, EVENTS } from '../model/surroundings.js';
import type { Reach } from '../options/settings.js';
import { secretsRefused } from '../options/wait-for.js';
import { quoted } from '../text/words.js';

const STRONGEST_FIRST: Feed['need'][] = ['required', 'if-served', 'optional', 'late'];

type Wish = [resource: Resource, need: Feed['need']];

/** One feed for each resource and namespace, whatever the number of workloads. */
export function feedsFor({ kinds, namedKinds, namespaces }: Reach, extras: readonly Wish[] = []): Feed[] {
  const wishes: Wish[] = [
    // The largest list starts first.
    [PODS, 'required'],
    ...kinds.flatMap((kind) =>
      [kind.resource, ...(kind.needs ?? [])].map(
        (each): Wish => [each, namedKinds.includes(kind) ? 'required' : 'if-served'],
      ),
    ),
    ...extras,
  ];
  const feeds = new Map<string, Feed>();
  for (const need of STRONGEST_FIRST) {
    for (const [resource] of wishes.filter((wish) => wish[1] === need)) {
      for (const feed of namespaces.map((namespace) => ({ resource, namespace, need }))) {
        if (!feeds.has(keyOf(feed))) feeds.set(keyOf(feed), feed);
      }
    }
  }
  return [...feeds.values()];
}

export function feedsToVerify(
  criteria: Criteria & Reach,
  waits: readonly WaitTarget[],
  withAdvisories: boolean,
): Feed[] {
  const extras: Wish[] = [[EVENTS, 'late']];
  if (withAdvisories) extras.push([DISRUPTION_BUDGETS, 'optional']);
  // A component may also run in a kind that is not checked.
  if (criteria.expected.type === 'manifest') extras.push(...KINDS.map((kind): Wish => [kind.resource, 'optional']));
  return [
    ...feedsFor(criteria, extras),
    ...waits.map(({ resource, namespace }): Feed => ({ resource, namespace, need: 'required' })),
  ];
}

export async function resolveWait(
  rule: WaitRule,
  source: Source,
  namespace: string,
  deadline: number,
): Promise<WaitTarget> {
  const type = await source.resolve(rule.typeName, deadline);
  if (!type) {
    throw new Problem(
      'kind-not-served',
      `wait-for names the type ${quoted(rule.typeName)}, which ${source.isStill ? 'the replayed file does not hold' : 'the cluster does not serve'}.`,
      'Check the name against kubectl api-resources, or install its CRD first.',
    );
  }
  if (type.plural === 'secrets' && !type.group) throw secretsRefused(`${rule.typeName}/${rule.name}`);
  return targetOf(rule, type, namespace);
}
