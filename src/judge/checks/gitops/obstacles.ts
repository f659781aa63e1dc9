import type { FluxSource } from '../../../model/gitops/flux.js';
import { FLUX_SOURCES } from '../../../model/gitops/flux.js';
import type { Syncer } from '../../../model/gitops/syncer.js';
import { describeCommits } from '../../../model/gitops/syncer.js';
import { conditionOf, explained } from '../../../model/objects.js';
import type { ObjectRef } from '../../../types.js';
import type { Issue } from '../../issue.js';
import type { Lookups } from '../../lookups.js';

export const WHILE_APPLYING = 'If it is only slow, raise timeout. Otherwise look at its health checks and hooks.';

export function sourceOf({ spec: { source } }: Syncer, lookups: Lookups): FluxSource | undefined {
  const resource = FLUX_SOURCES.find(({ kind }) => kind === source?.kind);
  return resource && lookups.list(resource, { namespace: source?.namespace, name: source?.name, every: 5000 })?.[0];
}

/** What keeps it from delivering, if anything does. None of these ends the wait. */
export function obstacleOf(ref: ObjectRef, syncer: Syncer, lookups: Lookups): Issue | undefined {
  const { spec, status } = syncer;
  if (spec.isSuspended) return suspended(ref, `It is suspended${whereItStands(syncer)}, and applies nothing.`);

  const source = sourceOf(syncer, lookups);
  const origin = `Its source ${spec.source?.kind}/${spec.source?.name}`;
  if (spec.source && source?.spec.isSuspended)
    return { ...suspended(spec.source, `${origin} is suspended, and fetches nothing.`), object: ref };
  if (source?.status.failure)
    return {
      code: 'source-unavailable',
      object: ref,
      message: `${origin} cannot be fetched ${source.status.failure}.`,
    };

  if (status.failure) return syncFailure(ref, syncer, attemptedBy(syncer, source));
  const waiting = conditionOf(syncer, 'Ready');
  if (waiting) {
    const code = waiting.reason === 'DependencyNotReady' ? 'sync-failed' : 'source-unavailable';
    return { code, object: ref, message: `It is not Ready${explained(waiting)}.` };
  }
  if (!spec.isManual || !status.pending || status.attempted.length) return undefined;
  return {
    code: 'sync-manual',
    object: ref,
    message: `It is OutOfSync with ${describeCommits(status.pending)}, and waits for a manual sync.`,
    nextStep: `Sync it with \`argocd app sync ${ref.namespace}/${ref.name}\`, or turn on syncPolicy.automated.`,
  };
}

export function syncFailure(ref: ObjectRef, { status }: Syncer, commits: readonly string[]): Issue {
  return {
    code: 'sync-failed',
    object: ref,
    message: `It failed to sync${commits.length ? ` ${describeCommits(commits)}` : ''} ${status.failure}.`,
  };
}

/** Until an attempt at an OCI artifact has ended, only the source knows its commit. */
export function attemptedBy({ status }: Syncer, source: FluxSource | undefined): string[] {
  return status.attempted.map((each) => (each === source?.status.artifact && source.status.commit) || each);
}

export function whereItStands({ status: { applied } }: Syncer): string {
  return applied.length ? ` at ${describeCommits(applied)}` : ' with nothing applied yet';
}

function suspended(ref: ObjectRef, message: string): Issue {
  const { kind, name, namespace } = ref;
  const type = /^(Kustomization|HelmRelease)$/.test(kind)
    ? kind
    : `source ${kind.replace(/Repository$|^Helm(?=Chart)/, '')}`;
  const nextStep =
    kind === 'Application'
      ? 'Remove its annotation argocd.argoproj.io/skip-reconcile.'
      : `Resume it with \`flux resume ${type.toLowerCase()} ${name} -n ${namespace}\`.`;
  return { code: 'sync-suspended', object: ref, message, nextStep };
}
