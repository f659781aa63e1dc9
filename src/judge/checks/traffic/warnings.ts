import type { Code } from '../../../model/codes.js';
import type { KubeObject } from '../../../model/objects.js';
import type { Resource } from '../../../model/resource.js';
import type { CheckContext, CheckFor, CheckIssue } from '../check.js';

export const AS_NOTE = { severity: 'info', ends: undefined, nextStep: 'Nothing, if that is intended.' } as const;

export type ObjectsOf = <T extends KubeObject>(resource: Resource<T>, namespace: string) => readonly T[] | undefined;

/**
 * A check for one of the warnings about traffic. Under `strict` it follows its objects and can block. Otherwise they
 * were listed at the start, which is enough to see that all is well, and a fault is looked at again before it is told.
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
        // While a rollout is under way or broken, its Services are bound to be too.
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
