/** What the kinds that own their pods through ReplicaSets, or the like, have in common. */

import {
  conditionOf,
  type KubeObject,
  type LabelSelector,
  type Pod,
  type Template,
  timeOf,
} from '../../../model/objects.js';
import { ownerNameKey, PODS } from '../../../model/pods.js';
import { apiType, keeping, type Resource } from '../../../model/resource.js';
import type { View } from '../../../model/snapshot.js';
import { type Difference, differences, sameTemplate } from '../../../model/template/compare.js';
import { PRESENT } from '../../../model/template/fields.js';
import { trimTemplate } from '../../../model/template/template.js';
import { type RawObject, type RawTemplate, trimObject } from '../../../model/trim.js';
import type { Issue } from '../../issue.js';
import { POLL_SOMETIMES } from '../../timing.js';
import { revisionKey } from '../pods/deaths.js';
import type { Context, Pods, RevisionContext, RevisionOf, RolloutState } from './kind.js';
import {
  creationRefused,
  describePods,
  endsUnlessOperated,
  idleReason,
  incomplete,
  isObserved,
  scalableWith,
  sortPods,
} from './replicas.js';

export type Revision = KubeObject<
  { replicas?: number; minReadySeconds?: number; templateHash?: string },
  { replicas?: number; availableReplicas?: number }
>;

export type Rolling<Spec = object, Status = object> = KubeObject<
  { replicas?: number; paused?: boolean; minReadySeconds?: number; selector?: LabelSelector } & Spec,
  { replicas?: number; updatedReplicas?: number; availableReplicas?: number } & Status
>;

export const ROLLING_SPEC = ['replicas', 'paused', 'minReadySeconds', 'selector'] as const;
export const ROLLING_STATUS = ['replicas', 'updatedReplicas', 'availableReplicas'] as const;

const trimCounts = keeping<Revision>(
  ['replicas', 'minReadySeconds'],
  ['replicas', 'availableReplicas'],
  () => undefined,
);

export function trimRevision(raw: RawObject): Revision {
  const revision = trimCounts(raw);
  revision.template = trimTemplate(raw.spec?.template as RawTemplate | undefined, true);
  revision.spec.templateHash = revision.template?.hash;
  return revision;
}

export const REPLICA_SETS: Resource<Revision> = {
  ...apiType('apps/v1', 'ReplicaSet'),
  // Old ReplicaSets without pods make up most of a large list, so a first look leaves them out. If a pod's ReplicaSet
  // is left out, that pod still blocks.
  podLabel: 'pod-template-hash',
  trim: trimRevision,
};

/** The pods of a workload's revisions, including pods that are left from a revision which has been deleted. */
export function podsThrough(
  resource: Resource<Revision>,
  workload: KubeObject,
  view: View,
  isItsRevision: (pod: Pod) => boolean,
): Pod[] {
  const strays = view
    .find(PODS, ownerNameKey(workload.namespace, resource.kind, workload.name))
    .filter(
      (pod) => isItsRevision(pod) && view.named(resource, pod.namespace, pod.owner?.name ?? '')?.uid !== pod.owner?.uid,
    );
  return [...view.ownedBy(resource, workload).flatMap((revision) => view.ownedBy(PODS, revision)), ...strays];
}

/** Lists a workload's revisions. `annotation` is the one in which the controller numbers them. */
export function revisionsThrough(
  resource: Resource<Revision>,
  workload: KubeObject,
  view: View,
  annotation: string,
  isCurrent: (revision: Revision) => boolean,
): RevisionOf[] {
  return view.ownedBy(resource, workload).map((revision) => ({
    title: `${resource.kind}/${revision.name}`,
    podStem: revision.name,
    number: Number(revision.annotations?.[annotation] ?? revision.name.split('-').at(-1)) || 0,
    created: revision.created,
    template: revision.template,
    isCurrent: isCurrent(revision),
  }));
}

export function bearsHash(pod: Pod, label: string): boolean {
  return pod.owner?.name.endsWith(`-${pod.labels?.[label]}`) ?? false;
}

/** The state of a rolling update to `revision`, which is undefined until the controller has created it. */
export function rollingState(workload: Rolling, revision: Revision | undefined, pods: readonly Pod[]): RolloutState {
  const { spec, status } = workload;
  const desired = spec.replicas ?? 1;
  const sorted = sortPods(pods, (pod) => revision !== undefined && pod.owner?.uid === revision.uid);
  const counters = {
    desired,
    updated: status.updatedReplicas,
    available: status.availableReplicas,
    total: status.replicas,
  };
  return {
    ...sorted,
    observed: isObserved(workload),
    desired,
    revision,
    revisionKey: revision && revisionKey(revision.uid),
    scalable: revision && scalableWith(counters, sorted.old),
    idle: idleReason(desired),
    minReadySeconds: spec.minReadySeconds,
    issues: [...incomplete(counters, sorted.current.length, sorted.old), ...replicaFailure(revision, sorted, desired)],
  };
}

