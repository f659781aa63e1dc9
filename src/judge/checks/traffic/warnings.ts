import type { Code } from '../../../model/codes.js';
import type { KubeObject } from '../../../model/objects.js';
import type { Resource } from '../../../model/resource.js';
import type { CheckContext, CheckFor, CheckIssue } from '../check.js';

export const AS_NOTE = { severity: 'info', ends: undefined, nextStep: 'Nothing, if that is intended.' } as const;

export type ObjectsOf = <T extends KubeObject>(resource: Resource<T>, namespace: string) => readonly T[] | undefined;

/**
 * Makes a check that warns about traffic. Under `strict` its objects are watched, and it can block. Otherwise they are
 * listed once at the start, and only if that list shows a fault are they read again before the fault is reported.
 */
export function trafficWarning(
  code: Code,
  resources: readonly Resource[],
  issuesIn: (objectsOf: ObjectsOf, context: CheckContext) => CheckIssue[],
): CheckFor {
  return (criteria) => {
    if (!criteria.kinds.length) return undefined;

    return {
      feeds: resources.map((resource) => ({ resource, need: 'optional', needIfStrict: 'if-served' })),
      runs: 'if-strict',
      ignorableAs: code,
      issues(context) {
        const { view, lookups, assessments } = context;
        // While a rollout is under way or broken, its Services are expected to lack endpoints.
        if (!context.isSettled || !assessments.length) return [];
        const followed: ObjectsOf = (resource, namespace) =>
          lookups.stateOf(resource, namespace) === 'read'
            ? view.all(resource).filter((each) => each.namespace === namespace)
            : undefined;
        const reread: ObjectsOf = (resource, namespace) => {
          const known = followed(resource, namespace);
          return known && (lookups.list(resource, { namespace }) ?? known);
        };
        const suspected = issuesIn(followed, context);
        const issues = !context.verdict || !suspected.length ? suspected : issuesIn(reread, context);
        return issues.map((issue) => ({ severity: 'warning', ends: 'grace', ...issue }));
      },
    };
  };
}
