import { type Feed, keyOf, type Source } from '../cluster/source.js';
import type { Check, FeedRequest, TypeResolver } from '../judge/checks/check.js';
import type { Criteria, Scope } from '../judge/criteria.js';
import { RunError } from '../model/errors.js';
import { PODS } from '../model/pods.js';
import { ALL_NAMESPACES, type ApiType, type Need } from '../model/resource.js';
import { roleText } from '../model/role.js';
import { EVENTS } from '../model/surroundings.js';
import { groupBy, quoted, unique } from '../text/words.js';

const STRONGEST_FIRST: Need[] = ['required', 'if-served', 'if-allowed', 'optional', 'late'];

/** One feed for each resource and namespace, whatever the number of workloads. */
export function feedsFor(
  { kinds, namedKinds, namespaces, takesWhatIsAllowed }: Scope,
  extras: readonly FeedRequest[] = [],
): Feed[] {
  const requests: FeedRequest[] = [
    // The largest list starts first.
    ...(kinds.length ? [{ resource: PODS, need: 'required' } as const] : []),
    ...kinds.flatMap((kind) =>
      [kind.resource, ...(kind.needs ?? [])].map(
        (resource): FeedRequest => ({
          resource,
          need: namedKinds.includes(kind) ? 'required' : takesWhatIsAllowed ? 'if-allowed' : 'if-served',
        }),
      ),
    ),
    ...extras,
  ];
  const feeds = new Map<string, Feed>();
  for (const need of STRONGEST_FIRST) {
    for (const { resource, namespace: only } of requests.filter((request) => request.need === need)) {
      for (const namespace of only === undefined ? namespaces : [only]) {
        const feed = { resource, namespace, need };
        if (!feeds.has(keyOf(feed))) feeds.set(keyOf(feed), feed);
      }
    }
  }
  return [...feeds.values()];
}

export function feedsToVerify(criteria: Criteria, checks: readonly Check[]): Feed[] {
  return feedsFor(criteria, [
    ...(criteria.kinds.length ? [{ resource: EVENTS, need: 'late' } as const] : []),
    ...checks.flatMap((check) => check.feeds ?? []),
  ]);
}

export function typeResolver(source: Source, deadline: number): TypeResolver {
  return async (name, input) => {
    const type = await source.resolve(name, deadline);
    if (type) return type;
    throw new RunError(
      'kind-not-served',
      `${input} names the type ${quoted(name)}, which ${source.isStill ? 'the replayed file does not hold' : 'the cluster does not serve'}.`,
      'Check the name against kubectl api-resources, or install its CRD first.',
    );
  };
}

/**
 * YAML for a Role that can follow some types, or a ClusterRole where no one namespace will do. With pods go their
 * events and logs, without which a failure has no cause.
 */
export function roleFor(types: readonly ApiType[], namespace: string): string {
  const hasPods = types.includes(PODS);
  const byGroup = groupBy(hasPods ? [...types, EVENTS] : types, ({ group }) => group);
  const rules = [...byGroup].map(([group, each]) => ({
    group,
    resources: unique(each.map(({ plural }) => plural)),
    verbs: ['get', 'list', 'watch'],
  }));
  if (hasPods) rules.push({ group: '', resources: ['pods/log'], verbs: ['get'] });
  return roleText('kube-rollcall', isClusterWide(namespace) ? '' : namespace, rules);
}

export function isClusterWide(namespace: string): boolean {
  return !namespace || namespace === ALL_NAMESPACES;
}
