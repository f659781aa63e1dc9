/** What a new pod waits for, and whether an old pod of the same workload is what holds it. */

import { matchesLabels } from '../../model/labels.js';
import { conditionOf, type LabelSelector, type Pod } from '../../model/objects.js';
import { canonicalQuantity, differences } from '../../model/template/compare.js';
import { type Fields, placeOf } from '../../model/template/fields.js';
import { unique } from '../../text/words.js';

/** A pod, with the fields of the template that it was made from. */
export interface PodWithTemplate {
  pod: Pod;
  fields: Fields;
}

export interface Shortage {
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
export function shortagesOf(pod: Pod): Shortage[] {
  const said = refusalOf(pod);
  return SHORTAGES.filter(({ refusal }) => refusal.test(said));
}

/** Finds the shortage that would end if the old pod went. */
export function shortageCausedBy(old: PodWithTemplate, waiting: PodWithTemplate): Shortage | undefined {
  const mayTakeItsNode = !differences(old.fields, waiting.fields).some(({ field }) => PLACEMENT.test(field));
  if (!old.pod.spec.nodeName || !mayTakeItsNode) return undefined;
  return shortagesOf(waiting.pod).find((need) => need.isHeld(waiting, old, refusalOf(waiting.pod)));
}

export function sharesClaim(a: Pod, b: Pod): boolean {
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
