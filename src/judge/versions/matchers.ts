/** Finds which containers of a workload the inputs are about, and which version each must run. */

import { ANY_VERSION, formatVersion, fullPath, type Image, parseImage, sameHost } from '../../model/image.js';
import { type Container, imagesIn, type Template } from '../../model/objects.js';
import { groupBy, unique } from '../../text/words.js';
import type { Criteria, Images, Manifest, Rendered, RenderedWorkload, Scope, Tag } from '../criteria.js';
import { deployedObject, type Workload } from '../workloads.js';
import { nameOf, prefixesOf } from './anchor.js';
import type { Match } from './match.js';

/** Whether an input names the version that this container must run. */
export function hasVersion({ skipped, isVersionFree }: Match): boolean {
  return !skipped && !isVersionFree;
}

/** `ours` are the repositories to which the `tag` input has been found to apply. */
export function matcherFor(criteria: Criteria, ours: ReadonlySet<string> = new Set()): Matcher {
  const { expected } = criteria;
  switch (expected.type) {
    case 'manifest':
      return manifestMatcher(expected, criteria);
    case 'images':
      return imagesMatcher(expected, criteria);
    case 'tag':
      return tagMatcher(expected, ours, criteria);
    case 'rendered':
      return renderedMatcher(expected, criteria);
    case 'health':
      return criteria.narrowing ? (workload) => versionFreeMatches(workload, deployedObject(workload).name) : () => [];
  }
}

function manifestMatcher({ versions, aliases }: Manifest, { anchor, skip }: Criteria): Matcher {
  const keysByImage = new Map<string, string[]>();
  for (const [key, image] of [...aliases].sort(([a], [b]) => b.length - a.length)) {
    keysByImage.set(image, [...(keysByImage.get(image) ?? []), key]);
  }

  function keyFor(imageName: string, workload: string): string | undefined {
    const keys = keysByImage.get(imageName) ?? [];
    const isOwnKey = versions.has(imageName) && (!keys.length || (aliases.get(imageName) ?? imageName) === imageName);
    const only = keys.length === 1 && !isOwnKey ? keys[0] : undefined;
    return (
      only ?? keys.find((key) => key !== imageName && workload.includes(key)) ?? (isOwnKey ? imageName : undefined)
    );
  }

  function matchesOf({ name: container, image: reference }: Container, workload: string): Match[] {
    const image = parseImage(reference);
    const { name, anchored } = nameOf(image, anchor);
    for (const prefix of prefixesOf(name)) {
      const component = keyFor(prefix, workload);
      const expected = component === undefined ? undefined : versions.get(component);
      if (component === undefined || !expected) continue;
      return [
        {
          component,
          container,
          image,
          reference,
          expected,
          anchored,
          skipped: isSkipped(skip, component, workload, container),
        },
      ];
    }
    return [];
  }

  return ({ object, template }) => template?.containers.flatMap((container) => matchesOf(container, object.name)) ?? [];
}

function imagesMatcher({ repositories }: Images, { skip }: Criteria): Matcher {
  const byPath = groupBy(
    repositories.flatMap((repository) =>
      unique(repository.names.flatMap(pathsOf)).map((path) => ({ path, repository })),
    ),
    ({ path }) => path,
  );
  return ({ object, template }) =>
    imagesIn(template).flatMap(({ name: container, image: reference }): Match[] => {
      const image = parseImage(reference);
      const candidates = pathsOf(image)
        .flatMap((path) => byPath.get(path) ?? [])
        .map((each) => each.repository);
      const exact = candidates.find(({ names }) => names.some((name) => sameHost(name, image)));
      const repository = exact ?? candidates[0];
      if (!repository) return [];
      const { component, version } = repository;
      const tags = [version.tag ?? [], version.otherTags ?? []].flat();
      const tag = tags.find((each) => each === image.tag) ?? version.tag;
      const expected = { ...version, tag, otherTags: tags.filter((each) => each !== tag) };
      const skipped = isSkipped(skip, component, object.name, container);
      return [
        {
          component,
          container,
          image,
          reference,
          expected,
          anchored: exact !== undefined,
          isOnOtherHost: !exact,
          skipped,
        },
      ];
    });
}

