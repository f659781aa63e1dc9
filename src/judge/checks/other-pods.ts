import { type KubeObject, matchesLabels, type Pod } from '../../model/objects.js';
import { isFinished, PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { groupBy } from '../../text/words.js';
import type { ObjectRef } from '../../types.js';
import type { Scope } from '../criteria.js';
import { KINDS } from '../status/kinds/index.js';
import type { Kind, RolloutState } from '../status/kinds/kind.js';

/** Pods whose owner is not among the workloads that this run looks at. */
export interface OtherPods {
  /** The topmost of their owners that is known. */
  owner: ObjectRef;
  /** The owner's kind, if an input can include it. */
  kind: Kind | undefined;
  pods: [Pod, ...Pod[]];
}

const MOST_OWNERS = 5;

/** The current pods of the `judged` workloads are left out. */
export function otherPodsIn(
  view: View,
  { kinds, selector }: Scope,
  judged: readonly { state: RolloutState }[],
): OtherPods[] {
  const known = new Set<Pod>();
  for (const { state } of judged) for (const pod of state.current) known.add(pod);
  const live = view
    .all(PODS)
    .filter(
      (pod) =>
        !known.has(pod) && !pod.deleted && !isFinished(pod) && (!selector || matchesLabels(selector, pod.labels)),
    );
  if (!live.length) return [];
  const inScope = new Set(
    kinds
      .flatMap((kind) => view.all(kind.resource).filter((each) => kind.isWorkload?.(each) !== false))
      .map(({ uid }) => uid),
  );
  const others = [...groupBy(live, (pod) => pod.owner?.uid ?? pod.uid).values()].flatMap((pods) => {
    const [{ namespace, name, uid, owner }] = pods;
    const chain = owner ? ownersFrom(owner, namespace, view) : [{ kind: 'Pod', name, uid }];
    const top = chain.at(-1) as Owner;
    return chain.some((each) => inScope.has(each.uid)) ? [] : [{ top, namespace, pods }];
  });
  return [...groupBy(others, ({ top }) => top.uid).values()].map((group) => {
    const [{ top, namespace }] = group;
    const kind = KINDS.find(({ name }) => name === top.kind);
    return {
      owner: { kind: top.kind, namespace, name: top.name },
      kind,
      pods: group.flatMap(({ pods }) => pods) as OtherPods['pods'],
    };
  });
}

type Owner = NonNullable<KubeObject['owner']>;

function ownersFrom(first: Owner, namespace: string, view: View): Owner[] {
  const chain = [first];
  for (const { kind, name } of chain) {
    const resource = KINDS.find((each) => each.name === kind)?.resource;
    const next = resource && view.named(resource, namespace, name)?.owner;
    if (next && chain.length < MOST_OWNERS) chain.push(next);
  }
  return chain;
}

export function adviceOnOthers(kind: Kind | undefined): string {
  if (kind?.isOnlyByName) return 'Delete it if a deleted Deployment left it behind, or else update it.';
  return kind ? `Set ${kind.includedBy} to have it checked.` : 'Update or remove what owns these pods.';
}
