/** Keeps the judged status fields of an object that is no workload. Nothing of its spec is kept. */

import { clip } from '../text/words.js';
import type { Condition, KubeObject } from './objects.js';
import { type ApiType, idOf, type Resource } from './resource.js';
import { type RawObject, trimObject } from './trim.js';

/** `part` is set where a part of the object reports it, as in `parents[0]` or `listeners[1]`. */
export type PartCondition = Condition & { part?: string };

export type StatusField = string | number | boolean;

export type ObjectStatus = KubeObject<
  {
    isSuspended?: true;
    /** These say when its spec and its status were last written. */
    specWritten?: string;
    statusWritten?: string;
  },
  { conditions?: PartCondition[]; fields?: Record<string, StatusField> }
>;

/** A status may describe itself in its own words in these fields. */
export const FIELD_NAMES = {
  state: /(^|\.)(phase|state|status|health)$|[a-z](Phase|State|Status|Health)$/,
  flag: /^(is)?(ready|healthy|available|applied|synced|succe(ss|eded)|valid|failed)(ToUse)?$|[a-z]Ready$/i,
  error: /^(errors?|(error|failure)(message|reason))$/i,
  readyCount: /^(ready|available)(Replicas|Nodes|Instances)?$/,
  wantedCount: /^(replicas|instances|size|(desired|expected)(Replicas|Nodes|Instances))$/,
  explanation: /^(message|reason|description|phaseReason)$/,
};
/** Such a field says how many replicas are ready, for a column of `kubectl get`. */
export const FRACTION = /^(\d+)\/(\d+)$/;
/** Such a field tells of the past or of a wish, as `lastBackupStatus` and `desiredState` do. */
const NOT_THE_PRESENT = /^(last|previous|desired|target|requested)(?!Replicas|Nodes|Instances)/;
const MOST_ENTRIES = 100;
const LONGEST_TEXT = 1000;

/** Kubernetes' own groups. Others that end in `k8s.io`, such as the Gateway API's, are installed as CRDs. */
const BUILT_IN_GROUP =
  /^[^.]*$|^(admissionregistration|apiextensions|apiregistration|certificates|coordination|\w+\.apiserver|networking|node|rbac\.authorization|resource|scheduling|storage|storagemigration)\.k8s\.io$/;
/** The status of any other, such as a PodDisruptionBudget, says nothing about a deploy. */
const BUILT_IN_BY_CONVENTION = ['CustomResourceDefinition', 'APIService'];
const READ_BUILT_IN_KINDS = [
  ...BUILT_IN_BY_CONVENTION,
  'Service',
  'PersistentVolumeClaim',
  'HorizontalPodAutoscaler',
  'Ingress',
];

export function isBuiltIn({ group }: Pick<ApiType, 'group'>): boolean {
  return BUILT_IN_GROUP.test(group);
}

export function hasReadableStatus(type: ApiType): boolean {
  return type.hasStatus === true && (!isBuiltIn(type) || isReadBuiltIn(type));
}

export function isReadByGeneralRules(type: ApiType): boolean {
  return !isBuiltIn(type) || BUILT_IN_BY_CONVENTION.includes(type.kind);
}

/** `kind` may be in lower case. */
export function isReadBuiltIn({ kind }: Pick<ApiType, 'kind'>): boolean {
  return READ_BUILT_IN_KINDS.some((each) => each.toLowerCase() === kind.toLowerCase());
}

/** Without a status subresource, each write to the status raises the generation, so no controller can catch up with it. */
export function statusesOf(type: ApiType): Resource<ObjectStatus> {
  const trim = (raw: RawObject) => ({ ...trimStatus(raw), ...(!type.hasStatus && { generation: undefined }) });
  return { ...type, id: `status:${idOf(type)}`, trim };
}

/** A status can be any JSON, so nothing here trusts its shape. */
export function trimStatus(raw: RawObject): ObjectStatus {
  const status = isMap(raw.status) ? raw.status : { status: raw.status };
  const { suspend, suspended, paused, pause } = isMap(raw.spec) ? raw.spec : {};
  const spec = {
    isSuspended: [suspend, suspended, paused, pause].includes(true) || undefined,
    specWritten: specWritten(raw),
    statusWritten: latestWrite(raw, (field) => field === 'f:status'),
  };
  const kept = {
    observedGeneration: generationIn(status),
    conditions: conditionsIn(status).slice(0, MOST_ENTRIES),
    fields: Object.fromEntries(fieldsIn(status).slice(0, MOST_ENTRIES)),
  };
  return { ...trimObject(raw, spec, kept), labels: undefined, annotations: undefined };
}