/** Docker Hub's `nginx` is also `library/nginx`. */
function pathsOf(image: Image): string[] {
  return unique([image.path.join('/'), fullPath(image)]);
}

export function versionFreeMatches({ template }: Workload, component: string): Match[] {
  // A workload without an image is still judged, such as a virtual machine that boots from a volume.
  const containers = template?.containers.length ? template.containers : [{ name: '', image: '' }];
  return containers.map(({ name: container, image: reference }) => {
    const image = parseImage(reference);
    const expected = reference ? { tag: image.tag, digest: image.digest } : {};
    return { component, container, image, reference, expected, anchored: true, skipped: false, isVersionFree: true };
  });
}

function renderedMatcher(rendered: Rendered, { skip }: Criteria): Matcher {
  const writtenFor = renderedLookup(rendered);
  return (workload) => {
    const written = writtenFor(workload);
    if (!written) return [];
    const { component, images, name } = written;
    const free = versionFreeMatches(workload, component);
    // If the files give no image, only the workload's existence and health are left to check.
    const matches = images.size
      ? [...images].flatMap(([container, expectedImage]) => {
          if (!expectedImage) return free.filter((each) => each.container === container);
          const expected = { tag: expectedImage.tag, digest: expectedImage.digest };
          const match = {
            component,
            container,
            image: undefined,
            reference: '',
            expected,
            expectedImage,
            anchored: true,
            skipped: false,
          };
          return [inTemplate(match, workload.template)];
        })
      : [];
    return (matches.length ? matches : free).map((match) => ({
      ...match,
      skipped: isSkipped(skip, component, name, match.container),
    }));
  };
}

export function renderedLookup({ workloads }: Rendered): (workload: Workload) => RenderedWorkload | undefined {
  const byName = new Map(workloads.map((each) => [`${each.kind.name}/${each.namespace}/${each.name}`, each]));
  return (workload) =>
    byName.get(`${workload.kind.name}/${workload.object.namespace}/${deployedObject(workload).name}`);
}

/** The same expectation, applied to the container of that name in another template. */
export function inTemplate(match: Match, template: Template | undefined): Match {
  const live = imagesIn(template).find((each) => each.name === match.container);
  return { ...match, image: live && parseImage(live.image), reference: live?.image ?? '' };
}

// The `tag` input names no repository. It applies to those that some workload runs at that tag, and to those under the
// anchor.

/** The repositories that run at the tag. Their hosts are left out, because a mirror changes those. */
export function repositoriesAt({ tag }: Tag, workloads: readonly Workload[]): string[] {
  return workloads
    .flatMap(({ template, target }) => [...imagesIn(template), ...imagesIn(target?.template)])
    .filter(({ image }) => image.includes(tag))
    .map(({ image }): Image => parseImage(image))
    .filter((image) => image.tag === tag)
    .map(fullPath);
}

export function tagMatcher({ tag }: Tag, ours: ReadonlySet<string>, { anchor, skip }: Scope): Matcher {
  return ({ object, template }) =>
    imagesIn(template).flatMap(({ name: container, image: reference }): Match[] => {
      const image = parseImage(reference);
      const { name: component, anchored } = nameOf(image, anchor);
      if (!anchored && !ours.has(fullPath(image))) return [];
      const skipped = isSkipped(skip, component, object.name, container);
      return [{ component, container, image, reference, expected: { tag }, anchored: true, skipped }];
    });
}

/** Whether `skip-containers` names a container. */
export function isSkipped(
  patterns: readonly string[],
  component: string,
  workload: string,
  container: string,
): boolean {
  return patterns.some((pattern) => component.includes(pattern) || workload.includes(pattern) || container === pattern);
}

export type Matcher = (workload: Workload) => Match[];

export function expectedVersions(expected: Criteria['expected']): [component: string, version: string][] {
  switch (expected.type) {
    case 'manifest':
      return [...expected.versions].map(([name, version]) => [name, formatVersion(version)]);
    case 'images':
      return expected.repositories.map(({ component, version }) => [component, formatVersion(version)]);
    case 'rendered':
      return expected.workloads.map(({ component, images }) => [
        component,
        unique([...images.values()].flatMap((image) => (image ? formatVersion(image) : []))).join(', ') || ANY_VERSION,
      ]);
    case 'tag':
    case 'health':
      return [];
  }
}
