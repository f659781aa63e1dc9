import type { Changes, WorkloadChange } from '../judge/deploy/command.js';
import type { Assessment } from '../judge/status/assessment.js';
import { deployedObject } from '../judge/workloads.js';
import { digestOfImageId, formatVersion, lastSegment, parseImage } from '../model/image.js';
import { imagesIn, type Pod, type Template } from '../model/objects.js';
import { differences, RESTART } from '../model/template/compare.js';
import { fieldName, placeOf } from '../model/template/fields.js';
import { some, unique, withShortDigests } from '../text/words.js';

/** What a command changed, a line for each workload: `api v1 → v2`, `worker: env DATABASE_URL`. */
export function changedBy({ deleted }: Changes, assessments: readonly Assessment[], withNamespaces: boolean): string[] {
  const nameOf = ({ namespace, name }: { namespace: string; name: string }) =>
    withNamespaces ? `${namespace}/${name}` : name;
  return [
    ...assessments.flatMap((each) =>
      each.change ? `${nameOf(deployedObject(each))}${describe(each, each.change)}` : [],
    ),
    ...deleted.map(({ ref }) => `${nameOf(ref)}: deleted`),
  ];
}

function describe(workload: Assessment, { how, before, template, replicas }: WorkloadChange): string {
  if (how === 'ran')
    return workload.phase !== 'done' ? ': started' : workload.state.current.length ? ': running' : ': completed';
  if (how === 'created' || !before)
    return `: created at ${some(unique(imagesIn(template).map(({ image }) => versionOf(image))))}`;
  const images = imageChanges(before.template, template);
  const fields = differences(before.template?.fields ?? {}, template?.fields ?? {}).map(({ field }) => field);
  const settings = fields.filter((field) => field !== RESTART && !/\.image(\.reference)?$/.test(field)).map(shortName);
  const isRestart = !images.length && (how === 'pods' || fields.includes(RESTART));
  const rest = [
    ...(settings.length ? [some(unique(settings))] : []),
    ...(isRestart ? [`restarted${digestWords(before.pods, workload.state.current)}`] : []),
    ...(how === 'pauseAndStrategy' ? ['pause or update strategy'] : []),
    ...(replicas === undefined ? [] : [`replicas ${before.wanted} → ${replicas}`]),
  ];
  if (images.length) return ` ${[some(images), ...rest].join(', ')}`;
  return `: ${rest.join(', ') || 'changed, and changed back'}`;
}

function versionOf(reference: string): string {
  return withShortDigests(formatVersion(parseImage(reference)));
}

function imageChanges(before: Template | undefined, after: Template | undefined): string[] {
  const changes = imagesIn(after).flatMap(({ name, image }) => {
    const was = imagesIn(before).find((each) => each.name === name)?.image;
    if (!was || was === image) return [];
    const [from, to] = [was, image].map((each) => lastSegment(parseImage(each)));
    if (from !== to) return `${from}:${versionOf(was)} → ${to}:${versionOf(image)}`;
    return versionOf(was) === versionOf(image) ? `${was} → ${image}` : `${versionOf(was)} → ${versionOf(image)}`;
  });
  return unique(changes);
}

/** `containers[api].env[MODE].value` is `env MODE`, and all of a probe is that probe. */
function shortName(field: string): string {
  const [, list, key] = /^(env|annotation|label|volume|container)s?\[([^\]]*)\]/.exec(placeOf(field).path) ?? [];
  return key ? `${list} ${key}` : fieldName(placeOf(field).path.replace(/(?<=Probe)\..*/s, ''));
}

function digestWords(before: readonly Pod[], after: readonly Pod[]): string {
  const digestsOf = (pods: readonly Pod[]) =>
    unique(pods.flatMap(({ status }) => status.containers.flatMap(({ imageID }) => digestOfImageId(imageID) ?? [])));
  const [was, is] = [digestsOf(before), digestsOf(after)];
  if (!was.length || !is.length) return '';
  return is.every((digest) => was.includes(digest)) ? ', same digest' : ', new digest';
}
