/** The earlier templates of StatefulSets and DaemonSets. They are read only to explain a failure. */

import type { KubeObject } from '../../../model/objects.js';
import { apiType, type Resource } from '../../../model/resource.js';
import { sameTemplate } from '../../../model/template/compare.js';
import { trimTemplate } from '../../../model/template/template.js';
import { type RawTemplate, trimObject } from '../../../model/trim.js';
import { POLL_SOMETIMES } from '../../timing.js';
import type { RevisionContext, RevisionOf } from './kind.js';

export const CONTROLLER_REVISIONS: Resource<KubeObject<{ revision: number }>> = {
  ...apiType('apps/v1', 'ControllerRevision'),
  trim(raw) {
    const { revision = 0, data } = raw as { revision?: number; data?: { spec?: { template?: RawTemplate } } };
    const { metadata, spec } = data?.spec?.template ?? {};
    return { ...trimObject(raw, { revision }, {}), template: trimTemplate({ metadata, spec }, true) };
  },
};

export function controllerRevisions(workload: KubeObject, { lookups }: RevisionContext): RevisionOf[] | undefined {
  return lookups
    .list(CONTROLLER_REVISIONS, { namespace: workload.namespace, every: POLL_SOMETIMES })
    ?.filter(({ owner }) => owner?.uid === workload.uid)
    .map(({ name, spec, created, template }) => ({
      title: `ControllerRevision/${name}`,
      podStem: workload.name,
      number: spec.revision,
      created,
      template,
      isCurrent: sameTemplate(template, workload.template),
    }));
}
