import type { KubeObject, Pod, Template } from '../../../model/objects.js';
import type { Resource } from '../../../model/resource.js';
import type { View } from '../../../model/snapshot.js';
import type { Issue } from '../../issue.js';
import type { Lookups } from '../../lookups.js';

/** The rules for one kind of workload. */
export interface Kind<T extends KubeObject = KubeObject> {
  /** The kind's name in reports. */
  name: string;
  /** The word that selects this kind in the `include-kinds` input. */
  id: string;
  /** The input that has this kind judged, as advice quotes it. */
  includedBy: string;
  /** Objects of this kind are judged only if an input names them. */
  isOnlyByName?: boolean;
  resource: Resource<T>;
  /** The resources that `inspect` reads, apart from pods and its own. */
  needs?: readonly Resource[];
  /** False for an object that is only a part of another workload, such as a Deployment's pod. */
  isWorkload?(object: T): boolean;
  /** The workloads of other kinds that are judged through this one, and not by themselves. */
  parts?(object: T, view: View): readonly KubeObject[];
  /** The object from which this one takes its template, if it has none of its own. */
  templateSource?(object: T): { resource: Resource; name: string } | undefined;
  hasFinished?(object: T): boolean;
  /** Whether `object` has failed, and `other` is a later attempt at the same work. */
  isRetriedBy?(object: T, other: T): boolean;
  /** Whether `other` is the same Job as `object`, created by another deploy. */
  isRepeatedBy?(object: T, other: T): boolean;
  /** Identifies a series, such as the Jobs of one CronJob. Only its newest run at the expected version is judged. */
  seriesOf?(object: T): string | undefined;
  /** Whether the CronJob that started this run has other images by now. */
  isOfEarlierVersion?(object: T, view: View): boolean;
  /** Whether a later, scheduled run of the same series has succeeded, so that this one's failure no longer matters. */
  isOvertaken?(object: T, view: View): boolean;
  /** If the template has only an image's digest, the tag that this digest was resolved from. */
  tagOfPin?(object: T, container: string, view: View): string | undefined;
  /** The templates that the workload has had. Undefined until they are read, or if they cannot be read. */
  revisions?(object: T, context: RevisionContext): RevisionOf[] | undefined;
  inspect(object: T, context: Context): RolloutState;
}

/** One template that a workload has had, with the object in which its controller keeps it. */
export interface RevisionOf {
  /** For example `ReplicaSet/api-7d4b9c`. */
  title: string;
  /** The names of this revision's pods start with this and a dash. */
  podStem: string;
  /** The number that `kubectl rollout undo --to-revision` takes. */
  number: number;
  created: string | undefined;
  /** Older recordings do not hold the template. */
  template: Template | undefined;
  isCurrent: boolean;
}

export interface RevisionContext {
  view: View;
  lookups: Lookups;
}

export interface Context extends RevisionContext {
  startedAt: number;
  runsExpected(pod: Pod): boolean;
  /** True if an input, such as `rendered`, checks the whole template and not only its images. */
  comparesTemplates?: boolean;
}

/** A workload's unfinished pods, sorted by revision. */
export interface Pods {
  current: readonly Pod[];
  old: readonly Pod[];
  /** Pods of an older revision that are being deleted. */
  oldTerminating: readonly Pod[];
  /** Pods of the current revision that are being deleted. They matter only if they run an outdated image. */
  currentTerminating?: readonly Pod[];
}

/** What a kind reports about one workload. It must raise an issue if there are `old` pods. Shared rules do the rest. */
export interface RolloutState extends Pods {
  /** Whether the controller has seen the latest spec. */
  observed: boolean;
  desired: number;
  issues: Issue[];
  /** Pods that seem to be current. Their health is judged, but their faults never end the wait early. */
  probablyCurrent?: readonly Pod[];
  /** The `probablyCurrent` pods that OnDelete or a partition keeps on an earlier template. */
  held?: readonly Pod[];
  /** Pods whose version is checked, but not their health. */
  versionOnly?: readonly Pod[];
  /** How many replicas count as ready, if that is not the number of Ready pods. */
  ready?: number;
  /** The reason why the workload is meant to run no pods. */
  idle?: string;
  minReadySeconds?: number;
  runsToCompletion?: boolean;
  /** The workload has finished, and its result counts even while it is being deleted. */
  isOver?: boolean;
  /** This kind replaces tags with digests by design, so that is no reason for a warning. */
  resolvesTags?: boolean;
  /** The digest that each container's tag was resolved to. It is checked while there is no pod. */
  resolvedDigests?: ReadonlyMap<string, string | undefined>;
  /** This kind never reports which digest is running. */
  reportsNoDigest?: boolean;
  /** The object that holds the current revision's pods. */
  revision?: KubeObject;
  /** The key under which the journal keeps the dead pods of the current revision. */
  revisionKey?: string;
  /** Set if no old pod is left, so that the rollout lacks at most some replicas. */
  scalable?: { available: number };
  /** The arguments of the kubectl command that goes back one revision, if there is such a command. */
  undo?: string[];
}

export const NO_PODS: Pods = { current: [], old: [], oldTerminating: [] };
