import type { KubeObject, Pod, Template } from '../../../model/objects.js';
import type { Resource } from '../../../model/resource.js';
import type { View } from '../../../model/snapshot.js';
import type { Issue } from '../../issue.js';
import type { Lookups } from '../../lookups.js';

export interface Kind<T extends KubeObject = KubeObject> {
  /** As reports name it. */
  name: string;
  /** Its word in `include-kinds`. */
  id: string;
  /** The input that brings it in. */
  includedBy: string;
  isOnlyByName?: boolean;
  resource: Resource<T>;
  /** What else `inspect` reads, besides pods. */
  needs?: readonly Resource[];
  /** False for an object that is only a part of something else. */
  isWorkload?(object: T): boolean;
  /** Workloads of other kinds that this one answers for. */
  parts?(object: T, view: View): readonly KubeObject[];
  /** Another object whose template it runs. */
  templateSource?(object: T): { resource: Resource; name: string } | undefined;
  hasFinished?(object: T): boolean;
  isRetriedBy?(object: T, other: T): boolean;
  /** Whether another is the same Job of another deploy. */
  isRepeatedBy?(object: T, other: T): boolean;
  /** Names a series of runs, of which only the newest at the expected version counts. */
  seriesOf?(object: T): string | undefined;
  /** For a run of a series: whether what starts them has other images by now. */
  isOfEarlierVersion?(object: T, view: View): boolean;
  /** Whether a later run of its series, which is no workload itself, has made up for its failure. */
  isOvertaken?(object: T, view: View): boolean;
  /** The tag that a container's image was resolved from, where its template has only the digest. */
  tagOfPin?(object: T, container: string, view: View): string | undefined;
  /** The templates that it has had. Undefined until they are read, and where they cannot be. */
  revisions?(object: T, context: RevisionContext): RevisionOf[] | undefined;
  inspect(object: T, context: Context): RolloutState;
}

export interface RevisionOf {
  /** `ReplicaSet/api-7d4b9c` */
  title: string;
  /** What its pods' names start with, up to their last dash. */
  podStem: string;
  /** As `rollout undo --to-revision` takes it. */
  number: number;
  created: string | undefined;
  /** Older recordings lack it. */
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
  /** An input speaks of the whole template, and tells of the pods that are `held` on another. */
  comparesTemplates?: boolean;
}

/** Live pods by revision. */
export interface Pods {
  current: readonly Pod[];
  old: readonly Pod[];
  /** Old and terminating. */
  oldTerminating: readonly Pod[];
  /** Of the current revision, and terminating. They count only where they are outdated all the same. */
  currentTerminating?: readonly Pod[];
}

/** What a kind says of one workload. It has to raise an issue for its `old` pods; the shared rules do the rest. */
export interface RolloutState extends Pods {
  observed: boolean;
  desired: number;
  issues: Issue[];
  /** Judged like current pods, but not known to be, so they never end the wait. */
  probablyCurrent?: readonly Pod[];
  /** Those of them that OnDelete or a partition holds on an earlier template. */
  held?: readonly Pod[];
  /** They show the version, and their health is not judged. */
  versionOnly?: readonly Pod[];
  /** Where it is not the number of Ready pods. */
  ready?: number;
  /** Why it is meant to run nothing. */
  idle?: string;
  minReadySeconds?: number;
  runsToCompletion?: boolean;
  /** Its outcome stands, even while it is removed. */
  isOver?: boolean;
  /** It turns tags into digests by design. */
  resolvesTags?: boolean;
  /** By container, the digests that it turned them into. They stand in while it has no pod. */
  resolvedDigests?: ReadonlyMap<string, string | undefined>;
  /** Nothing of this kind ever reports the digest that a tag runs as. */
  reportsNoDigest?: boolean;
  /** The object that holds the current revision's pods. */
  revision?: KubeObject;
  /** Finds the current revision's dead pods in the journal. */
  revisionKey?: string;
  /** Set while all that it lacks is replicas: no old pod is left, by its controller's count too. */
  scalable?: { available: number };
  /** The words of the kubectl command that goes back a revision, if there is one. */
  undo?: string[];
}

export const NO_PODS: Pods = { current: [], old: [], oldTerminating: [] };
