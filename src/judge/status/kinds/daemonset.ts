import type { KubeObject, LabelSelector, Pod } from '../../../model/objects.js';
import { isFinished, isReady, PODS } from '../../../model/pods.js';
import { apiType, keeping } from '../../../model/resource.js';
import { some, unique } from '../../../text/words.js';
import type { Issue } from '../../issue.js';
import { revisionKey } from '../pods/deaths.js';
import type { Kind, Pods } from './kind.js';
import {
  creationRefusedByEvent,
  describePods,
  endsUnlessOperated,
  incomplete,
  isObserved,
  scalableWith,
  sortPods,
  undoCommand,
} from './replicas.js';
import { controllerRevisions } from './revisions.js';

type DaemonSet = KubeObject<
  { minReadySeconds?: number; selector?: LabelSelector; updateStrategy?: { type?: string } },
  {
    desiredNumberScheduled?: number;
    currentNumberScheduled?: number;
    updatedNumberScheduled?: number;
    numberAvailable?: number;
    numberMisscheduled?: number;
  }
>;

const hashOf = (pod: Pod) => pod.labels?.['controller-revision-hash'];

export const daemonSet: Kind<DaemonSet> = {
  name: 'DaemonSet',
  id: 'daemonsets',
  includedBy: 'include-daemonsets',
  resource: {
    ...apiType('apps/v1', 'DaemonSet'),
    trim: keeping<DaemonSet>(
      ['minReadySeconds', 'selector', 'updateStrategy'],
      [
        'desiredNumberScheduled',
        'currentNumberScheduled',
        'updatedNumberScheduled',
        'numberAvailable',
        'numberMisscheduled',
      ],
    ),
  },
  revisions: controllerRevisions,

  inspect(workload, { view, runsExpected, comparesTemplates }) {
    const { spec, status } = workload;
    const desired = status.desiredNumberScheduled ?? 0;
    const owned = view.ownedBy(PODS, workload);
    const generation = workload.annotations?.['deprecated.daemonset.template.generation'];
    const known = owned.find((pod) => generation && pod.labels?.['pod-template-generation'] === generation);
    const hash = known ? hashOf(known) : hashAfterRollback(workload, owned, runsExpected);
    const isCurrent = (pod: Pod) => pod === known || (hash !== undefined && hashOf(pod) === hash);
    const uncounted = onUncountedNodes(workload, sortPods(owned, isCurrent));
    const sorted = sortPods(
      owned.filter((pod) => !uncounted.includes(pod)),
      isCurrent,
    );
    const held = comparesTemplates && spec.updateStrategy?.type === 'OnDelete' ? sorted.old.filter(runsExpected) : [];
    const pods = { ...sorted, old: sorted.old.filter((pod) => !held.includes(pod)) };

    // A pod on a node that was tainted later keeps running, and is in none of the other counters.
    const misplaced = Math.min(status.numberMisscheduled ?? 0, Math.max(0, pods.current.length - desired));
    const counters = {
      desired,
      updated: (status.updatedNumberScheduled ?? 0) + held.length,
      available: status.numberAvailable,
      total: status.currentNumberScheduled,
    };
    const lagging = unique(
      [...pods.old, ...pods.current.filter((pod) => !isReady(pod))].flatMap((pod) => pod.spec.nodeName ?? []),
    );
    return {
      ...pods,
      ...(known ? { probablyCurrent: held } : { current: [], probablyCurrent: [...pods.current, ...held] }),
      held,
      observed: isObserved(workload),
      desired,
      revisionKey: revisionKey(workload.uid, generation),
      scalable: scalableWith(counters, pods.old),
      idle: desired ? undefined : 'It fits no node and has 0 replicas',
      minReadySeconds: spec.minReadySeconds,
      undo: Number(generation) > 1 ? undoCommand('daemonset', workload) : undefined,
      issues: [
        ...incomplete(
          counters,
          pods.current.length + held.length - misplaced,
          pods.old,
          lagging.length ? ` Nodes that are not done: ${some(lagging, 10)}.` : '',
        ),
        ...creationRefusedByEvent(workload, view, sorted.current.length + sorted.old.length < desired),
        ...heldBack(workload, pods.old),
        ...leftBehind(uncounted),
      ],
    };
  },
};

/**
 * The controller does not count a lost or tainted node. Once every counted node is done, any further pod must be on
 * such a node.
 */
function onUncountedNodes({ status }: DaemonSet, { current, old, oldTerminating }: Pods): Pod[] {
  const { desiredNumberScheduled: desired = 0, numberMisscheduled = 0 } = status;
  const served = new Set(current.filter(isReady).map((pod) => pod.spec.nodeName));
  const isComplete = [status.updatedNumberScheduled, status.numberAvailable].every((each) => each === desired);
  if (!isComplete || served.size < desired) return [];
  // A terminating pod that is still Ready is on a working node, and will be gone in a moment.
  const others = [...current, ...old, ...oldTerminating.filter((pod) => !isReady(pod))].filter(
    ({ spec: { nodeName } }) => nodeName && !served.has(nodeName),
  );
  return unique(others.map((pod) => pod.spec.nodeName)).length <= numberMisscheduled ? others : [];
}

function leftBehind(pods: readonly Pod[]): Issue[] {
  const nodes = some(unique(pods.map((pod) => pod.spec.nodeName ?? '')));
  const message = `Node ${nodes} is lost or tainted, so the DaemonSet no longer updates it. It still has ${describePods(pods)}.`;
  return pods.length ? [{ code: 'node-lost', severity: 'warning', pods, topic: nodes, message }] : [];
}

/**
 * Finds the current revision's hash after a rollback, which gives an old revision a new generation that none of its
 * remaining pods carries.
 */
function hashAfterRollback(
  { status }: DaemonSet,
  pods: readonly Pod[],
  runsExpected: (pod: Pod) => boolean,
): string | undefined {
  if (!status.updatedNumberScheduled) return undefined;
  const fitting = pods.filter((pod) => !isFinished(pod) && !pod.deleted && runsExpected(pod));
  const hashes = unique(fitting.map(hashOf));
  return hashes.length === 1 ? hashes[0] : undefined;
}

function heldBack(workload: DaemonSet, old: readonly Pod[]): Issue[] {
  const { updatedNumberScheduled = 0, desiredNumberScheduled = 0 } = workload.status;
  if (
    !old.length ||
    workload.spec.updateStrategy?.type !== 'OnDelete' ||
    updatedNumberScheduled >= desiredNumberScheduled
  )
    return [];
  const message = `The OnDelete strategy replaces a pod only when it is deleted, so old pods stay: ${describePods(old)}.`;
  return [
    {
      code: 'pods-held-back',
      ends: endsUnlessOperated(workload),
      pods: old,
      message,
      nextStep: 'Delete the old pods, or use the RollingUpdate strategy.',
    },
  ];
}
