import { conditionOf, explained, type KubeObject, type Pod } from '../../model/objects.js';
import { apiType, keeping, type Resource } from '../../model/resource.js';
import { EVENTS, eventsAmong } from '../../model/surroundings.js';
import { some, unique } from '../../text/words.js';
import type { Lookups } from '../lookups.js';
import type { Assessment } from '../status/assessment.js';
import type { CheckFor, CheckIssue } from './check.js';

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
