import { formatVersion, lastSegment, parseImage } from '../../model/image.js';
import { imagesIn } from '../../model/objects.js';
import { some, unique } from '../../text/words.js';
import { fitsNarrowing } from '../deploy/narrowing.js';
import { hasVersion } from '../versions/matchers.js';
import { slipBetween } from '../versions/versions.js';
import { workloadsIn } from '../workloads.js';
import type { CheckFor } from './check.js';

/** If nothing runs the tag that the `tag` input gives, a PASS would have checked no version. */
export const tagCheck: CheckFor = (criteria) => {
  const { expected, narrowing } = criteria;
  if (expected.type !== 'tag') return undefined;
  return {
    runs: 'always',
    issues({ assessments, view }) {
      if (assessments.some(({ matches }) => matches.some(hasVersion))) return [];
      const images = workloadsIn(view, criteria)
        .filter((each) => fitsNarrowing(each, narrowing))
        .flatMap(({ template }) => imagesIn(template).map(({ image }) => parseImage(image)));
      const running = unique(images.map((image) => `${lastSegment(image)}:${formatVersion(image)}`)).sort();
      const near = images.find(({ tag }) => slipBetween(expected.tag, tag ?? ''))?.tag;
      const slip = near ? ` ${near} differs from it only in ${slipBetween(expected.tag, near)}.` : '';
      return [
        {
          code: 'version-mismatch',
          awaits: true,
          topic: `the tag ${expected.tag}`,
          message: `No workload runs an image at the tag ${expected.tag}.${running.length ? ` They run ${some(running, 10)}.` : ''}${slip}`,
          nextStep: near && `Tags are compared exactly. If ${near} is what you shipped, expect that.`,
        },
      ];
    },
  };
};
