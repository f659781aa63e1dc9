/**
 * Reads the status of any object that is no workload.
 *
 * - `ready`: its controller has done what the spec asks.
 * - `waiting`: it has not done so yet, and may still.
 * - `failed`: it reports an error.
 * - `unknown`: there is no status, or it says nothing that can be read. Many kinds never get one.
 */

import { FIELD_NAMES, type ObjectStatus, type PartCondition } from '../../../model/object-status.js';
import type { ApiType } from '../../../model/resource.js';
import {
  describeCondition,
  type Meaning,
  type Statement,
  speaksOfError,
  speaksOfPause,
  statementsOfConditions,
  statementsOfFields,
} from './own-words.js';

export interface Reading {
  state: Meaning | 'unknown';
  /** What the status says. */
  message: string;
  /** The state follows from a convention of Kubernetes. Any other is a guess at the words, and must not block. */
  isCertain: boolean;
  isSuspended: boolean;
  /** The status names the object's present generation, so its controller has seen the latest spec. */
  isCurrent: boolean;
}

/** Of these two groups of conditions, the first that an object has decides. */
const CONVENTIONS = [
  ['Ready', 'Synced', 'NotReady', 'Stalled'],
  ['Available', 'Healthy', 'Established', 'Accepted', 'Programmed'],
];
const OPPOSITES = ['NotReady', 'Stalled'];

/** For the few kinds that the convention gets wrong: a condition that makes the object `failed`, and what it would be without. */
const KNOWN_FAILURES = new Map<string, { condition: string; insteadOf: Meaning }>([
  // The next attempt comes an hour later, while Ready only says that the Secret does not exist.
  ['Certificate.cert-manager.io', { condition: 'Issuing=False', insteadOf: 'waiting' }],
  // Another CRD has one of its names.
  ['CustomResourceDefinition.apiextensions.k8s.io', { condition: 'NamesAccepted=False', insteadOf: 'waiting' }],
  // It stays Ready while its triggers fail and it runs a fixed number of replicas.
  ['ScaledObject.keda.sh', { condition: 'Fallback=True', insteadOf: 'ready' }],
]);

interface Subject {
  object: ObjectStatus;
  kind: string;
  conditions: PartCondition[];
  /** Those of `conditions` that decide by convention. */
  conventional: PartCondition[];
}

type RuleResult = Statement & Pick<Reading, 'isCertain'>;

/** The first rule that has an answer decides. */
const RULES: readonly ((subject: Subject) => RuleResult | undefined)[] = [
  olderGeneration,
  reconciling,
  knownFailure,
  convention,
  ownWords,
];

export function readStatus(object: ObjectStatus, { kind, group }: Pick<ApiType, 'kind' | 'group'>): Reading {
  const conditions = presentConditions(object);
  const subject = { object, kind: `${kind}.${group}`, conditions, conventional: conventionalAmong(conditions) };
  const answer = RULES.reduce<RuleResult | undefined>((found, rule) => found ?? rule(subject), undefined);
  return {
    state: answer?.state ?? 'unknown',
    message: answer?.text ?? '',
    isCertain: answer?.isCertain ?? false,
    isSuspended: isSuspended(subject),
    isCurrent: observedGeneration(subject) >= (object.generation ?? Number.POSITIVE_INFINITY),
  };
}

function olderGeneration(subject: Subject): RuleResult | undefined {
  const [observed, { generation = Number.NaN }] = [observedGeneration(subject), subject.object];
  if (!(observed < generation)) return undefined;
  const text = `Its controller has not reported on generation ${generation} yet`;
  const unmet = subject.conventional.filter((each) => !holds(each)).map(describeCondition);
  return { state: 'waiting', text: [text, ...unmet].join('. '), isCertain: true };
}

function reconciling({ conditions, conventional }: Subject): RuleResult | undefined {
  const condition = conditions.find(({ type, status, part }) => type === 'Reconciling' && status === 'True' && !part);
  if (!condition) return undefined;
  const text = describeCondition(conventional.find(({ status }) => status === 'False') ?? condition);
  return { state: 'waiting', text, isCertain: true };
}

