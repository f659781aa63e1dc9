/** With a bare tag, a repository is ours if a workload runs it at that tag, or it lies under the anchor. */

import { fullPath, type Image, parseImage } from '../../model/image.js';
import { imagesIn } from '../../model/objects.js';
import type { Scope, Tag } from '../criteria.js';
import type { Workload } from '../workloads.js';
import { nameOf } from './anchor.js';
import type { Match, Matcher } from './match.js';
import { isSkipped } from './skipped.js';

/** Without their hosts, since a mirror changes those. */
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
