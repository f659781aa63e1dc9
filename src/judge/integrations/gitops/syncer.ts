import type { KubeObject } from '../../../model/objects.js';
import type { ApiType, Resource } from '../../../model/resource.js';
import { type RawObject, trimObject } from '../../../model/trim.js';
import { clip, some } from '../../../text/words.js';
import type { ObjectRef } from '../../../types.js';
import type { Issue } from '../../issue.js';
import type { Lookups } from '../../lookups.js';

/**
 * A syncer applies what is in Git to the cluster: a Flux Kustomization or HelmRelease, or an Argo CD Application. This
 * is the form that all three are brought into. Commits are whole SHAs if those are known.
 */
export type Syncer = KubeObject<
  {
    isSuspended?: boolean;
    /** It applies nothing until someone asks it to. */
    isManual?: boolean;
    /**
     * Whether it undoes a change that was made in the cluster. An Application does with `selfHeal`, and a HelmRelease
     * with `driftDetection`. Unset for a Kustomization, which always does, and in older recordings.
     */
    healsItself?: boolean;
    source?: ObjectRef;
    /** The namespace of a HelmRelease's Helm records, if it names one. */
    storageNamespace?: string;
    /** Two syncers that follow the same branch of one repository share one of these values. */
    follows?: string[];
  },
  {
    /** What is in effect: one commit or version for each source. */
    applied: string[];
    /** What it is applying, or last failed to apply, if that differs from `applied`. */
    attempted: string[];
    /** Whether that attempt got as far as changing the cluster. */
    hasBegun?: boolean;
    /** When that attempt began, if that is known. */
    begunAt?: string;
    /** What it says that it is doing. */
    activity?: string;
    /**
     * The commits that Argo CD last really synced. If a commit changes nothing, it advances `applied` without a sync.
     */
    lastSynced?: string[];
    /** What was in effect before. */
    earlier: string[];
    /** What its sources have that it has not applied. */
    pending?: string[];
    failure?: string;
    /** It has failed, and is trying again. */
    isRetrying?: boolean;
    /** The whole status is about an earlier spec. */
    isOutdated?: boolean;
    /** Its spec, or what its sources have, is not all applied. */
    isBehind?: boolean;
    /** The Kustomizations, HelmReleases and Applications that it applies. */
    children?: ObjectRef[];
    /** The objects that it manages, as `Kind/namespace/name`, if it lists them. */
    manages?: string[];
  }
>;

/** The Flux or Argo CD object that delivers a workload. */
export interface Manager {
  tool: GitOpsTool;
  ref: ObjectRef;
  /** Undefined if it cannot be read. */
  object: Syncer | undefined;
}

/** The rules in which Flux and Argo CD differ. */
export interface GitOpsTool {
  name: 'Flux' | 'Argo CD';
  /** Finds the tool's object that applied `object`, by the labels and annotations that the tool leaves on it. */
  managerOf(kind: string, object: KubeObject, lookups: Lookups): Manager | undefined;
  /** What keeps a syncer from delivering, if anything does. No such issue ends the wait. */
  obstacleOf(ref: ObjectRef, syncer: Syncer, lookups: Lookups): Issue | undefined;
  /** The commits that a syncer is applying, or last failed to apply. */
  attemptedBy(syncer: Syncer, lookups: Lookups): string[];
  /** Says what would become of a rollback that is made in the cluster and not in Git. */
  fateOfRollback(manager: Manager): string;
}

/** `main@sha1:3f2a…` and `main/3f2a…` are the commit `3f2a…`. Anything else, such as a chart's version, stays as it is. */
export function commitsIn(...revisions: (string | undefined)[]): string[] {
  return revisions.flatMap((revision) =>
    revision ? (/(?:sha\d+:|\/)([0-9a-f]{7,64})$/.exec(revision)?.[1] ?? revision) : [],
  );
}

/** Whether `wanted` is among the commits. Both may be shortened SHAs. */
export function includesCommit(commits: readonly string[], wanted: string): boolean {
  return commits.some((commit) => commit.startsWith(wanted) || (commit.length >= 7 && wanted.startsWith(commit)));
}

/** False for a chart's version and for an artifact's digest. */
export function isCommit(revision: string): boolean {
  return /^[0-9a-f]{7,40}$/.test(revision);
}

const SYNCER_TYPES = [
  'kustomize.toolkit.fluxcd.io/Kustomization',
  'helm.toolkit.fluxcd.io/HelmRelease',
  'argoproj.io/Application',
];

export function syncersAmong(applied: readonly (Partial<ObjectRef> & { group?: string })[]): ObjectRef[] {
  return applied
    .filter(({ group, kind }) => SYNCER_TYPES.includes(`${group}/${kind}`))
    .map(({ kind = '', namespace = '', name = '' }) => ({ kind, namespace, name }));
}

export function describeCommits(commits: readonly string[]): string {
  return some(commits.map((commit) => (/^[0-9a-f]{13,}$/.test(commit) ? commit.slice(0, 12) : commit)));
}

export function syncerResource(
  type: ApiType & { id: string },
  read: (raw: RawObject) => Pick<Syncer, 'spec' | 'status'>,
): Resource<Syncer> {
  return {
    ...type,
    trim(raw) {
      const { spec, status } = read(raw);
      const [failure, activity] = [status.failure, status.activity].map((text) => text && clip(text.trim(), 1000));
      return trimObject(raw, spec, { ...status, failure, activity });
    },
    milestones: ({ status }) => [...(status.lastSynced ?? []), ...status.applied],
  };
}

export const WHILE_APPLYING = 'If it is only slow, raise timeout. Otherwise look at its health checks and hooks.';

export function syncFailure(ref: ObjectRef, { status }: Syncer, commits: readonly string[]): Issue {
  return {
    code: 'sync-failed',
    object: ref,
    message: `It failed to sync${commits.length ? ` ${describeCommits(commits)}` : ''} ${status.failure}${status.isRetrying ? ', and is trying again' : ''}.`,
  };
}

export function whereItStands({ status: { applied } }: Syncer): string {
  return applied.length ? ` at ${describeCommits(applied)}` : ' with nothing applied yet';
}

export function suspendedIssue(ref: ObjectRef, syncer: Syncer): Issue {
  return {
    code: 'sync-suspended',
    object: ref,
    message: `It is suspended${whereItStands(syncer)}, and applies nothing.`,
  };
}

/** For example "Flux (Kustomization apps, now at 3f2a9c1)". */
export function describeManager({ tool, ref, object }: Manager): string {
  const { attempted = [], applied = [] } = object?.status ?? {};
  const [commit, other] = attempted.length ? [] : applied;
  return `${tool.name} (${ref.kind} ${ref.name}${commit && !other ? `, now at ${describeCommits([commit])}` : ''})`;
}
