import type { KubeObject, LabelSelector, Pod } from '../../../model/objects.js';
import { isReady, PODS, statusOf } from '../../../model/pods.js';
import { apiType, keeping } from '../../../model/resource.js';
import type { Issue } from '../../issue.js';
import { failedRunOf } from '../pods/containers.js';
import { revisionKey } from '../pods/deaths.js';
import { isUnpullable } from '../pods/pulls.js';
import type { Kind } from './kind.js';
import {
  creationRefusedByEvent,
  describePods,
  endsUnlessOperated,
  idleReason,
  incomplete,
  isObserved,
  scalableWith,
  sortPods,
  undoCommand,
} from './replicas.js';
import { controllerRevisions } from './revisions.js';

type StatefulSet = KubeObject<
  {
    replicas?: number;
    minReadySeconds?: number;
    selector?: LabelSelector;
    podManagementPolicy?: string;
    ordinals?: { start?: number };
    updateStrategy?: { type?: string; rollingUpdate?: { partition?: number } };
  },
  { replicas?: number; availableReplicas?: number; currentRevision?: string; updateRevision?: string }
>;

export const statefulSet: Kind<StatefulSet> = {
  name: 'StatefulSet',
  id: 'statefulsets',
  includedBy: 'include-statefulsets',
  resource: {
    ...apiType('apps/v1', 'StatefulSet'),
    trim: keeping<StatefulSet>(
      ['replicas', 'selector', 'minReadySeconds', 'podManagementPolicy', 'ordinals', 'updateStrategy'],
      ['replicas', 'availableReplicas', 'currentRevision', 'updateRevision'],
    ),
  },
  revisions: controllerRevisions,

  inspect(workload, { view, runsExpected }) {
    const { spec, status } = workload;
    const desired = spec.replicas ?? 1;
    const pods = sortPods(
      view.ownedBy(PODS, workload),
      (pod) => pod.labels?.['controller-revision-hash'] === status.updateRevision,
    );
    const probablyCurrent = pods.old.filter((pod) => isHeld(workload, pod) && runsExpected(pod));
    const old = pods.old.filter((pod) => !probablyCurrent.includes(pod));
    const seen = pods.current.length + probablyCurrent.length;
    const counters = { desired, updated: seen, available: status.availableReplicas, total: status.replicas };
    return {
      ...pods,
      old,
      probablyCurrent,
      held: probablyCurrent,
      observed: isObserved(workload),
      desired,
      revisionKey: revisionKey(workload.uid, status.updateRevision),
      scalable: scalableWith(counters, old),
      idle: idleReason(desired),
      minReadySeconds: spec.minReadySeconds,
      undo: status.currentRevision === status.updateRevision ? undefined : undoCommand('statefulset', workload),
      issues: [
        ...incomplete(counters, seen, old),
        ...creationRefusedByEvent(workload, view, seen + old.length < desired),
        ...heldBack(
          workload,
          old.filter((pod) => isHeld(workload, pod)),
        ),
        ...stuck(
          workload,
          old.filter((pod) => isWanted(workload, pod) && !isHeld(workload, pod) && !isReady(pod)),
          pods.current,
        ),
      ],
    };
  },
};

function indexOf({ spec }: StatefulSet, pod: Pod): number {
  return Number(pod.name.split('-').at(-1)) - (spec.ordinals?.start ?? 0);
}

/** False for a pod that a scale-down is about to remove. */
function isWanted(workload: StatefulSet, pod: Pod): boolean {
  return indexOf(workload, pod) >= 0 && indexOf(workload, pod) < (workload.spec.replicas ?? 1);
}

function isHeld(workload: StatefulSet, pod: Pod): boolean {
  const { type, rollingUpdate } = workload.spec.updateStrategy ?? {};
  return isWanted(workload, pod) && (type === 'OnDelete' || indexOf(workload, pod) < (rollingUpdate?.partition ?? 0));
}

function heldBack(workload: StatefulSet, pods: Pod[]): Issue[] {
  if (!pods.length) return [];
  const { type, rollingUpdate } = workload.spec.updateStrategy ?? {};
  const [why, nextStep] =
    type === 'OnDelete'
      ? [
          'The OnDelete strategy replaces a pod only when it is deleted',
          'Delete the old pods one at a time, or use the RollingUpdate strategy.',
        ]
      : [
          `The partition of ${rollingUpdate?.partition} holds back the pods below it`,
          'Set spec.updateStrategy.rollingUpdate.partition to 0 to finish the rollout.',
        ];
  return [
    {
      code: 'pods-held-back',
      ends: endsUnlessOperated(workload),
      pods,
      nextStep,
      message: `${why}, so old pods stay: ${describePods(pods)}.`,
    },
  ];
}

/** A pod in a crash loop is broken between its crashes too, or else its grace period would never run out. */
function isBroken(pod: Pod): boolean {
  return pod.spec.containers.some((container) => {
    const status = statusOf(pod, container.name);
    return (
      status &&
      (isUnpullable(status) ||
        /^(CreateContainer(Config)?|RunContainer)Error$/.test(status.waiting?.reason ?? '') ||
        (status.restartCount > 0 &&
          (failedRunOf(pod, container, status) || (!status.ready && status.restartCount > 1))))
    );
  });
}

/**
 * An ordered StatefulSet waits for any old pod that is not Ready. That ends our wait only if the pod is broken, and not
 * just slow.
 */
function stuck(workload: StatefulSet, unready: Pod[], current: readonly Pod[]): Issue[] {
  const broken = unready.filter(isBroken);
  // While a new pod is not Ready, it is that pod which holds the rollout up.
  const pods = broken.length || !current.every(isReady) ? broken : unready;
  if (!pods.length || workload.spec.podManagementPolicy === 'Parallel') return [];
  return [
    {
      code: 'old-pod-stuck',
      ends: broken.length ? endsUnlessOperated(workload) : undefined,
      pods,
      message: `Old pods ${broken.length ? 'cannot become' : 'are not'} Ready (${describePods(pods)}), and an OrderedReady StatefulSet replaces none until they are.`,
      nextStep: `Delete pod ${pods[0]?.name}: it is then made again from the new template.`,
    },
  ];
}
