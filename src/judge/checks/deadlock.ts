/** A rollout that starts the new pod first, while the old pod holds what the new one needs. */

import { conditionOf, type LabelSelector, matchesLabels, type Pod } from '../../model/objects.js';
import { isReady } from '../../model/pods.js';
import { warningsAbout } from '../../model/surroundings.js';
import { canonicalQuantity, differences } from '../../model/template/compare.js';
import { type Fields, placeOf } from '../../model/template/fields.js';
import { unique } from '../../text/words.js';
import { blocks, type Issue } from '../issue.js';
import type { Assessment } from '../status/assessment.js';
import { previousRevision } from '../status/earlier-revisions.js';
import { daemonSet } from '../status/kinds/daemonset.js';
import { type Deployment, deployment } from '../status/kinds/deployment.js';
import { REPLICA_SETS } from '../status/kinds/revisions.js';
import { statefulSet } from '../status/kinds/statefulset.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';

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

// What a new pod waits for, and whether an old pod of the same workload is what holds it.

/** A pod, with the fields of the template that it was made from. */
interface PodWithTemplate {
  pod: Pod;
  fields: Fields;
}

interface Shortage {
  /** How the scheduler words this shortage. */
  refusal: RegExp;
  /** Ends "The old pod holds…". */
  what: string;
  /** Whether one more node would also end the shortage. */
  isCapacity: boolean;
  isHeld(waiting: PodWithTemplate, old: PodWithTemplate, said: string): boolean;
}

const SHORTAGES: readonly Shortage[] = [
  {
    refusal: /ReadWriteOncePod/,
    what: 'the ReadWriteOncePod volume',
    isCapacity: false,
    isHeld: (waiting, old) => sharesClaim(waiting.pod, old.pod),
  },
  {
    refusal: /free ports/,
    what: 'the host port',
    isCapacity: true,
    isHeld: (waiting, old) => hostPortsIn(waiting.fields).some((port) => hostPortsIn(old.fields).includes(port)),
  },
  {
    refusal: /anti-affinity rules/,
    what: 'the node or zone (under pod anti-affinity)',
    isCapacity: true,
    isHeld: (waiting, old) => repels(waiting.fields, old.pod) || repels(old.fields, waiting.pod),
  },
  {
    refusal: /Insufficient |Too many pods/,
    what: 'the node capacity',
    isCapacity: true,
    // The old pod's node may be the one that is cordoned.
    isHeld: (waiting, old, said) =>
      !said.includes('were unschedulable') &&
      [...said.matchAll(/Insufficient ([\w./-]*\w)/g)].every(
        ([, resource = '']) => requestOf(waiting.fields, resource) <= requestOf(old.fields, resource),
      ),
  },
];

const PLACEMENT =
  /^(nodeSelector|tolerations|topologySpreadConstraints|runtimeClassName|affinity\.(nodeAffinity|podAffinity)\.required)|\.claimName$/;
const ANTI_AFFINITY_TERM = /^affinity\.podAntiAffinity\.requiredDuringSchedulingIgnoredDuringExecution\[\d+\]$/;

/** Of the things that an old pod can hold, those that the scheduler finds lacking for a pod. */
function shortagesOf(pod: Pod): Shortage[] {
  const said = refusalOf(pod);
  return SHORTAGES.filter(({ refusal }) => refusal.test(said));
}

/** Finds the shortage that would end if the old pod went. */
function shortageCausedBy(old: PodWithTemplate, waiting: PodWithTemplate): Shortage | undefined {
  const mayTakeItsNode = !differences(old.fields, waiting.fields).some(({ field }) => PLACEMENT.test(field));
  if (!old.pod.spec.nodeName || !mayTakeItsNode) return undefined;
  return shortagesOf(waiting.pod).find((need) => need.isHeld(waiting, old, refusalOf(waiting.pod)));
}

function sharesClaim(a: Pod, b: Pod): boolean {
  return a.spec.claims?.some((name) => b.spec.claims?.includes(name)) ?? false;
}

function refusalOf(pod: Pod): string {
  const scheduled = conditionOf(pod, 'PodScheduled');
  return scheduled?.status === 'False' ? (scheduled.message ?? '').replace(/preemption: .*/s, '') : '';
}

function hostPortsIn(fields: Fields): string[] {
  const key = fields.hostNetwork === 'true' ? 'containerPort' : 'hostPort';
  return Object.entries(fields).flatMap(([field, port]) =>
    placeOf(field).path.startsWith('ports[') && field.endsWith(`].${key}`) && port !== '0' ? [port] : [],
  );
}

/**
 * A template's requests, in thousandths. Init containers are added too, which is near enough to tell whether they have
 * grown.
 */
function requestOf(fields: Fields, resource: string): number {
  const [request, limit] = [`resources.requests.${resource}`, `resources.limits.${resource}`];
  const holders = Object.keys(fields).flatMap((field) =>
    [request, limit].flatMap((end) => (placeOf(field).path === end ? [field.slice(0, -end.length)] : [])),
  );
  return unique(holders)
    .map((holder) => Number.parseInt(canonicalQuantity(fields[holder + request] ?? fields[holder + limit] ?? '0'), 10))
    .reduce((sum, amount) => sum + amount, 0);
}

/** Whether a template's required anti-affinity selects a pod. */
function repels(fields: Fields, pod: Pod): boolean {
  return Object.keys(fields)
    .filter((field) => ANTI_AFFINITY_TERM.test(field))
    .some((term) => {
      const isWithinRevision = `${term}.matchLabelKeys[pod-template-hash]` in fields;
      const selector = selectorAt(fields, `${term}.labelSelector.`);
      return !isWithinRevision && selector !== undefined && matchesLabels(selector, pod.labels);
    });
}

function selectorAt(fields: Fields, prefix: string): LabelSelector | undefined {
  const under = (start: string) =>
    Object.entries(fields).flatMap(([field, value]) =>
      field.startsWith(prefix + start) ? [[field.slice(prefix.length + start.length), value] as const] : [],
    );
  if (!under('').length) return undefined;
  return {
    matchLabels: Object.fromEntries(under('matchLabels.')),
    matchExpressions: under('matchExpressions').flatMap(([path]) => {
      const [, key, operator = ''] = /^\[(\S+) (\w+)\]$/.exec(path) ?? [];
      const values = under(`matchExpressions${path}.values[`).map(([value]) => value.slice(0, -1));
      return key ? [{ key, operator, values }] : [];
    }),
  };
}
