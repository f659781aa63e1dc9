import { conditionOf, holds, type Pod } from '../../../model/objects.js';
import { apiType, keeping, type Resource } from '../../../model/resource.js';
import type { View } from '../../../model/snapshot.js';
import type { Issue } from '../../issue.js';
import { DEPLOYMENTS } from './deployment.js';
import type { Kind } from './kind.js';
import {
  bearsHash,
  isFromOtherTemplate,
  podsThrough,
  REPLICA_SETS,
  type Revision,
  ROLLING_SPEC,
  ROLLING_STATUS,
  type Rolling,
  revisionsThrough,
  rollingState,
} from './revisions.js';

type Rollout = Rolling<
  { workloadRef?: { kind?: string; name?: string }; steps?: number; pauseEnds?: boolean },
  {
    phase?: string;
    message?: string;
    abort?: boolean;
    stableRS?: string;
    currentPodHash?: string;
    currentStepIndex?: number;
    workloadObservedGeneration?: string;
  }
>;

interface Strategy {
  canary?: { steps?: { pause?: { duration?: unknown } }[] };
  blueGreen?: { autoPromotionEnabled?: boolean; autoPromotionSeconds?: number };
}

const HASH = 'rollouts-pod-template-hash';
const REVISION = 'rollout.argoproj.io/revision';

const trimRollout = keeping<Rollout>(
  [...ROLLING_SPEC, 'workloadRef'],
  [
    ...ROLLING_STATUS,
    'phase',
    'message',
    'abort',
    'stableRS',
    'currentPodHash',
    'currentStepIndex',
    'workloadObservedGeneration',
  ],
);

export const argoRollout: Kind<Rollout> = {
  name: 'Rollout',
  id: 'rollouts',
  includedBy: 'include-kinds: rollouts',
  needs: [REPLICA_SETS, DEPLOYMENTS],
  resource: {
    ...apiType('argoproj.io/v1alpha1', 'Rollout'),
    trim(raw) {
      const rollout = trimRollout(raw);
      const { canary, blueGreen } = (raw.spec?.strategy ?? {}) as Strategy;
      rollout.spec.steps = canary?.steps?.length;
      rollout.spec.pauseEnds = Boolean(
        blueGreen
          ? blueGreen.autoPromotionEnabled !== false && blueGreen.autoPromotionSeconds
          : canary?.steps?.[rollout.status.currentStepIndex ?? -1]?.pause?.duration,
      );
      return rollout;
    },
  },
  // Reading a PodTemplate would need another permission, so use the copy in the Rollout's current ReplicaSet.
  templateSource: (rollout) =>
    rollout.spec.workloadRef &&
    (referenceOf(rollout) ?? { resource: REPLICA_SETS, name: `${rollout.name}-${rollout.status.currentPodHash}` }),
  revisions(rollout, { view }) {
    const current = isObserved(rollout, view) ? currentOf(rollout, view) : undefined;
    return revisionsThrough(REPLICA_SETS, rollout, view, REVISION, (each) => each === current);
  },

  inspect(rollout, { view }) {
    const { status } = rollout;
    const replicaSets = view.ownedBy(REPLICA_SETS, rollout);
    const observed = isObserved(rollout, view);
    const current = currentOf(rollout, view);
    const kept = new Set(
      replicaSets
        .filter((each) => each !== current && each.annotations?.['scale-down-deadline'])
        .map((each) => each.uid),
    );
    const isKept = (pod: Pod) => kept.has(pod.owner?.uid ?? '');
    const pods = podsThrough(REPLICA_SETS, rollout, view, (pod) => bearsHash(pod, HASH)).filter((pod) => !isKept(pod));

    // The Rollout's counters include the old pods that it keeps on purpose, so those are taken out.
    const desired = rollout.spec.replicas ?? 1;
    const counters = kept.size
      ? { replicas: status.updatedReplicas, availableReplicas: Math.min(desired, status.availableReplicas ?? 0) }
      : {};
    const state = rollingState({ ...rollout, status: { ...status, ...counters } }, current, pods);
    // Until the controller has seen this spec, an abort in the status belongs to the previous attempt.
    const stall = observed || isInvalid(rollout) ? phaseIssue(rollout, state.issues.length > 0) : undefined;
    return {
      ...state,
      observed,
      // Until the new revision is promoted, the steps decide how many pods it has.
      scalable: status.stableRS === status.currentPodHash ? state.scalable : undefined,
      issues: stall ? [...state.issues, stall] : state.issues,
      undo: replicaSets.length > 1 ? ['argo', 'rollouts', 'undo', rollout.name] : undefined,
    };
  },
};

