import { conditionOf, explained } from '../../../model/objects.js';
import type { ObjectRef } from '../../../types.js';
import type { Issue } from '../../issue.js';
import type { Lookups } from '../../lookups.js';
import { POLL_SOMETIMES } from '../../timing.js';
import { FLUX_SOURCES, type FluxSource } from '../flux/resources.js';
import { describeCommits, type Syncer } from './syncer.js';

export const WHILE_APPLYING = 'If it is only slow, raise timeout. Otherwise look at its health checks and hooks.';

export function sourceOf({ spec: { source } }: Syncer, lookups: Lookups): FluxSource | undefined {
  const resource = FLUX_SOURCES.find(({ kind }) => kind === source?.kind);
  return (
    resource && lookups.list(resource, { namespace: source?.namespace, name: source?.name, every: POLL_SOMETIMES })?.[0]
  );
}

/** What keeps it from delivering, if anything does. None of these ends the wait. */
export function obstacleOf(ref: ObjectRef, syncer: Syncer, lookups: Lookups): Issue | undefined {
  const { spec, status } = syncer;
  if (spec.isSuspended) return suspended(ref, `It is suspended${whereItStands(syncer)}, and applies nothing.`);

  const source = sourceOf(syncer, lookups);
  const origin = `Its source ${spec.source?.kind}/${spec.source?.name}`;
  if (spec.source && source?.spec.isSuspended)
    return suspended(ref, `${origin} is suspended, and fetches nothing.`, spec.source);
  if (source?.status.failure)
    return {
      code: 'source-unavailable',
      object: ref,
      message: `${origin} cannot be fetched ${source.status.failure}.`,
    };

  if (status.failure) return syncFailure(ref, syncer, attemptedBy(syncer, source));
  const waiting = conditionOf(syncer, 'Ready');
  if (waiting) {
    const notReady = { object: ref, message: `It is not Ready${explained(waiting)}.` };
    // Flux gives this the same reason as a failed download.
    if (waiting.message?.includes('path not found'))
      return {
        ...notReady,
        code: 'sync-failed',
        nextStep: 'Correct its spec.path, or put that folder into its source.',
      };
    return { ...notReady, code: waiting.reason === 'DependencyNotReady' ? 'sync-failed' : 'source-unavailable' };
  }
  if (!spec.isManual || !status.pending || status.attempted.length) return undefined;
  return {
    code: 'sync-manual',
    object: ref,
    message: `It is OutOfSync with ${describeCommits(status.pending)}, and waits for a manual sync.`,
    nextStep: 'Turn on syncPolicy.automated, or sync it.',
    command: { program: 'argocd', words: ['app', 'sync', ref.name] },
  };
}

export function syncFailure(ref: ObjectRef, { status }: Syncer, commits: readonly string[]): Issue {
  return {
    code: 'sync-failed',
    object: ref,
    message: `It failed to sync${commits.length ? ` ${describeCommits(commits)}` : ''} ${status.failure}${status.isRetrying ? ', and is trying again' : ''}.`,
  };
}

/** Until an attempt at an OCI artifact has ended, only the source knows its commit. */
export function attemptedBy({ status }: Syncer, source: FluxSource | undefined): string[] {
  return status.attempted.map((each) => (each === source?.status.artifact && source.status.commit) || each);
}

export function whereItStands({ status: { applied } }: Syncer): string {
  return applied.length ? ` at ${describeCommits(applied)}` : ' with nothing applied yet';
}

/** `subject` is the one that is suspended: `ref` itself, or its source. */
function suspended(ref: ObjectRef, message: string, subject = ref): Issue {
  const { kind, name, namespace } = subject;
  const issue = { code: 'sync-suspended', object: ref, message } as const;
  if (kind === 'Application') return { ...issue, nextStep: 'Remove its annotation argocd.argoproj.io/skip-reconcile.' };
  const type = subject === ref ? [kind] : ['source', kind.replace(/Repository$|^Helm(?=Chart)/, '')];
  const words = ['resume', ...type.map((each) => each.toLowerCase()), name];
  return { ...issue, nextStep: 'Resume it.', command: { program: 'flux', words, namespace } };
}
