import type { Criteria } from '../judge/criteria.js';
import type { Judgement } from '../judge/judge.js';
import { refOf } from '../judge/selection/workloads.js';
import { finding } from '../model/errors.js';
import type { Finding } from '../types.js';

/** What does not block, but should be known. */
export function notesOn(judgement: Judgement, criteria: Criteria): Finding[] {
  const skipped = judgement.components
    .filter((each) => each.skipped)
    .map(({ name }) =>
      finding(
        'component-skipped',
        `The version of ${name} was not checked: skip-containers matches all of its containers.`,
        { severity: 'info', components: [name] },
      ),
    );
  return [...(criteria.anchor ? outsideAnchor(judgement) : []), ...skipped];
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
