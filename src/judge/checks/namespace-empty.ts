import { PODS } from '../../model/pods.js';
import { ALL_NAMESPACES } from '../../model/resource.js';
import { NAMESPACES } from '../../model/surroundings.js';
import type { Criteria } from '../criteria.js';
import { KINDS } from '../status/kinds/index.js';
import { POLL_SELDOM } from '../timing.js';
import { workloadsIn } from '../workloads.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';

/** A misspelt namespace holds nothing, which explains at the first look why something is missing. */
export const missingInEmptyCheck: CheckFor = (criteria) => ({
  runs: 'always',
  issues: (context) => (context.isAnyMissing ? emptyNamespaces(criteria, context) : []),
});

/** If nothing is missing, an empty namespace beside others is still a warning. */
export const namespaceEmptyCheck: CheckFor = (criteria) => ({
  runs: criteria.namespaces.length > 1 ? 'if-strict' : 'at-verdict',
  issues: (context) => (context.isAnyMissing ? [] : emptyNamespaces(criteria, context)),
});

function emptyNamespaces(
  { namespaces, kinds, inferredNamespaces = [] }: Criteria,
  { view, lookups, assessments, deploy, isAnyMissing }: CheckContext,
): CheckIssue[] {
  const inUse = new Set(assessments.map(({ object }) => object.namespace));
  if (!kinds.length || namespaces.includes(ALL_NAMESPACES) || inUse.size === namespaces.length) return [];
  for (const { object } of workloadsIn(view, { kinds: KINDS })) inUse.add(object.namespace);
  for (const { namespace } of view.all(PODS)) inUse.add(namespace);
  // A namespace that is watched just in case may well be empty.
  if (inUse.size) for (const name of inferredNamespaces) inUse.add(name);
  // A namespace that holds one of the deploy's other objects, such as a gateway's Certificate, was not named by mistake.
  const isMeant = (name: string) =>
    !isAnyMissing && deploy.objects.members.some(({ object }) => object.namespace === name);
  const empty = inUse.size || isAnyMissing ? namespaces.filter((name) => !inUse.has(name) && !isMeant(name)) : [];
  return empty.map((name): CheckIssue => {
    const answer = lookups.answerTo({ type: 'list', resource: NAMESPACES, name, every: POLL_SELDOM });
    const found = answer?.value;
    const state = found?.length
      ? 'holds no workload'
      : found
        ? 'does not exist'
        : 'holds no workload, or does not exist';
    const message = `Namespace ${name} ${state}.`;
    const severity = inUse.size ? 'warning' : undefined;
    return { code: 'namespace-empty', severity, topic: name, message, gist: answer ? message : '' };
  });
}