/** The Deployment or ReplicaSet that the Rollout's `workloadRef` names. */
function referenceOf({ spec: { workloadRef } }: Rollout): { resource: Resource; name: string } | undefined {
  const resource = [DEPLOYMENTS, REPLICA_SETS].find(({ kind }) => kind === workloadRef?.kind);
  return resource && { resource, name: workloadRef?.name ?? '' };
}

function currentOf(rollout: Rollout, view: View): Revision | undefined {
  const hash = rollout.status.currentPodHash;
  return view.ownedBy(REPLICA_SETS, rollout).find((each) => hash && each.labels?.[HASH] === hash);
}

function isObserved(rollout: Rollout, view: View): boolean {
  const { generation, namespace, status } = rollout;
  const reference = referenceOf(rollout);
  const source = reference && view.named(reference.resource, namespace, reference.name);
  return (
    String(generation) === String(status.observedGeneration) &&
    (!source || String(source.generation) === status.workloadObservedGeneration) &&
    !hasStatusOfEarlierTemplate(rollout, (source ?? rollout).template, view)
  );
}

/** When template and replicas change together, the controller first scales, and copies its old status to the new generation. */
function hasStatusOfEarlierTemplate(rollout: Rollout, template: Rollout['template'], view: View): boolean {
  const current = currentOf(rollout, view);
  if (!current || isInvalid(rollout)) return false;
  const numberOf = ({ annotations }: Revision) => Number(annotations?.[REVISION]);
  if (view.ownedBy(REPLICA_SETS, rollout).some((each) => numberOf(each) > numberOf(current))) return true;
  // The next ReplicaSet may not exist yet. A webhook can also make the templates differ, so only a failed Rollout is
  // doubted.
  const { abort, phase } = rollout.status;
  return (abort === true || phase === 'Degraded') && isFromOtherTemplate(current.template, template);
}

/** An invalid Rollout gets no ReplicaSet for its template. */
function isInvalid(rollout: Rollout): boolean {
  return holds(rollout, 'InvalidSpec');
}

function pauseAdvice({ spec, status }: Rollout): string {
  if (status.message?.startsWith('Inconclusive'))
    return 'Look at its inconclusive analysis run. Abort it, or promote it.';
  return spec.pauseEnds && !spec.paused ? 'The pause ends by itself. Raise timeout, or promote it.' : 'Promote it.';
}

function phaseIssue(rollout: Rollout, isKnownIncomplete: boolean): Issue | undefined {
  const { phase, message, abort, stableRS, currentPodHash, currentStepIndex } = rollout.status;
  const said = message ?? conditionOf(rollout, 'Progressing')?.message;
  const detail = said ? ` (${said})` : '';
  if (abort && !isInvalid(rollout))
    return { code: 'rollout-aborted', ends: 'now', message: `It was aborted${detail}.` };
  if (phase === 'Degraded') return { code: 'rollout-degraded', ends: 'grace', message: `It is Degraded${detail}.` };
  if (phase === 'Paused') {
    const { steps } = rollout.spec;
    const step =
      steps && currentStepIndex !== undefined && currentStepIndex < steps
        ? ` at step ${currentStepIndex + 1} of ${steps}`
        : '';
    return {
      code: 'rollout-paused',
      message: `It is paused${step}${detail}.`,
      nextStep: pauseAdvice(rollout),
      command: { program: 'kubectl', words: ['argo', 'rollouts', 'promote', rollout.name] },
    };
  }
  if (isKnownIncomplete || (phase === 'Healthy' && stableRS && stableRS === currentPodHash)) return undefined;
  return {
    code: 'rollout-incomplete',
    message: `Its phase is ${phase ?? 'not reported'}${stableRS === currentPodHash ? '' : ', and the new revision is not the stable one'}${detail}.`,
  };
}