export function replicaFailure(revision: Revision | undefined, pods: Pods, desired: number): Issue[] {
  const failure = revision && conditionOf(revision, 'ReplicaFailure');
  if (failure?.status !== 'True' || failure.reason === 'FailedDelete' || pods.current.length >= desired) return [];
  const refusal = creationRefused(failure.message ?? '');
  // The refusal may pass: a terminating pod is about to give its quota back, and an unreachable webhook may return.
  const mayPass = pods.current.length > 0 || pods.oldTerminating.length > 0 || refusal.code === 'webhook-unreachable';
  return [{ ...refusal, ends: mayPass ? undefined : 'grace' }];
}

/** Reports an unfinished rollout that is paused or has passed its progress deadline. */
export function stallIssues(
  workload: Rolling,
  { revision, old, issues }: RolloutState,
  { startedAt }: Context,
): Issue[] {
  if (!issues.length) return [];
  if (workload.spec.paused && (old.length || !revision)) {
    const left = old.length ? `, so old pods stay: ${describePods(old)}` : '';
    return [
      {
        code: 'rollout-paused',
        ends: endsUnlessOperated(workload),
        message: `It is paused with a template that is not rolled out${left}.`,
        command: { program: 'kubectl', words: ['rollout', 'resume', `deployment/${workload.name}`] },
      },
    ];
  }
  const progress = conditionOf(workload, 'Progressing');
  if (progress?.status !== 'False') return [];
  if (progress.reason === 'ReplicaSetCreateError' && !revision) return [creationRefused(progress.message ?? '')];
  if (progress.reason !== 'ProgressDeadlineExceeded' || !revision || !progress.message?.includes(`"${revision.name}"`))
    return [];
  const aroseNow = timeOf(progress.lastTransitionTime) > startedAt;
  return [
    {
      code: 'progress-deadline',
      ends: aroseNow ? 'now' : 'grace',
      message: `It passed its progress deadline (ProgressDeadlineExceeded): ${progress.message}`,
    },
  ];
}

/** OpenShift overwrites these two labels, and Argo Rollouts adds to the affinity. */
const SET_BY_CONTROLLER = /^(labels\[deployment(config)?\]|affinity\.podAntiAffinity\.)/;

/**
 * Whether a revision was certainly made from another template than the workload's. For a custom resource, a plain
 * comparison cannot tell, because the revision gets defaults and labels that the workload lacks.
 */
export function isFromOtherTemplate(revision: Template | undefined, workload: Template | undefined): boolean {
  if (!revision?.fields || !workload?.fields) return false;
  return differences(workload.fields, revision.fields).some(isChange);
}

function isChange({ field, from: wanted, to: made = '' }: Difference): boolean {
  if (SET_BY_CONTROLLER.test(field)) return false;
  // A field that only the revision has may be a default, unless it is a list item, a command or an env value.
  if (!wanted) return made === PRESENT || /\.(command|args|value)$/.test(field);
  return !field.endsWith('.image') || !isSameImage(wanted, made);
}

/** An admission webhook may have pointed the revision's image at a mirror, or added a digest. */
function isSameImage(wanted: string, made: string): boolean {
  const nameOf = (image: string) => `${image.trim().split('/').at(-1)}@`;
  return nameOf(made).startsWith(nameOf(wanted));
}

// The earlier templates of StatefulSets and DaemonSets. They are read only to explain a failure.

export const CONTROLLER_REVISIONS: Resource<KubeObject<{ revision: number }>> = {
  ...apiType('apps/v1', 'ControllerRevision'),
  trim(raw) {
    const { revision = 0, data } = raw as { revision?: number; data?: { spec?: { template?: RawTemplate } } };
    const { metadata, spec } = data?.spec?.template ?? {};
    return { ...trimObject(raw, { revision }, {}), template: trimTemplate({ metadata, spec }, true) };
  },
};

export function controllerRevisions(workload: KubeObject, { lookups }: RevisionContext): RevisionOf[] | undefined {
  return lookups
    .list(CONTROLLER_REVISIONS, { namespace: workload.namespace, every: POLL_SOMETIMES })
    ?.filter(({ owner }) => owner?.uid === workload.uid)
    .map(({ name, spec, created, template }) => ({
      title: `ControllerRevision/${name}`,
      podStem: workload.name,
      number: spec.revision,
      created,
      template,
      isCurrent: sameTemplate(template, workload.template),
    }));
}
