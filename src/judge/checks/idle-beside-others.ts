import { parseImage, sameRepository } from '../../model/image.js';
import type { Pod } from '../../model/objects.js';
import { groupBy } from '../../text/words.js';
import type { Assessment } from '../status/assessment.js';
import { describePods } from '../status/kinds/replicas.js';
import type { Match } from '../versions/match.js';
import { hasVersion } from '../versions/matchers.js';
import { templateFits } from '../versions/versions.js';
import type { CheckFor } from './check.js';
import { adviceOnOthers, otherPodsIn } from './other-pods.js';

/** Zero replicas may be allowed, but not while other pods run the same component at another version. */
export const idleBesideOthersCheck: CheckFor = (criteria) => ({
  runs: 'always',
  issues({ components, view, assessments }) {
    const isIdle = ({ state, phase }: Assessment) => state.idle && phase === 'done';
    const idle = components
      .filter(({ workloads }) => workloads.some(isIdle))
      .flatMap(({ name, workloads }) =>
        [...groupBy(workloads, ({ object }) => object.namespace).values()].map((group) => ({ name, workloads: group })),
      )
      .filter(({ workloads }) => workloads.every(isIdle));
    if (!idle.length) return [];
    const others = otherPodsIn(view, criteria, assessments);
    return idle.flatMap(({ name, workloads: [workload] }) => {
      const matches = workload.matches.filter((each) => each.component === name && hasVersion(each));
      const other = others.find(({ pods }) => pods.some((pod) => matches.some((match) => hasOtherImage(pod, match))));
      if (!other) return [];
      const message = `It runs no pods, while ${other.owner.kind}/${other.owner.name} runs ${name} at another version: ${describePods(other.pods)}.`;
      return [{ code: 'zero-replicas', workload, component: name, message, nextStep: adviceOnOthers(other.kind) }];
    });
  },
});

function hasOtherImage(pod: Pod, match: Match): boolean {
  return pod.spec.containers.some(({ image: reference }) => {
    const image = parseImage(reference);
    return match.image !== undefined && sameRepository(match.image, image) && !templateFits({ ...match, image });
  });
}
