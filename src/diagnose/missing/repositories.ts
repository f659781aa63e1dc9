import type { Criteria, Images } from '../../judge/criteria.js';
import type { Workload } from '../../judge/workloads.js';
import { finding } from '../../model/errors.js';
import { type Image, lastSegment, namesCommit, parseImage } from '../../model/image.js';
import { imagesIn } from '../../model/objects.js';
import { nearest } from '../../text/nearest.js';
import { some, unique } from '../../text/words.js';
import type { Finding } from '../../types.js';
import { type Hint, MOST_NEAR_MISSES, runnersAmong, whyOutOfScope } from './hints.js';

/** The repositories of `images` that nothing runs, each with the near miss. */
export function missingRepositories(
  missing: ReadonlySet<string>,
  { repositories }: Images,
  criteria: Criteria,
  everything: readonly Workload[],
): Finding[] {
  const runners = runnersAmong(everything, criteria);
  const running = everything.flatMap(({ template }) => imagesIn(template)).map(({ image }) => parseImage(image));
  return repositories
    .filter(({ component }) => missing.has(component))
    .map(({ component, names }, index) => {
      const [runner, listed] = [runners.get(component), names[0] as Image];
      const [
        reason,
        nextStep = 'Check that it was deployed to this namespace, and list in images only what is deployed here.',
      ] =
        (runner && whyOutOfScope(runner, criteria)) ??
        (index < MOST_NEAR_MISSES ? (bareTag(listed, running) ?? nearMiss(listed, running)) : ['']);
      return finding('component-missing', `No workload runs ${repositoryOf(listed)}. ${reason}`.trim(), {
        components: [component],
        next_step: nextStep,
      });
    });
}

/** `v2` is also a valid reference: to the repository v2 on Docker Hub. */
function bareTag({ host, path: [word = '', more], tag }: Image, running: readonly Image[]): Hint | undefined {
  if (host || more || tag !== 'latest') return undefined;
  const isTag =
    /^(v?\d|(main|master|latest)$)/.test(word) ||
    namesCommit(word) ||
    running.some((each) => each.tag?.toLowerCase() === word);
  return isTag
    ? ['It looks like a bare tag, which goes into tag.', 'Give it as tag, or give images the whole reference.']
    : undefined;
}

function nearMiss(listed: Image, running: readonly Image[]): Hint {
  const names = unique(running.map(repositoryOf)).filter((name) => name !== repositoryOf(listed));
  const namesake = running.find(
    (each) => lastSegment(each) === lastSegment(listed) && repositoryOf(each) !== repositoryOf(listed),
  );
  const near = namesake ? repositoryOf(namesake) : nearest(repositoryOf(listed), names);
  if (near) return [`Did you mean ${near}? The whole path has to match.`];
  return [names.length ? `The repositories here are ${some(names.sort(), 5)}.` : ''];
}

function repositoryOf({ host, path }: Image): string {
  return [host ?? [], path].flat().join('/');
}
