import { conditionOf, type Pod } from '../../model/objects.js';
import { apiType, keeping } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import type { Issue } from '../issue.js';
import { DEPLOYMENTS } from './deployment.js';
import type { Kind } from './kind.js';
import {
  bearsHash,
  podsThrough,
  REPLICA_SETS,
  ROLLING_SPEC,
  ROLLING_STATUS,
  type Rolling,
  rollingState,
} from './revisions.js';

type Rollout = Rolling<
  { workloadRef?: { kind?: string; name?: string }; steps?: number },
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

const HASH = 'rollouts-pod-template-hash';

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
      rollout.spec.steps = (
        raw.spec?.strategy as { canary?: { steps?: unknown[] } } | undefined
      )?.canary?.steps?.length;
      return rollout;
    },
  },
  templateSource: ({ spec: { workloadRef } }) =>
    workloadRef && { resource: DEPLOYMENTS, name: workloadRef.kind === 'Deployment' ? (workloadRef.name ?? '') : '' },

  inspect(rollout, { view }) {
    const { status } = rollout;
    const replicaSets = view.ownedBy(REPLICA_SETS, rollout);
    const current = replicaSets.find((each) => status.currentPodHash && each.labels?.[HASH] === status.currentPodHash);
    const kept = new Set(
      replicaSets
        .filter((each) => each !== current && each.annotations?.['scale-down-deadline'])
        .map((each) => each.uid),
    );
    const isKept = (pod: Pod) => kept.has(pod.owner?.uid ?? '');
    const pods = podsThrough(REPLICA_SETS, rollout, view, (pod) => bearsHash(pod, HASH)).filter((pod) => !isKept(pod));

    // Its counters include the pods that are kept on purpose.
    const desired = rollout.spec.replicas ?? 1;
    const counters = kept.size
      ? { replicas: status.updatedReplicas, availableReplicas: Math.min(desired, status.availableReplicas ?? 0) }
      : {};
    const state = rollingState({ ...rollout, status: { ...status, ...counters } }, current, pods);
    const stall = phaseIssue(rollout, state.issues.length > 0);
    return {
      ...state,
      observed: isObserved(rollout, view),
      issues: stall ? [...state.issues, stall] : state.issues,
      undo: replicaSets.length > 1 ? ['argo', 'rollouts', 'undo', rollout.name] : undefined,
    };
  },
};

function isObserved({ generation, namespace, spec, status }: Rollout, view: View): boolean {
  const source = spec.workloadRef && view.named(DEPLOYMENTS, namespace, spec.workloadRef.name ?? '');
  return (
    String(generation) === String(status.observedGeneration) &&
    (!source || String(source.generation) === status.workloadObservedGeneration)
  );
}

function phaseIssue(rollout: Rollout, isKnownIncomplete: boolean): Issue | undefined {
  const { phase, message, abort, stableRS, currentPodHash, currentStepIndex } = rollout.status;
  const said = message ?? conditionOf(rollout, 'Progressing')?.message;
  const detail = said ? ` (${said})` : '';
  if (abort) return { code: 'rollout-aborted', ends: 'now', message: `It was aborted${detail}.` };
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
      nextStep: `Promote it with \`kubectl argo rollouts promote ${rollout.name}\`, or raise timeout if the pause ends by itself.`,
    };
  }
  if (isKnownIncomplete || (phase === 'Healthy' && stableRS && stableRS === currentPodHash)) return undefined;
  return {
    code: 'rollout-incomplete',
    message: `Its phase is ${phase ?? 'not reported'}${stableRS === currentPodHash ? '' : ', and the new revision is not the stable one'}${detail}.`,
  };
}
