import type { KubeObject, Pod } from '../../model/objects.js';
import type { Resource } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import type { Issue } from '../issue.js';
import type { Lookups } from '../lookups.js';

export interface Kind<T extends KubeObject = KubeObject> {
  /** As reports name it. */
  name: string;
  /** Its word in `include-kinds`. */
  id: string;
  /** The input that brings it in. */
  includedBy: string;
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
  /** Names a series of runs, of which only the newest at the expected version counts. */
  seriesOf?(object: T): string | undefined;
  inspect(object: T, context: Context): RolloutState;
}

export interface Context {
  view: View;
  lookups: Lookups;
  startedAt: number;
  runsExpected(pod: Pod): boolean;
}

/** Live pods by revision. Terminating pods of the current revision are in none of these. */
export interface Pods {
  current: readonly Pod[];
  old: readonly Pod[];
  /** Old and terminating. */
  leaving: readonly Pod[];
}

/** What a kind says of one workload. It has to raise an issue for its `old` pods; the shared rules do the rest. */
export interface RolloutState extends Pods {
  observed: boolean;
  desired: number;
  issues: Issue[];
  /** Judged like current pods, but not known to be, so they never end the wait. */
  probablyCurrent?: readonly Pod[];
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
  /** The object that holds the current revision's pods. */
  revision?: KubeObject;
  /** The words of the kubectl command that goes back a revision, if there is one. */
  undo?: string[];
}

export const NO_PODS: Pods = { current: [], old: [], leaving: [] };
