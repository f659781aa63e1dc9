import type { Criteria } from '../judge/criteria.js';
import type { Judgement } from '../judge/judge.js';
import { hasVersion } from '../judge/versions/matchers.js';
import { refOf } from '../judge/workloads.js';
import type { Code } from '../model/codes.js';
import { finding } from '../model/errors.js';
import { some, unique } from '../text/words.js';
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
  const leftOut = judgement.components.filter((each) => each.whyAbsent === 'left-out').map((each) => each.name);
  const { type } = criteria.expected;
  return [
    ...(type === 'manifest' && criteria.anchor
      ? secondBest(judgement, 'image-outside-anchor', 'lies outside the anchor')
      : []),
    ...(type === 'images'
      ? secondBest(judgement, 'image-on-other-host', 'is on another host than the listed image')
      : []),
    ...(type === 'tag' ? repositoriesChecked(judgement) : []),
    ...skipped,
    ...(leftOut.length
      ? [
          finding(
            'component-skipped',
            `Not checked, because the input workloads or helm-release leaves them out: ${some(leftOut, 10)}.`,
            { severity: 'info', components: leftOut },
          ),
        ]
      : []),
    ...(type === 'health' && !judgement.assessments.some((each) => each.change)
      ? [finding('no-version-checked', 'No version was checked.', { severity: 'info' })]
      : []),
  ];
}

function secondBest({ assessments }: Judgement, code: Code, fault: string): Finding[] {
  return assessments.flatMap((assessment) =>
    assessment.matches
      .filter((match) => !match.anchored && !match.skipped)
      .map(({ component, reference }) =>
        finding(code, `The component ${component} was matched to ${reference}, although that image ${fault}.`, {
          severity: 'info',
          object: refOf(assessment),
          components: [component],
        }),
      ),
  );
}

function repositoriesChecked({ assessments }: Judgement): Finding[] {
  const matches = assessments.flatMap((each) => each.matches).filter(hasVersion);
  const names = unique(matches.flatMap(({ image }) => image?.path.join('/') ?? [])).sort();
  const message = `The tag was checked for ${some(names, 50)}.`;
  return names.length ? [finding('repositories-checked', message, { severity: 'info' })] : [];
}
