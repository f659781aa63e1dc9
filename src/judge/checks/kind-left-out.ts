import { formatVersion } from '../../model/image.js';
import type { Criteria } from '../criteria.js';
import type { Issue } from '../issue.js';
import { INCLUDABLE_KINDS } from '../kinds/index.js';
import { matcherFor } from '../selection/matches.js';
import { refOf, workloadsIn } from '../selection/workloads.js';
import { isIgnored } from '../strictness.js';
import { templateFits } from '../versions/versions.js';
import type { CheckContext, CheckFor } from './check.js';

/** A component may also run in a kind that is not checked. */
export const kindLeftOutCheck: CheckFor = (criteria) => {
  const decides = criteria.strict && !isIgnored(criteria, 'kind-left-out');
  const kinds = criteria.expected.type === 'manifest' && !criteria.narrowing ? INCLUDABLE_KINDS : [];
  return {
    feeds: kinds.map(({ resource }) => ({ resource, need: decides ? 'if-served' : 'optional' })),
    runs: decides ? 'always' : 'at-verdict',
    issues: (context) => (kinds.length ? inKindsLeftOut(context, criteria) : []),
  };
};

function inKindsLeftOut({ assessments, view }: CheckContext, criteria: Criteria): Issue[] {
  const others = workloadsIn(view, {
    kinds: INCLUDABLE_KINDS.filter((kind) => !criteria.kinds.includes(kind)),
    selector: criteria.selector,
  });
  if (!others.length) return [];
  const matcher = matcherFor(criteria);
  const judged = new Map(
    assessments.flatMap((each) => each.matches.map((match) => [match.component, match.anchored] as const)),
  );
  return others
    .filter(
      ({ kind, object }) =>
        !kind.hasFinished?.(object) &&
        object.template &&
        !('phase' in object.status && ['Succeeded', 'Failed'].includes(String(object.status.phase))),
    )
    .flatMap((workload) =>
      matcher(workload)
        .filter(
          (match) =>
            judged.has(match.component) &&
            (match.anchored || !judged.get(match.component)) &&
            !match.skipped &&
            !templateFits(match),
        )
        .map(({ component, image, expected }): Issue => {
          const { includedBy } = workload.kind;
          const message = `${component} also runs here, at ${formatVersion(image ?? {})} and not ${formatVersion(expected)}. This kind is checked only with ${includedBy}.`;
          return {
            code: 'kind-left-out',
            message,
            severity: 'warning',
            object: refOf(workload),
            component,
            nextStep: `Set ${includedBy} to have it checked.`,
          };
        }),
    );
}