function knownFailure(subject: Subject): RuleResult | undefined {
  const known = KNOWN_FAILURES.get(subject.kind);
  const condition = subject.conditions.find(({ type, status }) => `${type}=${status}` === known?.condition);
  if (!condition || convention(subject)?.state !== known?.insteadOf) return undefined;
  // What the convention lets pass is never blocked.
  return { state: 'failed', text: describeCondition(condition), isCertain: known?.insteadOf !== 'ready' };
}

function convention(subject: Subject): RuleResult | undefined {
  const { conventional } = subject;
  if (!conventional.length) return undefined;
  const unmet = conventional.filter((each) => !holds(each));
  const failure = unmet.find(
    ({ type, status, reason }) =>
      type === 'Stalled' || (type === 'Synced' && status === 'False') || speaksOfError(reason),
  );
  const cause = failure ?? unmet[0];
  if (cause) return { state: failure ? 'failed' : 'waiting', text: describeCondition(cause), isCertain: true };
  // Only Ready sums up the whole object. A route can be Accepted while its backend is not found.
  const rest = conventional.some(({ type }) => type === 'Ready') ? undefined : ownWords(subject);
  if (rest && rest.state !== 'ready') return rest;
  return { state: 'ready', text: describeCondition(conventional[0] as PartCondition), isCertain: true };
}

/** The worst thing that it says. */
function ownWords({ object, conditions }: Subject): RuleResult | undefined {
  const statements = [...statementsOfFields(object.status.fields ?? {}), ...statementsOfConditions(conditions)];
  const [worst] = ['failed', 'waiting', 'ready'].flatMap((state) => statements.filter((each) => each.state === state));
  return worst && { ...worst, isCertain: false };
}

function holds({ type, status }: PartCondition): boolean {
  return OPPOSITES.includes(type) ? status !== 'True' : status === 'True';
}

/** The Gateway API's routes and policies have no conditions of their own, but a set for each gateway. */
function conventionalAmong(conditions: readonly PartCondition[]): PartCondition[] {
  const own = conditions.filter(({ part }) => !part || /^(parents|ancestors)\[/.test(part));
  // That an object is not stalled does not show that it is ready.
  const telling = own.filter((each) => each.type !== 'Stalled' || !holds(each));
  const groups = CONVENTIONS.map((types) => telling.filter(({ type }) => types.includes(type)));
  return groups.find((group) => group.length > 0) ?? [];
}

/** A gateway that a route no longer names may leave its conditions behind for good. */
function presentConditions({ status, generation = 0 }: ObjectStatus): PartCondition[] {
  const conditions: PartCondition[] = status.conditions ?? [];
  const isCurrent = ({ observedGeneration }: PartCondition) => (observedGeneration ?? generation) >= generation;
  const currentParts = new Set(conditions.filter(isCurrent).map(({ part }) => part));
  return conditions.filter(({ part }) => !part || !currentParts.size || currentParts.has(part));
}

/** The generation that the deciding conditions are for, or else the status as a whole. NaN where it does not say. */
function observedGeneration({ object, conditions, conventional }: Subject): number {
  const generationsOf = (some: PartCondition[]) => some.flatMap((each) => each.observedGeneration ?? []);
  const deciding = generationsOf(conventional);
  if (deciding.length) return Math.min(...deciding);
  const others = generationsOf(conditions);
  return Number(object.status.observedGeneration ?? (others.length ? Math.max(...others) : Number.NaN));
}

function isSuspended({ object, conditions, conventional }: Subject): boolean {
  const states = Object.entries(object.status.fields ?? {}).filter(([name]) => FIELD_NAMES.state.test(name));
  return (
    object.spec.isSuspended === true ||
    conditions.some(({ type, status, part }) => !part && status === 'True' && speaksOfPause(type)) ||
    conventional.some((each) => !holds(each) && speaksOfPause(each.reason)) ||
    states.some(([, value]) => speaksOfPause(String(value)))
  );
}
