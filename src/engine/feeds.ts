import { type Feed, keyOf, type Source } from '../cluster/source.js';
import { targetOf, type WaitRule, type WaitTarget } from '../judge/checks/wait-for.js';
import type { Criteria, Scope } from '../judge/criteria.js';
import { KINDS } from '../judge/kinds/index.js';
import { RunError } from '../model/errors.js';
import { PODS } from '../model/pods.js';
import type { Resource } from '../model/resource.js';
import { DISRUPTION_BUDGETS, EVENTS } from '../model/surroundings.js';
import { secretsRefused } from '../options/wait-for.js';
import { quoted } from '../text/words.js';

const STRONGEST_FIRST: Feed['need'][] = ['required', 'if-served', 'if-allowed', 'optional', 'late'];

type FeedRequest = [resource: Resource, need: Feed['need']];

/** One feed for each resource and namespace, whatever the number of workloads. */
export function feedsFor({ kinds, namedKinds, namespaces }: Scope, extras: readonly FeedRequest[] = []): Feed[] {
  const requests: FeedRequest[] = [
    // The largest list starts first.
    [PODS, 'required'],
    ...kinds.flatMap((kind) =>
      [kind.resource, ...(kind.needs ?? [])].map(
        (each): FeedRequest => [each, namedKinds.includes(kind) ? 'required' : 'if-served'],
      ),
    ),
    ...extras,
  ];
  const feeds = new Map<string, Feed>();
  for (const need of STRONGEST_FIRST) {
    for (const [resource] of requests.filter((request) => request[1] === need)) {
      for (const feed of namespaces.map((namespace) => ({ resource, namespace, need }))) {
        if (!feeds.has(keyOf(feed))) feeds.set(keyOf(feed), feed);
      }
    }
  }
  return [...feeds.values()];
}

export function feedsToVerify(criteria: Criteria, waits: readonly WaitTarget[], withAdvisories: boolean): Feed[] {
  const extras: FeedRequest[] = [[EVENTS, 'late']];
  if (withAdvisories) extras.push([DISRUPTION_BUDGETS, 'optional']);
  // A component may also run in a kind that is not checked.
  if (criteria.expected.type === 'manifest')
    extras.push(...KINDS.map((kind): FeedRequest => [kind.resource, 'optional']));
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
    throw new RunError(
      'kind-not-served',
      `wait-for names the type ${quoted(rule.typeName)}, which ${source.isStill ? 'the replayed file does not hold' : 'the cluster does not serve'}.`,
      'Check the name against kubectl api-resources, or install its CRD first.',
    );
  }
  if (type.plural === 'secrets' && !type.group) throw secretsRefused(`${rule.typeName}/${rule.name}`);
  return targetOf(rule, type, namespace);
}
