import { type Feed, keyOf, type Source } from '../cluster/source.js';
import type { Check, FeedRequest, TypeResolver } from '../judge/checks/check.js';
import type { Criteria, Scope } from '../judge/criteria.js';
import { CHANGED_SECRETS } from '../model/config-maps.js';
import { RunError } from '../model/errors.js';
import { PODS } from '../model/pods.js';
import { ALL_NAMESPACES, type Need, roleText } from '../model/resource.js';
import { EVENTS } from '../model/surroundings.js';
import { groupBy, quoted, some, unique } from '../text/words.js';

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

/** What a run on workloads reads only when a rule needs it, by API group. */
const READ_ON_DEMAND = {
  '': ['events', 'configmaps', 'persistentvolumeclaims'],
  apps: ['controllerrevisions'],
  autoscaling: ['horizontalpodautoscalers'],
  'keda.sh': ['scaledobjects'],
  'flagger.app': ['canaries'],
};
/** The same for what only a ClusterRole can grant. */
const READ_ON_DEMAND_OF_CLUSTER = {
  '': ['nodes', 'namespaces'],
  'apiextensions.k8s.io': ['customresourcedefinitions'],
  'apiregistration.k8s.io': ['apiservices'],
};

/**
 * What to do where a list in `refused` is forbidden. The role covers all that the run reads there, and not only what
 * it cannot do without: a kind that may not be listed is passed over, and its failure with it. It never covers Secrets.
 */
export function accessAdvice(feeds: readonly Feed[], refused: string): string {
  const isEverywhere = feeds.some(({ namespace }) => namespace === ALL_NAMESPACES);
  const namespace = isEverywhere ? '' : refused;
  const covered = feeds.filter(
    (feed) => (isEverywhere || feed.namespace === refused) && feed.resource !== CHANGED_SECRETS,
  );
  const withPods = feeds.filter(({ resource }) => resource === PODS);
  const hasPods = withPods.some((feed) => covered.includes(feed));
  const onDemand = hasPods ? [READ_ON_DEMAND, ...(isEverywhere ? [READ_ON_DEMAND_OF_CLUSTER] : [])] : [];
  const types = [
    ...covered.map(({ resource }) => resource),
    ...onDemand.flatMap(Object.entries<string[]>).flatMap(([group, all]) => all.map((plural) => ({ group, plural }))),
  ];
  const rules = [...groupBy(types, ({ group }) => group)].map(([group, each]) => ({
    group,
    resources: unique(each.map(({ plural }) => plural)),
    verbs: ['get', 'list', 'watch'],
  }));
  if (hasPods) rules.push({ group: '', resources: ['pods/log'], verbs: ['get'] });

  const others = hasPods ? withPods.filter((feed) => !covered.includes(feed)).map((feed) => feed.namespace) : [];
  const sentences = [
    `${isEverywhere ? 'Name the namespaces, or apply' : 'Apply'} this, and bind it to the account${namespace ? '' : ' with a ClusterRoleBinding'}.`,
    others.length > 0 && `The account needs the same in ${some(others)}.`,
    hasPods && 'Add a rule for each custom resource that you deploy. You may leave out types that the cluster lacks.',
  ];
  return `${sentences.filter(Boolean).join(' ')}\n${roleText('kube-rollcall', namespace, rules)}`;
}
