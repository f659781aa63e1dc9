/** A rollout that starts the new pod first, while the old pod holds what the new one needs. */

import type { Pod } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import { warningsAbout } from '../../model/surroundings.js';
import { blocks, type Issue } from '../issue.js';
import type { Assessment } from '../status/assessment.js';
import { previousRevision } from '../status/earlier-revisions.js';
import { daemonSet } from '../status/kinds/daemonset.js';
import { type Deployment, deployment } from '../status/kinds/deployment.js';
import { REPLICA_SETS } from '../status/kinds/revisions.js';
import { statefulSet } from '../status/kinds/statefulset.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';
import { type Shortage, sharesClaim, shortageCausedBy, shortagesOf } from './holdings.js';

type Holding = Pick<Shortage, 'what' | 'isCapacity'> & { holder: Pod };

/** A deadlock never ends the wait, because an autoscaler may be adding a node. */
export const deadlockCheck: CheckFor = () => ({
  runs: 'always',
  issues: (context) => context.assessments.flatMap((workload) => deadlockOf(workload, context)),
});

function deadlockOf(workload: Assessment, context: CheckContext): CheckIssue[] {
  const { state, issues } = workload;
  if (!state.old.length || state.oldTerminating.length || !state.observed || maxUnavailableOf(workload) === undefined)
    return [];
  // A pod that is starting lets an old one go once it is Ready.
  const waiting = state.current.filter((pod) => !isReady(pod));
  const isHeldUp = (pod: Pod) => issues.some((each) => isSymptom(each) && each.pods?.includes(pod));
  if (!waiting.every(isHeldUp)) return [];
  for (const pod of waiting) {
    const holding = volumeHeld(pod, workload, context) ?? placeHeld(pod, workload, context);
    if (!holding || !mayBeDeadlocked(workload, holding.isCapacity)) continue;
    // A DaemonSet's pod is meant for one node, and does not show which until it is scheduled.
    const holder = workload.kind === daemonSet && state.old.length > 1 ? 'on its node' : holding.holder.name;
    return [
      {
        code: 'rollout-deadlocked',
        workload,
        pods: [pod],
        message: `The old pod ${holder} holds ${holding.what} that the new pod needs, but the rollout keeps the old pod until a new one is Ready.`,
        nextStep: `${oldPodFirst(workload, holding.isCapacity)}, so that the old pod goes first.${holding.isCapacity && workload.kind !== daemonSet ? ' Or add capacity for one more pod.' : ''}`,
      },
    ];
  }
  return [];
}

/** Whether this is an issue that the new pod of a deadlocked rollout would have. */
export function isSymptom(issue: Issue): boolean {
  return blocks(issue) && (issue.code === 'unschedulable' || issue.code === 'volume-error');
}

/** Gives one more sentence of advice if a pod waits for something that an old pod may hold. */
export function adviceOnSuspicion(issue: Issue, workload: Assessment): string | undefined {
  const { state } = workload;
  const [pod] = issue.pods ?? [];
  if (!pod || !isSymptom(issue)) return undefined;
  const shortages = shortagesOf(pod);
  const suspect = state.old.find(
    (old) => old.spec.nodeName && (pod.spec.nodeName ? isAcrossNodes(pod, old) : shortages.length > 0),
  );
  const isCapacity = shortages.some((each) => each.isCapacity);
  if (!suspect || !mayBeDeadlocked(workload, isCapacity)) return undefined;
  return `The old pod ${suspect.name} may hold what the new one needs. ${oldPodFirst(workload, isCapacity)} to have the old pod go first.`;
}

function oldPodFirst({ kind, state }: Assessment, isCapacity: boolean): string {
  if (kind === daemonSet) return 'Set maxSurge: 0 and maxUnavailable: 1';
  // Every old pod has to let go of a volume that they share.
  if (!isCapacity && state.desired > 1) return 'Use the Recreate strategy';
  return kind === deployment ? 'Set maxUnavailable: 1 or the Recreate strategy' : 'Set maxUnavailable: 1';
}

/** How many old pods the strategy lets go before a new one is Ready. Undefined if that is not known. */
function maxUnavailableOf({ kind, object, state }: Assessment): number | undefined {
  if (kind === statefulSet) return Number.POSITIVE_INFINITY;
  if (kind === daemonSet) {
    const { updateStrategy } = object.spec as { updateStrategy?: { rollingUpdate?: { maxSurge?: number | string } } };
    return Number.parseInt(String(updateStrategy?.rollingUpdate?.maxSurge), 10) ? 0 : Number.POSITIVE_INFINITY;
  }
  const { strategy, paused } = (object as Deployment).spec;
  if (kind !== deployment || !strategy || paused) return undefined;
  const most = strategy.rollingUpdate?.maxUnavailable ?? Number.POSITIVE_INFINITY;
  return typeof most === 'number' ? most : Math.floor((Number.parseInt(most, 10) * state.desired) / 100);
}

/** If an old pod has gone already and that did not help, only a volume that all pods share can be the cause. */
function mayBeDeadlocked(workload: Assessment, isCapacity: boolean): boolean {
  const spare = maxUnavailableOf(workload) ?? 0;
  const { state, ready } = workload;
  // The controller counts an old pod even if it is not Ready.
  return !(isCapacity && spare) && state.old.length + ready <= state.desired - spare;
}

function isAcrossNodes(pod: Pod, old: Pod): boolean {
  return pod.spec.nodeName !== old.spec.nodeName && sharesClaim(pod, old);
}

/** The attach controller names the pods that use the volume. */
function volumeHeld(pod: Pod, { state }: Assessment, { view }: CheckContext): Holding | undefined {
  const users = warningsAbout(pod, view)
    .filter(({ reason }) => reason === 'FailedAttachVolume')
    .flatMap(({ message }) => /already used by pod\(s\) (.*)/.exec(message)?.[1]?.split(/[, ]+/) ?? []);
  const holder = state.old.find((old) => users.includes(old.name) && isAcrossNodes(pod, old));
  return holder && { holder, what: 'the ReadWriteOnce volume', isCapacity: false };
}

function placeHeld(pod: Pod, workload: Assessment, context: CheckContext): Holding | undefined {
  const fields = shortagesOf(pod).length ? workload.template?.fields : undefined;
  if (!fields) return undefined;
  for (const holder of workload.state.old) {
    const revision =
      workload.kind === deployment
        ? context.view.named(REPLICA_SETS, holder.namespace, holder.owner?.name ?? '')
        : previousRevision(workload, context);
    const old = revision?.template?.fields;
    const need = old && shortageCausedBy({ pod: holder, fields: old }, { pod, fields });
    if (need) return { ...need, holder };
  }
  return undefined;
}
