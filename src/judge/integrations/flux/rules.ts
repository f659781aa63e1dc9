import { conditionOf, explained, type KubeObject } from '../../../model/objects.js';
import type { ApiType } from '../../../model/resource.js';
import type { ObjectRef } from '../../../types.js';
import type { Issue } from '../../issue.js';
import type { Lookups } from '../../lookups.js';
import { POLL_SOMETIMES } from '../../timing.js';
import { describeManager, type GitOpsTool, type Syncer, suspendedIssue, syncFailure } from '../gitops/syncer.js';
import { FLUX_SOURCES, type FluxSource, HELM_RELEASES, KUSTOMIZATIONS } from './resources.js';

export const flux: GitOpsTool = {
  name: 'Flux',

  managerOf(_kind, object, lookups) {
    for (const resource of [HELM_RELEASES, KUSTOMIZATIONS]) {
      const ref = labelledBy(resource, object);
      if (ref)
        return { tool: flux, ref, object: lookups.list(resource, { namespace: ref.namespace, name: ref.name })?.[0] };
    }
    return undefined;
  },

  obstacleOf(ref, syncer, lookups) {
    if (syncer.spec.isSuspended) return { ...suspendedIssue(ref, syncer), ...howToResume(ref, ref.kind) };
    const ofSource = sourceIssue(ref, syncer, lookups);
    if (ofSource) return ofSource;
    return syncer.status.failure
      ? syncFailure(ref, syncer, flux.attemptedBy(syncer, lookups))
      : notReadyIssue(ref, syncer);
  },

  attemptedBy(syncer, lookups) {
    // Until an attempt at an OCI artifact has ended, only the source knows which commit it was built from.
    const { artifact, commit } = sourceOf(syncer, lookups)?.status ?? {};
    return syncer.status.attempted.map((each) => (each === artifact && commit) || each);
  },

  fateOfRollback(manager) {
    const undoes = 'would undo a rollback made in the cluster';
    if (manager.ref.kind !== HELM_RELEASES.kind) return `${describeManager(manager)} ${undoes}.`;
    // A HelmRelease reports the version of its chart, which names no commit to revert.
    const name = describeManager({ ...manager, object: undefined });
    const healsItself = manager.object?.spec.healsItself;
    if (healsItself === false) return `A rollback made with kubectl lasts until ${name} next upgrades the release.`;
    return `${name} ${undoes}${healsItself ? '' : ', if it has driftDetection'}.`;
  },
};

/** The Flux object of that type which has applied `object`. */
export function labelledBy({ group, kind }: ApiType, object: KubeObject): ObjectRef | undefined {
  const [name, namespace = object.namespace] = ['name', 'namespace'].map((key) => object.labels?.[`${group}/${key}`]);
  return name ? { kind, namespace, name } : undefined;
}

function sourceOf({ spec: { source } }: Syncer, lookups: Lookups): FluxSource | undefined {
  const resource = FLUX_SOURCES.find(({ kind }) => kind === source?.kind);
  const which = { namespace: source?.namespace, name: source?.name, every: POLL_SOMETIMES };
  return resource && lookups.list(resource, which)?.[0];
}

function sourceIssue(ref: ObjectRef, syncer: Syncer, lookups: Lookups): Issue | undefined {
  const [sourceRef, source] = [syncer.spec.source, sourceOf(syncer, lookups)];
  if (!sourceRef || !source) return undefined;
  const subject = `Its source ${sourceRef.kind}/${sourceRef.name}`;
  if (source.spec.isSuspended)
    return {
      code: 'sync-suspended',
      object: ref,
      message: `${subject} is suspended, and fetches nothing.`,
      ...howToResume(sourceRef, 'source', sourceRef.kind.replace(/Repository$|^Helm(?=Chart)/, '')),
    };
  const { failure } = source.status;
  return failure
    ? { code: 'source-unavailable', object: ref, message: `${subject} cannot be fetched ${failure}.` }
    : undefined;
}

function notReadyIssue(ref: ObjectRef, syncer: Syncer): Issue | undefined {
  const ready = conditionOf(syncer, 'Ready');
  if (!ready) return undefined;
  const issue = { object: ref, message: `It is not Ready${explained(ready)}.` };
  // Flux gives a wrong path the same reason as a failed download.
  if (ready.message?.includes('path not found'))
    return { ...issue, code: 'sync-failed', nextStep: 'Correct its spec.path, or put that folder into its source.' };
  return { ...issue, code: ready.reason === 'DependencyNotReady' ? 'sync-failed' : 'source-unavailable' };
}

/** `type` holds the words by which the flux program knows the kind, such as "source git". */
function howToResume({ name, namespace }: ObjectRef, ...type: string[]): Pick<Issue, 'nextStep' | 'command'> {
  const words = ['resume', ...type.map((each) => each.toLowerCase()), name];
  return { nextStep: 'Resume it.', command: { program: 'flux', words, namespace } };
}
