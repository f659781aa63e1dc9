import type { Narrowing, Rendered, RenderedWorkload } from '../../judge/criteria.js';
import { fitsNarrowing } from '../../judge/deploy/narrowing.js';
import { titleOf, type Workload } from '../../judge/workloads.js';
import { badInput } from '../../model/errors.js';
import { parseImage } from '../../model/image.js';
import { writtenService } from '../../model/network.js';
import { imagesIn, type LabelSelector, matchesLabels } from '../../model/objects.js';
import { groupOf } from '../../model/resource.js';
import type { RawObject, RawTemplate } from '../../model/trim.js';
import { didYouMean } from '../../text/nearest.js';
import { quoted, shortestNames, some, unique } from '../../text/words.js';
import { ANY_FIELD } from './overlay.js';
import type { RenderedFiles, WrittenWorkload } from './read.js';

/** Returns what the files expect. Objects that name no namespace are put into `namespace`. */
export function placeRendered(
  { workloads: written, others, objects, hooks, unjudged }: RenderedFiles,
  namespace: string,
  selector: LabelSelector | undefined,
  narrowing: Narrowing | undefined,
): Rendered {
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

  const templateHolders = new Set<WrittenWorkload | undefined>();
  const resolved = [...byKey.values()].map((workload) => {
    const source = workload.kind.templateSource?.(workload.object);
    const holder = source && byKey.get(keyOf(source.resource.id, workload, source.name));
    templateHolders.add(holder);
    return { workload, source: holder ?? workload };
  });
  const selected = resolved.filter(
    ({ workload }) => !templateHolders.has(workload) && (!selector || matchesLabels(selector, workload.object.labels)),
  );
  if (!selected.length && selector && written.length)
    throw badInput('selector matches no workload in rendered.', 'Correct the selector, or drop it.');
  // Only the cluster knows a workload's Helm release.
  const names = narrowing?.workloads ?? [];
  const chosen = selected.filter(({ workload }) => fitsNarrowing(workload, { workloads: names, releases: [] }));
  if (!chosen.length && names.length) {
    const known = selected.map(({ workload }) => workload.object.name);
    throw badInput(
      'workloads names no workload in rendered.',
      `${didYouMean(names[0]?.name ?? '', known)}The files hold ${some(known, 10)}.`,
    );
  }

  const nameOf = shortestNames(
    chosen.map(({ workload }) => workload),
    (each) => [each.object.name, titleOf(each), `${each.object.namespace || namespace}/${titleOf(each)}`],
  );
  const workloads = chosen.map(({ workload, source }): RenderedWorkload => {
    const { kind, object, file, overlay } = workload;
    const { replicas, ttlSecondsAfterFinished } = object.spec as {
      replicas?: unknown;
      ttlSecondsAfterFinished?: unknown;
    };
    return {
      component: nameOf(workload),
      kind,
      namespace: object.namespace || namespace,
      name: object.name,
      file,
      // Istio's injector puts its own image in place of `auto`.
      images: new Map(
        imagesOf(source).map(([name, image]) => [name, image === 'auto' ? undefined : parseImage(image)]),
      ),
      ...comparablePart(source),
      replicas: typeof replicas === 'number' && !overlay.changesSpecs ? replicas : undefined,
      hasNoReplicas: replicas === 0,
      removesItself: ttlSecondsAfterFinished !== undefined,
    };
  });
  const placed = ({ raw: { kind = '', metadata }, file }: RenderedFiles['hooks'][number]) => ({
    kind,
    name: String(metadata?.name),
    namespace: String(metadata?.namespace || namespace),
    file,
  });
  return {
    type: 'rendered',
    workloads,
    others: others.map((each) => ({
      ...placed(each),
      service: each.overlay.changesSpecs ? undefined : writtenService(each.raw),
    })),
    objects: objects.map((each) => ({ ...placed(each), group: groupOf(each.raw.apiVersion) })),
    // If a selector or names pick the workloads, hooks are not judged.
    hooks: selector || names.length ? [] : hooks.map((each) => ({ ...placed(each), images: imagesOfHook(each.raw) })),
    unjudged:
      selector || narrowing
        ? []
        : unjudged.map((each) => ({ ...each, namespace: String(each.namespace || namespace) })),
  };
}

/** Returns the written template, without the fields that a kustomization can change. */
function comparablePart({ template, overlay }: WrittenWorkload): Pick<RenderedWorkload, 'template' | 'kustomization'> {
  const path = overlay.templateChanges[0]?.path;
  const names = unique(overlay.templateChanges.map(({ name }) => name));
  if (!path) return { template };
  if (names.includes(ANY_FIELD)) return { template: undefined, kustomization: { path } };
  const kept = Object.entries(template?.fields ?? {}).filter(
    ([field]) => !field.split(/\[.*?\]|\./).some((name) => names.includes(name)),
  );
  return { template: { fields: Object.fromEntries(kept) }, kustomization: { path, fields: names } };
}

function imagesOf({ template }: Workload): [container: string, image: string][] {
  // OpenShift fills in a blank image from a trigger.
  return imagesIn(template)
    .filter(({ image }) => image.trim())
    .map(({ name, image }) => [name, image]);
}

/** A hook is a Job or a pod, and the file may give it any shape. */
function imagesOfHook({ spec }: RawObject): string[] {
  const pod = ((spec?.template as RawTemplate | undefined)?.spec ?? spec) as RawTemplate['spec'];
  return [pod?.initContainers, pod?.containers].flat().flatMap((container) => container?.image ?? []);
}
