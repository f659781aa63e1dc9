/** Who wrote a workload's template, and when. It takes a read of its own, so it is only for explaining a failure. */

import { type KubeObject, timeOf } from '../../../model/objects.js';
import type { Resource } from '../../../model/resource.js';
import { trimObject } from '../../../model/trim.js';
import { earlierRevisions } from '../../status/earlier-revisions.js';
import type { RevisionContext } from '../../status/kinds/kind.js';
import { POLL_OUTDATED } from '../../timing.js';
import { deployedObject, type Workload } from '../../workloads.js';

export interface Writer {
  manager: string;
  /** The time of this manager's last write, which may have been to any of the fields that it owns. */
  at: number;
  ownsTemplate: boolean;
}

export function writersResource(resource: Resource): Resource<KubeObject<{ writers: Writer[] }>> {
  return {
    ...resource,
    id: `writers-of-${resource.id}`,
    trim(raw) {
      const writers = (raw.metadata?.managedFields ?? [])
        .filter(({ subresource }) => !subresource)
        .map(({ manager = '', time, fieldsV1 }) => ({
          manager,
          at: timeOf(time),
          ownsTemplate: JSON.stringify(fieldsV1 ?? {}).includes('"f:template"'),
        }));
      return trimObject(raw, { writers }, {});
    },
  };
}

/** The workload's field managers, the latest first. Empty if they cannot be read. */
export function writersOf(workload: Workload, { lookups }: RevisionContext): Writer[] {
  const { namespace, name, generation = 0 } = deployedObject(workload);
  const resource = writersResource(workload.kind.resource);
  const [read] = lookups.list(resource, { namespace, name }) ?? [];
  if (read && (read.generation ?? 0) < generation) lookups.list(resource, { namespace, name, every: POLL_OUTDATED });
  return read?.spec.writers.toSorted((a, b) => b.at - a.at) ?? [];
}

/** When the current template first appeared, which a rollback to it does not change. Zero if that is not known. */
export function templateMadeAt({ kind, object }: Workload, context: RevisionContext): number {
  return timeOf(kind.revisions?.(object, context)?.find((each) => each.isCurrent)?.created);
}

/** When the workload last got its current template, whether by a deploy or by a rollback. */
export function templateWrittenAt(workload: Workload, context: RevisionContext): number {
  const madeAt = templateMadeAt(workload, context);
  const hasComeBack = () => earlierRevisions(workload, context).some(({ created }) => timeOf(created) > madeAt);
  // A writer's time also moves when it writes another field, such as the replicas.
  if (madeAt && !hasComeBack()) return madeAt;
  const writer = writersOf(workload, context).find((each) => each.ownsTemplate);
  return writer?.at ?? (madeAt || timeOf(workload.object.created));
}
