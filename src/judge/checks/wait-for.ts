import { createHash } from 'node:crypto';
import { badInput } from '../../model/errors.js';
import { type PathTest, pathMismatch } from '../../model/jsonpath.js';
import { type Condition, explained, type KubeObject } from '../../model/objects.js';
import { ALL_NAMESPACES, type ApiType, type Resource } from '../../model/resource.js';
import { NAMESPACES } from '../../model/surroundings.js';
import { pick, type RawObject, trimObject } from '../../model/trim.js';
import { quoted } from '../../text/words.js';
import type { WaitRule } from '../criteria.js';
import { revisionIssue, SYNCERS } from '../integrations/gitops/revision.js';
import type { Syncer } from '../integrations/gitops/syncer.js';
import type { Issue } from '../issue.js';
import { POLL_SELDOM } from '../timing.js';
import type { CheckContext, CheckFor } from './check.js';

/** Only the outcome of a JSONPath is kept, because the object may hold anything. */
type Awaited = KubeObject<{ mismatch?: string }>;

interface WaitTarget extends WaitRule {
  namespace: string;
  resource: Resource;
}

export const waitForCheck: CheckFor = async ({ waitFor, namespaces, ownNamespace }, typeNamed) => {
  if (!waitFor.length) return undefined;
  const unlessNamed = namespaces.includes(ALL_NAMESPACES) ? ALL_NAMESPACES : ownNamespace;
  const targets = await Promise.all(
    waitFor.map(async (rule) =>
      targetOf(rule, await typeNamed(rule.typeName, 'wait-for'), rule.namespace ?? unlessNamed),
    ),
  );
  return {
    feeds: targets.map(({ resource, namespace }) => ({ resource, namespace, need: 'required' })),
    runs: 'always',
    standsAlone: true,
    needsNewerView: waitFor.some(({ test }) => test.type === 'revision'),
    issues: (context) =>
      targets.flatMap((target) => placed(target, context)).flatMap((target) => unmetWait(target, context) ?? []),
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
    const mismatch = rule.test.type === 'jsonpath' ? valueMismatch(rule.test, raw) : undefined;
    return trimObject(
      raw,
      { mismatch },
      { conditions: Array.isArray(conditions) ? conditions : undefined, observedGeneration },
    );
  };
  const syncer = SYNCERS.find(({ group, kind }) => group === type.group && kind === type.kind);
  if (rule.test.type === 'revision' && !syncer)
    throw badInput(
      `wait-for has ${quoted(rule.line)}, but revision= is only for a Flux Kustomization or an Argo CD Application.`,
      'Use condition= or jsonpath=. If another type has the same name, write applications.argoproj.io/NAME.',
    );
  const resource = {
    ...type,
    id: `wait-for:${rule.typeName}/${rule.name}:${createHash('sha256').update(JSON.stringify(rule.line)).digest('hex').slice(0, 8)}`,
    fieldSelector: `metadata.name=${rule.name}`,
    ...(rule.test.type === 'revision' && syncer ? { trim: syncer.trim, milestones: syncer.milestones } : { trim }),
  };
  return { ...rule, resource, namespace: type.clusterScoped ? '' : namespace };
}

/** In a run on all namespaces, a line without -n has to hold for every object of its name. */
function placed(target: WaitTarget, { view }: CheckContext): WaitTarget[] {
  if (target.namespace !== ALL_NAMESPACES) return [target];
  const found = view.all(target.resource).filter(({ name }) => name === target.name);
  return (found.length ? found : [{ namespace: '' }]).map(({ namespace }) => ({ ...target, namespace }));
}

function unmetWait(target: WaitTarget, context: CheckContext): Issue | undefined {
  const { resource, namespace, name, line, test } = target;
  const ref = { kind: resource.kind, namespace, name };
  const object = context.view.named(resource, namespace, name);
  if (test.type === 'revision' && object) {
    const issue = revisionIssue(test.commit, ref, object as Syncer, context);
    return issue && { ...issue, topic: line };
  }
  const why = whyUnmet(target, object);
  if (!why) return test.type === 'delete' && namespace ? absentNamespace(target, context) : undefined;
  return {
    code: 'wait-for-unmet',
    message: `"${line}" does not hold: ${why}.`,
    topic: line,
    object: ref,
    awaits: test.type === 'revision',
  };
}

/**
 * A line that waits for a deletion also holds in a misspelt namespace. The deploy may have deleted the namespace, so
 * this only warns.
 */
function absentNamespace({ namespace, line }: WaitTarget, { lookups }: CheckContext): Issue | undefined {
  if (lookups.list(NAMESPACES, { name: namespace, every: POLL_SELDOM })?.length !== 0) return undefined;
  return {
    code: 'namespace-empty',
    severity: 'warning',
    topic: `${namespace} ${line}`,
    message: `"${line}" holds, but its namespace ${namespace} does not exist.`,
    nextStep: `Check the name. If the namespace is meant to be gone, wait for namespace/${namespace} delete instead.`,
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
    return `its condition ${condition.type} is out of date: it is older than generation ${object.generation}`;
  return same(condition.status, test.status)
    ? undefined
    : `${condition.type} is ${condition.status}${explained(condition)}`;
}

function isOutdated(object: Awaited, condition: Condition): boolean {
  return Number(condition.observedGeneration ?? object.status.observedGeneration) < (object.generation ?? 0);
}

function valueMismatch(test: PathTest, raw: RawObject): string | undefined {
  // A value is shown only if it is in the status. Any other could be an env value or a ConfigMap's data.
  const isInStatus = /^\$?\.?status\b/.test(test.text);
  const wanted = quoted(test.value ?? '');
  return pathMismatch(test, raw, (value) =>
    isInStatus ? `the value is ${quoted(value)}, not ${wanted}` : `it has another value than ${wanted}`,
  );
}
