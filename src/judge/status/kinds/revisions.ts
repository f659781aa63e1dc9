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
import { type Difference, differences } from '../../../model/template/compare.js';
import { PRESENT } from '../../../model/template/fields.js';
import { trimTemplate } from '../../../model/template/template.js';
import type { RawObject, RawTemplate } from '../../../model/trim.js';
import type { Issue } from '../../issue.js';
import { revisionKey } from '../pods/deaths.js';
import type { Context, Pods, RevisionOf, RolloutState } from './kind.js';
import {
  creationRefused,
  describePods,
  endsUnlessOperated,
  idleAt,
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
  // Old, empty ones are most of the bytes. Any pod of a hidden one still blocks, as a pod whose ReplicaSet is gone.
  podLabel: 'pod-template-hash',
  trim: trimRevision,
};

/** The pods of a workload's revisions, and those that have outlived a revision which bore its name. */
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

/** `annotation` holds a revision's number. */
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

/** `revision` is the current one, which may not exist yet. */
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
    idle: idleAt(desired),
    minReadySeconds: spec.minReadySeconds,
    issues: [...incomplete(counters, sorted.current.length, sorted.old), ...replicaFailure(revision, sorted, desired)],
  };
}

export function replicaFailure(revision: Revision | undefined, pods: Pods, desired: number): Issue[] {
  const failure = revision && conditionOf(revision, 'ReplicaFailure');
  if (failure?.status !== 'True' || failure.reason === 'FailedDelete' || pods.current.length >= desired) return [];
  const refusal = creationRefused(failure.message ?? '');
  // A terminating pod is about to give its quota back, and a webhook that is away has refused nothing.
  const mayPass = pods.current.length > 0 || pods.oldTerminating.length > 0 || refusal.code === 'webhook-unreachable';
  return [{ ...refusal, ends: mayPass ? undefined : 'grace' }];
}

/** A pause or a passed deadline, for a rollout that is not over. */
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
 * Whether a revision is known to have been made from another template than the workload's. Equality cannot tell for a
 * custom resource: the revision gets defaults and labels that its workload lacks.
 */
export function isFromOtherTemplate(revision: Template | undefined, workload: Template | undefined): boolean {
  if (!revision?.fields || !workload?.fields) return false;
  return differences(workload.fields, revision.fields).some(isChange);
}

function isChange({ field, from: wanted, to: made = '' }: Difference): boolean {
  if (SET_BY_CONTROLLER.test(field)) return false;
  // No default is an item of a list, or a command.
  if (!wanted) return made === PRESENT || /\.(command|args|value)$/.test(field);
  return !field.endsWith('.image') || !isSameImage(wanted, made);
}

/** Admission may have given the revision a mirror, or a pin. */
function isSameImage(wanted: string, made: string): boolean {
  const nameOf = (image: string) => `${image.trim().split('/').at(-1)}@`;
  return nameOf(made).startsWith(nameOf(wanted));
}
