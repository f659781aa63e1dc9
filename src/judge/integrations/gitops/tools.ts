import type { KubeObject } from '../../../model/objects.js';
import type { ApiType } from '../../../model/resource.js';
import { unique } from '../../../text/words.js';
import type { ObjectRef } from '../../../types.js';
import type { Lookups } from '../../lookups.js';
import { APPLICATIONS } from '../argo-cd/resources.js';
import { HELM_RELEASES, KUSTOMIZATIONS } from '../flux/resources.js';
import type { Syncer } from './syncer.js';

/** The Flux or Argo CD object that delivers a workload. `object` is undefined where it cannot be read. */
export interface Manager {
  tool: 'Flux' | 'Argo CD';
  ref: ObjectRef;
  object: Syncer | undefined;
}

/** Where Argo CD is usually installed. */
const ARGO_NAMESPACES = ['argocd', 'openshift-gitops'];

/** By the labels and annotations that each tool leaves on what it applies. */
export function managerOf(kind: string, object: KubeObject, lookups: Lookups): Manager | undefined {
  for (const resource of [HELM_RELEASES, KUSTOMIZATIONS]) {
    const ref = labelledBy(resource, object);
    if (ref)
      return { tool: 'Flux', ref, object: lookups.list(resource, { namespace: ref.namespace, name: ref.name })?.[0] };
  }
  return applicationOf(kind, object, lookups);
}

/** The Flux object of that type which has applied `object`. */
export function labelledBy({ group, kind }: ApiType, object: KubeObject): ObjectRef | undefined {
  const [name, namespace = object.namespace] = ['name', 'namespace'].map((key) => object.labels?.[`${group}/${key}`]);
  return name ? { kind, namespace, name } : undefined;
}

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
    tool: 'Argo CD',
    ref: { kind: APPLICATIONS.kind, namespace: object?.namespace ?? given ?? '', name },
    object,
  };
}
