import { fitsNarrowing } from '../../judge/deploy/narrowing.js';
import { deploymentConfig } from '../../judge/status/kinds/deployment-config.js';
import { virtualMachine } from '../../judge/status/kinds/virtual-machine.js';
import { isSkipped } from '../../judge/versions/matchers.js';
import { titleOf, type Workload } from '../../judge/workloads.js';
import { badInput } from '../../model/errors.js';
import { parseImage } from '../../model/image.js';
import { matchesLabels } from '../../model/objects.js';
import type { RawObject } from '../../model/trim.js';
import { type AnyMap, asMap, asMaps } from '../../text/parse.js';
import { quoted } from '../../text/words.js';
import { parseNarrowing, parseSelector } from '../narrowing.js';
import type { Values } from '../table.js';
import { type ParsedFile, placeIn } from './files.js';

// Refuses a rendered workload that cannot be what was applied: a patch, or one whose name or image is a placeholder.

const FOR_A_PATCH = 'Give the whole of what was applied. For kustomize, that is the output of kubectl kustomize.';
const FOR_A_PLACEHOLDER =
  'Give the files as they were applied, after the step that fills in the image (envsubst, sed, helm template). Or give images in place of rendered.';

/** `isChecked` says whether the inputs ask for the version of a container or volume of that name. */
export function refuseUnfinished(
  workload: Workload & { raw: RawObject },
  file: ParsedFile,
  isChecked: (name: string) => boolean,
): void {
  const { kind, raw, object } = workload;
  const refuse = (holder: unknown, key: string, fault: string, fix: string) =>
    badInput(`${placeIn(file, holder, key)}: ${titleOf(workload)} ${fault}.`, fix);
  const pod = podSpecOf(raw.spec);
  const containers = [...asMaps(pod.initContainers), ...asMaps(pod.containers)];
  // OpenShift fills in the image from a trigger.
  const mayLackImage = kind === deploymentConfig || raw.metadata?.annotations?.['image.openshift.io/triggers'];
  const needsContainers = kind !== virtualMachine && !kind.templateSource?.(object);

  if (!/^[a-z\d.-]+$/.test(object.name) && isChecked(''))
    throw badInput(
      `${placeIn(file, raw.metadata, 'name')}: no ${raw.kind} can have the name ${quoted(String(object.name))}.`,
      'A name has lower-case letters, digits, dashes and dots. Give the files as they were applied, with any placeholder filled in.',
    );
  if (needsContainers && !asMaps(pod.containers).length && isChecked(''))
    throw refuse(raw.metadata, 'name', 'has no containers, so it is a patch and not a whole workload', FOR_A_PATCH);
  for (const container of containers.filter(({ name }) => isChecked(String(name)))) {
    const what = `container ${quoted(String(container.name ?? ''))}`;
    if (mayLackImage || container.image) continue;
    throw 'image' in container
      ? refuse(container, 'image', `has an empty image for ${what}`, FOR_A_PLACEHOLDER)
      : refuse(container, '', `has no image for ${what}, so it is a patch and not a whole workload`, FOR_A_PATCH);
  }

  const images = [
    ...containers.map((container) => ({ name: container.name, holder: container, key: 'image' })),
    ...asMaps(pod.volumes).flatMap(({ name, image, containerDisk }) => [
      { name, holder: asMap(image), key: 'reference' },
      { name, holder: asMap(containerDisk), key: 'image' },
    ]),
  ];
  for (const { name, holder, key } of images) {
    // YAML takes {IMAGE} for a map, and [IMAGE] for a list.
    const value = holder[key] ?? '';
    const image = typeof value === 'object' ? JSON.stringify(value).replace(/"|:null/g, '') : String(value).trim();
    if (image && isPlaceholder(image) && isChecked(String(name)))
      throw refuse(holder, key, `has the image ${quoted(image)}, which is yet to be filled in`, FOR_A_PLACEHOLDER);
  }
}

/** `api:TAG` is no placeholder, since a registry may have that tag. The host is never compared, so it is not checked. */
function isPlaceholder(reference: string): boolean {
  const { host, path, tag, digest } = parseImage(reference);
  // Only a host may have capitals, but nobody writes a real one in capitals alone.
  const hasBareHost = host === undefined && path.length > 1 && /^(?=.*[a-z])[A-Za-z\d-]+$/.test(path[0] as string);
  return (
    !path.slice(hasBareHost ? 1 : 0).every((part) => /^[a-z\d]([a-z\d._-]*[a-z\d])?$/.test(part)) ||
    (tag !== undefined && (!/^\w[\w.-]*$/.test(tag) || /(^|[.-])__[A-Za-z]\w*__($|[.-])/.test(tag))) ||
    (digest !== undefined && !/^[a-z\d]+:[\da-f]{32,}$/.test(digest))
  );
}

function podSpecOf(spec: unknown): AnyMap {
  const { jobTemplate, template } = asMap(spec);
  const inner = jobTemplate ?? template;
  return inner ? podSpecOf(asMap(inner).spec) : asMap(spec);
}

/** Whether the inputs ask to check a container or an image volume. One that they skip may be unfinished. */
export type IsChecked = (workload: Workload, container: string) => boolean;

export function checkedBy(values: Partial<Values>): IsChecked {
  const selector = values.selector ? parseSelector(values.selector) : undefined;
  const narrowing = parseNarrowing(values.workloads);
  return (workload, container) => {
    const { name, labels } = workload.object;
    return (
      (!selector || matchesLabels(selector, labels)) &&
      fitsNarrowing(workload, narrowing) &&
      !isSkipped(values['skip-containers'] ?? [], name, name, container)
    );
  };
}
