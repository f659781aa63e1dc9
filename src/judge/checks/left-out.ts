import { formatVersion, fullPath, parseImage, sameRepository } from '../../model/image.js';
import { type KubeObject, matchesLabels, type Pod } from '../../model/objects.js';
import { isFinished, PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { groupBy } from '../../text/words.js';
import type { ObjectRef } from '../../types.js';
import type { Criteria, Rendered, Scope } from '../criteria.js';
import { keyOfIssue } from '../issue.js';
import { isIgnored } from '../policy.js';
import type { Assessment } from '../status/assessment.js';
import { INCLUDABLE_KINDS, KINDS } from '../status/kinds/index.js';
import type { Kind, RolloutState } from '../status/kinds/kind.js';
import { barePod } from '../status/kinds/pod.js';
import { describePods } from '../status/kinds/replicas.js';
import type { Match } from '../versions/match.js';
import { hasVersion, type Matcher, matcherFor } from '../versions/matchers.js';
import { templateFits } from '../versions/versions.js';
import { refOf, type Workload, workloadsIn } from '../workloads.js';
import type { CheckFor, CheckIssue } from './check.js';

/** Warns of what runs beside the judged workloads, and may run an old version unnoticed. */
export const kindLeftOutCheck: CheckFor = (criteria) => {
  const { expected, narrowing } = criteria;
  if (expected.type === 'health' || (narrowing && expected.type !== 'rendered')) return undefined;

  if (expected.type === 'rendered') return { runs: 'if-strict', issues: () => expected.unjudged.map(unjudgedIssue) };

  // The feeds also give hints, so they are read even if the warning is ignored. They must not be required then.
  const needIfStrict = isIgnored(criteria, 'kind-left-out') ? undefined : 'if-served';
  return {
    feeds: INCLUDABLE_KINDS.map(({ resource }) => ({ resource, need: 'optional', needIfStrict })),
    runs: 'if-strict',
    issues(context) {
      const outdatedIn = outdatedFinder(
        matcherFor(criteria, repositoriesOf(criteria, context.assessments)),
        context.assessments,
      );
      const judged = new Set(context.assessments.map(({ object }) => object.uid));
      const inKinds = workloadsIn(context.view, { kinds: INCLUDABLE_KINDS, selector: criteria.selector })
        .filter((workload) => !judged.has(workload.object.uid) && isRunning(workload))
        .flatMap((workload) =>
          outdatedIn(workload).flatMap((match) => {
            if (!criteria.versionedKinds.includes(workload.kind)) return issueOf(match, refOf(workload), workload.kind);
            return match.isOnOtherHost ? onOtherHost(match, refOf(workload)) : [];
          }),
        );
      const inPods = otherPodsIn(context.view, criteria, context.assessments).flatMap(({ owner, kind, pods }) =>
        outdatedAmong(pods, owner.name, outdatedIn).map((match) => ({
          ...issueOf(match, owner, kind && !criteria.kinds.includes(kind) ? kind : undefined),
          pods,
        })),
      );
      return [...groupBy([...inKinds, ...inPods], (issue) => keyOfIssue(issue)).values()].map(([first]) => first);
    },
  };
};

function repositoriesOf({ expected }: Criteria, assessments: readonly Assessment[]): Set<string> {
  const matches = expected.type === 'tag' ? assessments.flatMap((each) => each.matches).filter(hasVersion) : [];
  return new Set(matches.flatMap(({ image }) => (image ? fullPath(image) : [])));
}

function unjudgedIssue({ file, why, ...object }: Rendered['unjudged'][number]): CheckIssue {
  return {
    code: 'kind-left-out',
    severity: 'warning',
    object,
    file,
    message: `It is in ${file}, but was not checked. ${why}`,
    nextStep: `If its kind is misspelt, correct it. Otherwise check it with a wait-for line, and set ignore to kind-left-out=${object.name}.`,
  };
}

function isRunning({ kind, object }: Workload): boolean {
  return (
    !kind.hasFinished?.(object) &&
    !('phase' in object.status && ['Succeeded', 'Failed'].includes(String(object.status.phase)))
  );
}

/** Finds the containers that run a judged component at another version. */
function outdatedFinder(matcher: Matcher, assessments: readonly Assessment[]): (workload: Workload) => Match[] {
  const [judged, anchored] = [new Set<string>(), new Set<string>()];
  for (const { matches, object } of assessments) {
    for (const match of matches) {
      judged.add(match.component);
      if (match.anchored) anchored.add(`${object.namespace} ${match.component}`);
    }
  }
  return (workload) =>
    matcher(workload).filter(
      (match) =>
        judged.has(match.component) &&
        (match.anchored || match.isOnOtherHost || !anchored.has(`${workload.object.namespace} ${match.component}`)) &&
        !match.skipped &&
        !templateFits(match),
    );
}

function onOtherHost(match: Match, object: ObjectRef): CheckIssue {
  return {
    ...issueOf(match, object, undefined, `It was left out, since its image is on another host (${match.reference}).`),
    nextStep: 'If that host is a mirror, list the image with that host too. Otherwise set ignore to kind-left-out.',
  };
}

function outdatedAmong(pods: readonly Pod[], name: string, outdatedIn: (workload: Workload) => Match[]): Match[] {
  return (
    pods
      .flatMap((pod) =>
        outdatedIn({
          kind: barePod,
          object: { ...pod, name },
          template: { hash: '', containers: pod.spec.containers },
        }),
      )
      // Admission may have put a digest in place of the tag, which then says nothing.
      .filter(({ image, expected }) => image?.tag !== undefined || expected.digest !== undefined)
  );
}

function issueOf(
  { component, image, expected }: Match,
  object: ObjectRef,
  kind: Kind | undefined,
  reason = kind
    ? `This kind is checked only with ${kind.includedBy}.`
    : 'Its pods belong to no workload that is judged.',
): CheckIssue {
  return {
    code: 'kind-left-out',
    severity: 'warning',
    object,
    component,
    topic: component,
    message: `${component} also runs here, at ${formatVersion(image ?? {})} and not ${formatVersion(expected)}. ${reason}`,
    nextStep: adviceOnOthers(kind),
  };
}

/** Zero replicas may be allowed, but not while other pods run the same component at another version. */
export const idleBesideOthersCheck: CheckFor = (criteria) => ({
  runs: 'always',
  issues({ components, view, assessments }) {
    const isIdle = ({ state, phase }: Assessment) => state.idle && phase === 'done';
    const idle = components
      .filter(({ workloads }) => workloads.some(isIdle))
      .flatMap(({ name, workloads }) =>
        [...groupBy(workloads, ({ object }) => object.namespace).values()].map((group) => ({ name, workloads: group })),
      )
      .filter(({ workloads }) => workloads.every(isIdle));
    if (!idle.length) return [];
    const others = otherPodsIn(view, criteria, assessments);
    return idle.flatMap(({ name, workloads: [workload] }) => {
      const matches = workload.matches.filter((each) => each.component === name && hasVersion(each));
      const other = others.find(({ pods }) => pods.some((pod) => matches.some((match) => hasOtherImage(pod, match))));
      if (!other) return [];
      const message = `It runs no pods, while ${other.owner.kind}/${other.owner.name} runs ${name} at another version: ${describePods(other.pods)}.`;
      return [{ code: 'zero-replicas', workload, component: name, message, nextStep: adviceOnOthers(other.kind) }];
    });
  },
});

function hasOtherImage(pod: Pod, match: Match): boolean {
  return pod.spec.containers.some(({ image: reference }) => {
    const image = parseImage(reference);
    return match.image !== undefined && sameRepository(match.image, image) && !templateFits({ ...match, image });
  });
}

/** Pods whose owner is not among the workloads that this run looks at. */
interface OtherPods {
  /** The topmost of their owners that is known. */
  owner: ObjectRef;
  /** The owner's kind, if an input can include it. */
  kind: Kind | undefined;
  pods: [Pod, ...Pod[]];
}

const MOST_OWNERS = 5;

/** The current pods of the `judged` workloads are left out. */
function otherPodsIn(view: View, { kinds, selector }: Scope, judged: readonly { state: RolloutState }[]): OtherPods[] {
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

function adviceOnOthers(kind: Kind | undefined): string {
  if (kind?.isOnlyByName) return 'Delete it if a deleted Deployment left it behind, or else update it.';
  return kind ? `Set ${kind.includedBy} to have it checked.` : 'Update or remove what owns these pods.';
}
