import type { RenderedWorkload } from '../../judge/criteria.js';
import type { Workload } from '../../judge/selection/workloads.js';
import { titleOf } from '../../judge/selection/workloads.js';
import { badInput } from '../../model/errors.js';
import { parseImage } from '../../model/image.js';
import { matchesLabels } from '../../model/labels.js';
import type { LabelSelector } from '../../model/objects.js';
import { shortestNames } from '../../text/names.js';
import { quoted } from '../../text/words.js';
import type { WrittenWorkload } from './read.js';
/** What the files expect, once the namespace for objects that name none is known. */
export function placeRendered(
  written: readonly WrittenWorkload[],
  namespace: string,
  selector: LabelSelector | undefined,
): RenderedWorkload[] {
  const keyOf = (plural: string, { object }: Workload, name = object.name) =>
    `${plural}/${object.namespace || namespace}/${name}`;
  const byKey = new Map<string, WrittenWorkload>();
  for (const workload of written) {
    const key = keyOf(workload.kind.resource.id, workload);
    const twin = byKey.get(key);
    if (twin && imagesOf(twin).join() !== imagesOf(workload).join()) {
      throw badInput(
        `rendered has ${titleOf(workload)} twice, with different images: in ${quoted(twin.file)} and in ${quoted(workload.file)}.`,
        'Give only what was applied: for kustomize, the output of kustomize build.',
      );
    }
    byKey.set(key, workload);
  }

  const lenders = new Set<WrittenWorkload | undefined>();
  const resolved = [...byKey.values()].map((workload) => {
    const source = workload.kind.templateSource?.(workload.object);
    const lender = source && byKey.get(keyOf(source.resource.id, workload, source.name));
    lenders.add(lender);
    return { workload, images: imagesOf(lender ?? workload) };
  });
  const chosen = resolved.filter(
    ({ workload }) => !lenders.has(workload) && (!selector || matchesLabels(selector, workload.object.labels)),
  );
  if (!chosen.length) throw badInput('selector matches no workload in rendered.', 'Correct the selector, or drop it.');

  const nameOf = shortestNames(
    chosen.map(({ workload }) => workload),
    (each) => [each.object.name, titleOf(each), `${each.object.namespace || namespace}/${titleOf(each)}`],
  );
  return chosen.map(({ workload, images }) => ({
    component: nameOf(workload),
    kind: workload.kind,
    namespace: workload.object.namespace || namespace,
    name: workload.object.name,
    images: new Map(images.map(([name, image]) => [name, parseImage(image)])),
  }));
}

function imagesOf({ template }: Workload): [container: string, image: string][] {
  // OpenShift fills in a blank image from a trigger.
  return (template?.containers ?? []).filter(({ image }) => image.trim()).map(({ name, image }) => [name, image]);
}
