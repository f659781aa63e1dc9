import type { KubeObject } from '../../../model/objects.js';
import { unique } from '../../../text/words.js';
import type { Lookups } from '../../lookups.js';
import type { GitOpsTool, Manager } from '../gitops/syncer.js';
import { describeCommits, describeManager, suspendedIssue, syncFailure } from '../gitops/syncer.js';
import { APPLICATIONS } from './resources.js';

/** Where Argo CD is usually installed. */
const ARGO_NAMESPACES = ['argocd', 'openshift-gitops'];

export const argoCd: GitOpsTool = {
  name: 'Argo CD',
  managerOf: applicationOf,

  obstacleOf(ref, syncer) {
    const { spec, status } = syncer;
    if (spec.isSuspended)
      return { ...suspendedIssue(ref, syncer), nextStep: 'Remove its annotation argocd.argoproj.io/skip-reconcile.' };
    if (status.failure) return syncFailure(ref, syncer, status.attempted);
    if (!spec.isManual || !status.pending || status.attempted.length) return undefined;
    return {
      code: 'sync-manual',
      object: ref,
      message: `It is OutOfSync with ${describeCommits(status.pending)}, and waits for a manual sync.`,
      nextStep: 'Turn on syncPolicy.automated, or sync it.',
      command: { program: 'argocd', words: ['app', 'sync', ref.name] },
    };
  },

  attemptedBy: ({ status }) => status.attempted,

  fateOfRollback(manager) {
    const [name, healsItself] = [describeManager(manager), manager.object?.spec.healsItself];
    if (healsItself === false) return `A rollback made in the cluster lasts until ${name} next syncs.`;
    return `${name} would undo a rollback made in the cluster${healsItself ? '' : ', if it has selfHeal'}.`;
  },
};

function applicationOf(
  kind: string,
  { name: own, namespace: home, labels, annotations }: KubeObject,
  lookups: Lookups,
): Manager | undefined {
  const [, tracked, subject] = /^([^:]+):[^:]*:(.+)$/.exec(annotations?.['argocd.argoproj.io/tracking-id'] ?? '') ?? [];
  // An operator may have copied the annotation from its own object.
  const certain = subject ? subject.endsWith(`/${own}`) && tracked : labels?.['argocd.argoproj.io/instance'];
  // Many charts set this label too, so it counts only where an Application lists the object.
  const instance = certain || labels?.['app.kubernetes.io/instance'];
  if (!instance) return undefined;

  const [name = '', given] = instance.split('_').reverse();
  const namespaces = given ? [given] : [undefined, ...unique([...ARGO_NAMESPACES, home])];
  const found = namespaces.flatMap((namespace) => lookups.list(APPLICATIONS, { namespace, name }) ?? []);
  const object =
    found.find(({ status }) => status.manages?.includes(`${kind}/${home}/${own}`)) ?? (certain ? found[0] : undefined);
  if (!object && !certain) return undefined;
  return {
    tool: argoCd,
    ref: { kind: APPLICATIONS.kind, namespace: object?.namespace ?? given ?? '', name },
    object,
  };
}
