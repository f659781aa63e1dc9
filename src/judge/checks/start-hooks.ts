import { type Container, type Pod, timeOf } from '../../model/objects.js';
import { statusOf } from '../../model/pods.js';
import { EVENTS, eventsAmong } from '../../model/surroundings.js';
import { duration } from '../../text/words.js';
import type { Assessment } from '../status/assessment.js';
import { START_REPORT_DELAY } from '../timing.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';

/**
 * The kubelet writes no status while a postStart hook runs, so the pod looks like one that is still pulling its image.
 * Only the Normal event of the start tells them apart.
 */
export const startHooksCheck: CheckFor = () => ({
  runs: 'at-verdict',
  issues: (context) => context.assessments.flatMap((workload) => hooksUnderWay(workload, context)),
});

function hooksUnderWay(workload: Assessment, { lookups, clock }: CheckContext): CheckIssue[] {
  const starting = workload.issues.filter(({ code }) => code === 'pod-starting').flatMap(({ pods = [] }) => pods);
  const suspects = starting.filter((pod) => pod.spec.containers.some((each) => mayWaitOnHook(pod, each)));
  if (!suspects.length) return [];
  const events = lookups.list(EVENTS, { namespace: workload.object.namespace, fieldSelector: 'reason=Started' });
  const held = suspects.flatMap((pod) => {
    const starts = eventsAmong(events, `Pod/${pod.name}`).filter(
      ({ aboutUid, reason }) => aboutUid === pod.uid && reason === 'Started',
    );
    // Containers start in order, and none starts while the hook of an earlier one runs.
    const last = pod.spec.containers.findLast(({ name }) => starts.some(({ container }) => container === name));
    const since = timeOf(starts.find(({ container }) => container === last?.name)?.at);
    return last && mayWaitOnHook(pod, last) && clock.hasLasted(since, START_REPORT_DELAY) ? [{ pod, last, since }] : [];
  });
  const [first] = held;
  if (!first) return [];
  const { last, since } = first;
  return [
    {
      code: 'hook-not-returned',
      workload,
      container: last.name,
      pods: held.filter((each) => each.last.name === last.name).map(({ pod }) => pod),
      message: `Container ${last.name} was started ${duration((clock.now - since) / 1000)} ago, and its postStart hook has not returned.`,
    },
  ];
}

function mayWaitOnHook(pod: Pod, { name, hasPostStartHook }: Container): boolean {
  return Boolean(hasPostStartHook && statusOf(pod, name)?.waiting);
}
