import { SERVICES, type Service, selects } from '../../../model/network.js';
import type { KubeObject, LabelSelector } from '../../../model/objects.js';
import { count } from '../../../text/words.js';
import type { Assessment } from '../../status/assessment.js';
import { previousRevision } from '../../status/earlier-revisions.js';
import { titleOf } from '../../workloads.js';
import type { CheckContext, CheckFor, CheckIssue } from '../check.js';
import { hasPortIn, mismatchOf, refOfObject, type Selecting, selectingServices, servingPods } from './services.js';
import { AS_NOTE } from './warnings.js';

/** A rollout that changed a label or a port's name, so that no Service reaches its pods and one is left with none. */
export const cutOffCheck: CheckFor = (criteria) => {
  if (!criteria.kinds.length) return undefined;
  return {
    feeds: [{ resource: SERVICES, need: 'if-allowed', needIfStrict: 'required' }],
    runs: 'always',
    ignorableAs: 'service-broken',
    issues(context) {
      const services = context.isSettled ? selectingServices(context.view.all(SERVICES), context.view) : [];
      if (!services.length) return [];
      const reached = new Set(
        services.flatMap(({ service, pods }) => pods.filter((pod) => hasPortIn(service, pod.spec.containers))),
      );
      return context.assessments
        .filter(
          ({ state }) =>
            state.current.length && !state.runsToCompletion && !state.current.some((pod) => reached.has(pod)),
        )
        .flatMap((workload) => cutOffFrom(workload, services, context));
    },
  };
};

function cutOffFrom(workload: Assessment, services: readonly Selecting[], context: CheckContext): CheckIssue[] {
  // The revision before costs a read, which most workloads without a Service can do without.
  const candidates = services.filter(({ service }) => mayHaveSelected(service, workload.object));
  const before = candidates.length ? previousRevision(workload, context)?.template : undefined;
  const [pod] = workload.state.current;
  if (!before || !pod) return [];
  return candidates
    .filter(({ service }) => selects(service, before.labels) && hasPortIn(service, before.containers))
    .map((each): CheckIssue => {
      const about = { code: 'service-broken', workload, object: refOfObject(SERVICES, each.service) } as const;
      const left = `It reached the previous pods of ${titleOf(workload)}, and no Service reaches the new ones.`;
      const others = servingPods(each).length;
      return others
        ? { ...about, ...AS_NOTE, message: `${left} It still has ${count(others, 'Ready pod')}.` }
        : { ...about, ends: 'grace', message: `${left} ${mismatchOf(each.service, pod) ?? ''}` };
    });
}

/** A workload's own selector never changes, so all of its revisions have those labels. */
function mayHaveSelected({ namespace, spec }: Service, object: KubeObject<{ selector?: LabelSelector }>): boolean {
  const fixed = Object.entries(object.spec.selector?.matchLabels ?? {});
  return namespace === object.namespace && fixed.every(([key, value]) => (spec.selector?.[key] ?? value) === value);
}
