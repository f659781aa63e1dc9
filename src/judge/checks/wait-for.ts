import { createHash } from 'node:crypto';
import { badInput } from '../../model/errors.js';
import { type Condition, explained, type KubeObject } from '../../model/objects.js';
import type { ApiType, Resource } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import { pick, type RawObject, trimObject } from '../../model/trim.js';
import { quoted } from '../../text/words.js';
import type { WaitRule } from '../criteria.js';
import type { Issue } from '../issue.js';
import type { CheckFor } from './check.js';

/** Only the outcome of a JSONPath is kept, because the object may hold anything. */
type Awaited = KubeObject<{ mismatch?: string }>;

interface WaitTarget extends WaitRule {
  namespace: string;
  resource: Resource<Awaited>;
}

export const waitForCheck: CheckFor = async ({ waitFor, namespaces: [namespace = 'default'] }, typeNamed) => {
  if (!waitFor.length) return undefined;
  const targets = await Promise.all(
    waitFor.map(async (rule) => targetOf(rule, await typeNamed(rule.typeName, 'wait-for'), namespace)),
  );
  return {
    feeds: targets.map(({ resource, namespace }) => ({ resource, namespace, need: 'required' })),
    runs: 'always',
    standsAlone: true,
    issues: ({ view }) => targets.flatMap((target) => unmetWait(target, view) ?? []),
  };
};

export function secretsRefused(line: string) {
  return badInput(
    `wait-for ${quoted(line)} names a Secret, and kube-rollcall never reads Secrets.`,
    'Wait for what makes the Secret, such as a Certificate or an ExternalSecret.',
  );
}

function targetOf(rule: WaitRule, type: ApiType, namespace: string): WaitTarget {
  if (type.plural === 'secrets' && !type.group) throw secretsRefused(`${rule.typeName}/${rule.name}`);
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
    id: `wait-for:${rule.typeName}/${rule.name}:${createHash('sha256').update(JSON.stringify(rule.line)).digest('hex').slice(0, 8)}`,
    fieldSelector: `metadata.name=${rule.name}`,
    trim,
  };
  return { ...rule, resource, namespace: type.clusterScoped ? '' : namespace };
}

function unmetWait(target: WaitTarget, view: View): Issue | undefined {
  const { resource, namespace, name, line } = target;
  const why = whyUnmet(target, view.named(resource, namespace, name));
  if (!why) return undefined;
  return {
    code: 'wait-for-unmet',
    message: `"${line}" does not hold: ${why}.`,
    topic: line,
    object: { kind: resource.kind, namespace, name },
  };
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
