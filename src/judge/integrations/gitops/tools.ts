/** Chooses between the rules of Flux and those of Argo CD. */

import type { KubeObject } from '../../../model/objects.js';
import type { ObjectRef } from '../../../types.js';
import type { Lookups } from '../../lookups.js';
import { APPLICATIONS } from '../argo-cd/resources.js';
import { argoCd } from '../argo-cd/rules.js';
import { flux } from '../flux/rules.js';
import type { GitOpsTool, Manager } from './syncer.js';

/** The Flux or Argo CD object that applied `object`, if either did. */
export function managerOf(kind: string, object: KubeObject, lookups: Lookups): Manager | undefined {
  return flux.managerOf(kind, object, lookups) ?? argoCd.managerOf(kind, object, lookups);
}

/** The tool to which a Kustomization, HelmRelease or Application belongs. */
export function toolOf({ kind }: ObjectRef): GitOpsTool {
  return kind === APPLICATIONS.kind ? argoCd : flux;
}
