import { type Container, conditionOf, explained, type KubeObject, type Pod, timeOf } from '../../model/objects.js';
import { statusOf } from '../../model/pods.js';
import { apiType, keeping, type Resource } from '../../model/resource.js';
import { EVENTS, eventsAmong } from '../../model/surroundings.js';
import { duration, some, unique } from '../../text/words.js';
import type { Lookups } from '../lookups.js';
import type { Assessment } from '../status/assessment.js';
import { START_REPORT_DELAY } from '../timing.js';
import type { CheckContext, CheckFor, CheckIssue } from './check.js';

type Claim = KubeObject<object, { phase?: string }>;

export const CLAIMS: Resource<Claim> = {
  ...apiType('v1', 'PersistentVolumeClaim'),
  trim: keeping<Claim>([], ['phase']),
};

/** A pod that gets no node may be waiting for a claim, and only the claim's own events say why. */
export const pendingClaimsCheck: CheckFor = () => ({
  runs: 'at-verdict',
  issues: ({ assessments, lookups }) => assessments.flatMap((workload) => pendingClaims(workload, lookups)),
});

function pendingClaims(workload: Assessment, lookups: Lookups): CheckIssue[] {
  const { namespace } = workload.object;
  const waiting = workload.state.current.filter(({ spec }) => spec.claims && !spec.nodeName);
  if (workload.phase === 'done' || !waiting.length) return [];
  const claims = lookups.list(CLAIMS, { namespace });
  const events = lookups.list(EVENTS, { namespace, fieldSelector: 'involvedObject.kind=PersistentVolumeClaim' });
  const pending = unique(waiting.flatMap((pod) => pod.spec.claims ?? [])).flatMap((name) => {
    const said = eventsAmong(events, `PersistentVolumeClaim/${name}`);
    // This claim is waiting for the pod to be scheduled, so it is not what holds the pod up.
    if (/^WaitFor(FirstConsumer|PodScheduled)$/.test(said[0]?.reason ?? '')) return [];
    const event = said.find(({ reason }) => /Failed|Mismatch/.test(reason)) ?? said[0];
    const isPending = claims
      ? claims.some((each) => each.name === name && each.status.phase === 'Pending')
      : event && said[0]?.reason !== 'ProvisioningSucceeded' && isBlamed(waiting);
    return isPending ? [{ name, event }] : [];
  });
  if (!pending.length) return [];
  const names = pending.map(({ name }) => name);
  return [
    {
      code: 'claim-pending',
      workload,
      pods: waiting.filter(({ spec }) => spec.claims?.some((name) => names.includes(name))),
      message: `The claim ${some(names)} is Pending${explained(pending.find(({ event }) => event)?.event)}, so the pod cannot be scheduled.`,
    },
  ];
}

/**
 * Whether the scheduler blames a claim. If we may not list claims, an old event alone would not show that one is still
 * Pending.
 */
function isBlamed(pods: readonly Pod[]): boolean {
  return pods.some((pod) => {
    const said = conditionOf(pod, 'PodScheduled')?.message;
    return !said || /PersistentVolumeClaim|VolumeBinding/.test(said);
  });
}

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
