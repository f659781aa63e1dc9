import { formatVersion, parseImage } from '../../model/image.js';
import { newestFirst } from '../../model/objects.js';
import type { View } from '../../model/snapshot.js';
import { compareText, unique } from '../../text/words.js';
import type { Discovery } from '../../types.js';
import type { Scope } from '../criteria.js';
import { newJournal } from '../journal.js';
import { Lookups } from '../lookups.js';
import { type Workload, workloadsIn } from '../workloads.js';
import { nameOf } from './anchor.js';
import type { Match } from './match.js';
import { isSkipped } from './matchers.js';
import { runsOf } from './versions.js';

interface SeenImage {
  name: string;
  anchored: boolean;
  /** The image was seen in something that has finished, such as a Job. */
  past: boolean;
  versions: string[];
}

/** Lists the versions that are running, under the names that a manifest would give them. */
export function takeInventory(view: View, scope: Scope): Discovery {
  const byName = new Map<string, SeenImage[]>();
  for (const workload of workloadsIn(view, scope).sort((a, b) => newestFirst(a.object, b.object))) {
    if (workload.kind.seriesOf?.(workload.object) !== undefined) continue;
    for (const sighting of sightingsIn(workload, view, scope))
      byName.set(sighting.name, [...(byName.get(sighting.name) ?? []), sighting]);
  }
  const found = [...byName]
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, sightings]) => {
      const ours = preferring(sightings, (each) => each.anchored);
      const present = ours.filter((each) => !each.past);
      return [
        name,
        unique((present.length ? present : ours.slice(0, 1)).flatMap((each) => each.versions)).sort(),
      ] as const;
    });
  return {
    manifest: Object.fromEntries(found.flatMap(([name, [only, other]]) => (only && !other ? [[name, only]] : []))),
    conflicts: Object.fromEntries(found.filter(([, versions]) => versions.length > 1)),
  };
}

function preferring<T>(items: T[], test: (item: T) => boolean): T[] {
  return items.some(test) ? items.filter(test) : items;
}

function sightingsIn({ kind, object, template }: Workload, view: View, { anchor, skip }: Scope): SeenImage[] {
  const { old, probablyCurrent = [] } = kind.inspect(object, {
    view,
    lookups: new Lookups(newJournal()),
    startedAt: 0,
    runsExpected: () => false,
  });
  return (template?.containers ?? []).flatMap(({ name: container, image: reference }) => {
    const image = parseImage(reference);
    const { name, anchored } = nameOf(image, anchor);
    if (isSkipped(skip, name, object.name, container)) return [];
    const match: Match = { component: name, container, image, reference, expected: image, anchored, skipped: false };
    // An old pod with the template's tag is no second version just because admission pinned it.
    const others = runsOf(match, [...old, ...probablyCurrent], true).filter(
      (run) => run.tag !== image.tag || (image.digest && run.digest !== image.digest),
    );
    return [
      {
        name,
        anchored,
        past: kind.hasFinished?.(object) ?? false,
        versions: [image, ...others.map((run) => run.image)].map(formatVersion),
      },
    ];
  });
}