/** A write to the status, or one by a controller that only adds its finalizer, does not count. */
export function specWritten(raw: RawObject): string | undefined {
  return latestWrite(raw, (field) => field !== 'f:status' && field !== 'f:metadata') ?? raw.metadata?.creationTimestamp;
}

function latestWrite({ metadata }: RawObject, isWanted: (field: string) => boolean): string | undefined {
  return metadata?.managedFields
    ?.filter(({ fieldsV1 }) => Object.keys(fieldsV1 ?? {}).some(isWanted))
    .flatMap(({ time }) => time ?? [])
    .sort()
    .at(-1);
}

/** Some controllers always leave it at 0, and some put a hash there. */
function generationIn({ observedGeneration: given }: Record<string, unknown>): number | undefined {
  return (
    (['number', 'string'].includes(typeof given) && Number.isSafeInteger(Number(given)) && Number(given)) || undefined
  );
}

function conditionsIn(status: Record<string, unknown>): PartCondition[] {
  const parts = Object.entries(status).flatMap(([name, value]): [string, unknown][] =>
    Array.isArray(value) ? value.map((each, index) => [`${name}[${index}]`, each]) : [[name, value]],
  );
  return [
    ...conditionsOf(status),
    ...parts.flatMap(([part, value]) => conditionsOf(value).map((each) => ({ ...each, part: clip(part, 100) }))),
  ];
}

function conditionsOf(holder: unknown): Condition[] {
  if (!isMap(holder) || !Array.isArray(holder.conditions)) return [];
  const conditions = holder.conditions.filter(isMap).flatMap((each) => {
    const [type, status] = [textOf(each.type), textOf(each.status)];
    if (!type || !status) return [];
    return {
      type,
      status: status.replace(/^true$/i, 'True').replace(/^false$/i, 'False'),
      reason: textOf(each.reason),
      message: textOf(each.message),
      lastTransitionTime: textOf(each.lastTransitionTime),
      observedGeneration: generationIn(each),
    };
  });
  // Some controllers append to the list, so the last of each type is the present one.
  return [...new Map(conditions.map((each) => [each.type, each])).values()];
}

/** The fields one level down count only where those at the top name no state. */
function fieldsIn(status: Record<string, unknown>): [string, StatusField][] {
  const entries = Object.entries(status).filter(([name]) => !NOT_THE_PRESENT.test(name));
  const top = judgedAmong(entries);
  if (top.some(([name]) => FIELD_NAMES.state.test(name))) return top;
  const nested = entries.flatMap(([name, value]) =>
    isMap(value) ? Object.entries(value).map(([key, each]): [string, unknown] => [`${name}.${key}`, each]) : [],
  );
  return [...top, ...judgedAmong(nested.filter(([name]) => /\.(phase|state|status|health|\w*Replicas)$/.test(name)))];
}

function judgedAmong(entries: readonly [string, unknown][]): [string, StatusField][] {
  const { state, flag, error, readyCount, wantedCount, explanation } = FIELD_NAMES;
  return entries.flatMap(([name, given]): [string, StatusField][] => {
    const value = error.test(name) && Array.isArray(given) ? given[0] : given;
    const isNamed = (...patterns: RegExp[]) => name.length < 100 && patterns.some((each) => each.test(name));
    if (typeof value === 'boolean') return isNamed(flag) ? [[name, value]] : [];
    if (typeof value === 'number') return isNamed(readyCount, wantedCount) ? [[name, value]] : [];
    const text = textOf(isMap(value) && error.test(name) ? value.message : value);
    if (text && FRACTION.test(text)) return isNamed(/ready|replicas/i) ? [[name, text]] : [];
    return text && isNamed(state, flag, error, explanation) ? [[name, text]] : [];
  });
}

function textOf(value: unknown): string | undefined {
  if (typeof value !== 'string' && typeof value !== 'boolean') return undefined;
  return clip(String(value).trim(), LONGEST_TEXT) || undefined;
}

function isMap(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
