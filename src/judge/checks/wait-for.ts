import { finding } from '../../model/errors.js';
import type { JsonPath } from '../../model/jsonpath.js';
import { type Condition, explained, type KubeObject } from '../../model/objects.js';
import type { ApiType, Resource } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import { fingerprint, pick, type RawObject, trimObject } from '../../model/trim.js';
import { quoted } from '../../text/words.js';
import type { Finding } from '../../types.js';

export interface WaitRule {
  line: string;
  typeName: string;
  name: string;
  test:
    | { type: 'create' | 'delete' }
    | { type: 'condition'; condition: string; status: string }
    | { type: 'jsonpath'; text: string; path: JsonPath; value?: string };
}

/** Only the outcome of a JSONPath is kept, because the object may hold anything. */
type Awaited = KubeObject<{ mismatch?: string }>;

export interface WaitTarget extends WaitRule {
  namespace: string;
  resource: Resource<Awaited>;
}

export function targetOf(rule: WaitRule, type: ApiType, namespace: string): WaitTarget {
  const trim = (raw: RawObject): Awaited => {
    const { conditions, observedGeneration } = pick<KubeObject['status']>(raw.status, [
      'conditions',
      'observedGeneration',
    ]);
    const mismatch = rule.test.type === 'jsonpath' ? pathMismatch(rule.test, raw) : undefined;
    return trimObject(
      raw,
      { mismatch },
      { conditions: Array.isArray(conditions) ? conditions : undefined, observedGeneration },
    );
  };
  const resource = {
    ...type,
    id: `wait-for:${rule.typeName}/${rule.name}:${fingerprint(rule.line).slice(0, 8)}`,
    fieldSelector: `metadata.name=${rule.name}`,
    trim,
  };
  return { ...rule, resource, namespace: type.clusterScoped ? '' : namespace };
}

export function unmetWait(target: WaitTarget, view: View): Finding | undefined {
  const { resource, namespace, name, line } = target;
  const why = whyUnmet(target, view.named(resource, namespace, name));
  return why
    ? finding('wait-for-unmet', `"${line}" does not hold: ${why}.`, {
        object: { kind: resource.kind, namespace, name },
      })
    : undefined;
}

function whyUnmet({ test }: WaitRule, object: Awaited | undefined): string | undefined {
  if (test.type === 'delete')
    return object && (object.deleted ? 'it is being deleted, but is not gone' : 'it still exists');
  if (!object) return 'there is no such object';
  if (test.type !== 'condition') return object.spec.mismatch;

  const same = (a: unknown, b: string) => String(a).toLowerCase() === b.toLowerCase();
  const condition = object.status.conditions?.find((each) => same(each?.type, test.condition));
  if (!condition) return `it has no condition ${test.condition}`;
  if (isOutdated(object, condition))
    return `its condition ${condition.type} is left from a generation before ${object.generation}`;
  return same(condition.status, test.status)
    ? undefined
    : `${condition.type} is ${condition.status}${explained(condition)}`;
}

function isOutdated(object: Awaited, condition: Condition): boolean {
  return Number(condition.observedGeneration ?? object.status.observedGeneration) < (object.generation ?? 0);
}

function pathMismatch(
  { text, path, value }: Extract<WaitRule['test'], { type: 'jsonpath' }>,
  raw: RawObject,
): string | undefined {
  const found = path(raw);
  if (!found.length) return 'the path matches nothing';
  if (value === undefined) return undefined;
  if (found.length > 1) return `the path matches ${found.length} values, and only one can be compared`;
  if (typeof found[0] === 'object') return 'the path leads to a list or a map, which cannot be compared';
  if (String(found[0]).trim() === value.trim()) return undefined;
  // Elsewhere it could be an env value or a ConfigMap's data.
  return /^\$?\.?status\b/.test(text) ? `the value is ${quoted(String(found[0]))}` : 'it has another value';
}
