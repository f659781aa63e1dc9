import type { Criteria, Images } from '../../judge/criteria.js';
import { matcherFor } from '../../judge/selection/matches.js';
import type { Workload } from '../../judge/selection/workloads.js';
import { finding } from '../../model/errors.js';
import type { Image } from '../../model/image.js';
import { lastSegment, parseImage } from '../../model/image.js';
import { imagesIn } from '../../model/objects.js';
import { nearest } from '../../text/nearest.js';
import { some, unique } from '../../text/words.js';
import type { Finding } from '../../types.js';
import type { Hint } from './hints.js';
import { whyOutOfScope } from './hints.js';

/** The repositories of `images` that nothing runs, each with the near miss. */
export function missingRepositories(
  missing: readonly string[],
  { repositories }: Images,
  criteria: Criteria,
  everything: readonly Workload[],
): Finding[] {
  const matcher = matcherFor(criteria);
  const running = everything.flatMap(({ template }) => imagesIn(template)).map(({ image }) => parseImage(image));
  return repositories
    .filter(({ component }) => missing.includes(component))
    .map(({ component, names: [listed] }) => {
      const runner = everything.find((each) => matcher(each).some((match) => match.component === component));
      const [
        reason,
        nextStep = 'Check that it was deployed to this namespace, and list in images only what is deployed here.',
      ] = (runner && whyOutOfScope(runner, criteria)) ?? nearMiss(listed as Image, running);
      return finding('component-missing', `No workload runs ${repositoryOf(listed as Image)}. ${reason}`.trim(), {
        components: [component],
        next_step: nextStep,
      });
    });
}

function nearMiss(listed: Image, running: readonly Image[]): Hint {
  const names = unique(running.map(repositoryOf)).filter((name) => name !== repositoryOf(listed));
  const namesake = running.find(
    (each) => lastSegment(each) === lastSegment(listed) && names.includes(repositoryOf(each)),
  );
  const near = namesake ? repositoryOf(namesake) : nearest(repositoryOf(listed), names);
  if (near) return [`Did you mean ${near}? The whole path has to match.`];
  return [names.length ? `The repositories here are ${some(names.sort(), 5)}.` : ''];
}

function repositoryOf({ host, path }: Image): string {
  return [host ?? [], path].flat().join('/');
}
