import { imagesIn } from '../../model/objects.js';
import { some } from '../../text/words.js';
import { hasName } from './narrowing.js';
import { awaited, type Source } from './source.js';

/** A workload that is named must run something at the bare tag. One that only came along may be a database. */
export const byTag: Source = (subject) => {
  const {
    criteria: { expected, narrowing },
    matches,
    template,
  } = subject;
  if (expected.type !== 'tag' || !matches.every((each) => each.isVersionFree)) return undefined;
  if (!narrowing?.workloads.some((name) => hasName(subject, name))) return undefined;
  const images = some(imagesIn(template).map(({ image }) => image));
  return awaited({
    code: 'version-mismatch',
    message: `It is named, and runs no image at the tag ${expected.tag}: it has ${images}.`,
    nextStep: 'Check that the deploy set this tag in it. If it runs no image of yours, take it out of workloads.',
  });
};
