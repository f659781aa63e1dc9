import type { Criteria } from '../judge/criteria.js';
import type { Judgement } from '../judge/judge.js';
import { KINDS } from '../judge/kinds/index.js';
import { matcherFor } from '../judge/selection/matches.js';
import { refOf, workloadsIn } from '../judge/selection/workloads.js';
import { templateFits } from '../judge/versions/versions.js';
import { finding } from '../model/errors.js';
import { formatVersion } from '../model/image.js';
import type { View } from '../model/snapshot.js';
import type { Finding } from '../types.js';

/** What does not block, but should be known. */
export function notesOn(judgement: Judgement, criteria: Criteria, view: View): Finding[] {
  const skipped = judgement.components
    .filter((each) => each.skipped)
    .map(({ name }) =>
      finding(
        'component-skipped',
        `The version of ${name} was not checked: skip-containers matches all of its containers.`,
        { severity: 'info', components: [name] },
      ),
    );
  return [
    ...inKindsLeftOut(judgement, criteria, view),
    ...(criteria.anchor ? outsideAnchor(judgement) : []),
    ...skipped,
  ];
}

function outsideAnchor({ assessments }: Judgement): Finding[] {
  return assessments.flatMap((assessment) =>
    assessment.matches
      .filter((match) => !match.anchored && !match.skipped)
      .map(({ component, reference }) =>
        finding('image-outside-anchor', `${component} is taken to be ${reference}, which lies outside the anchor.`, {
          severity: 'info',
          object: refOf(assessment),
          components: [component],
        }),
      ),
  );
}

function inKindsLeftOut({ assessments }: Judgement, criteria: Criteria, view: View): Finding[] {
  const others = workloadsIn(view, {
    kinds: KINDS.filter((kind) => !criteria.kinds.includes(kind)),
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
        .map(({ component, image, expected }) => {
          const { includedBy } = workload.kind;
          const message = `${component} also runs here, at ${formatVersion(image ?? {})} and not ${formatVersion(expected)}. This kind is checked only with ${includedBy}.`;
          return finding('kind-left-out', message, {
            severity: 'warning',
            object: refOf(workload),
            components: [component],
            next_step: `Set ${includedBy} to have it checked.`,
          });
        }),
    );
}
