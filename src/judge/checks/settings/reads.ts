import { CONFIG_MAP_TIMES, CONFIG_MAPS, type ConfigMapTime } from '../../../model/config-maps.js';
import { keyOfRead, type ListRead, type Read } from '../../../model/reads.js';
import type { Journal } from '../../journal.js';

/** Where a namespace needs more than this, one list of the times alone replaces a read of each. */
const MOST_BY_NAME = 8;
const INTERVAL = 3000;
const INTERVAL_OF_LIST = 10_000;

/** The reads that keep the named ConfigMaps of a namespace current. */
export function readsOf(namespace: string, names: ReadonlySet<string>): (ListRead & Read)[] {
  return names.size > MOST_BY_NAME
    ? [{ type: 'list', resource: CONFIG_MAP_TIMES, namespace, every: INTERVAL_OF_LIST }]
    : [...names].map((name) => ({ type: 'list', resource: CONFIG_MAPS, namespace, name, every: INTERVAL }));
}

/** What those among `reads` that are of ConfigMaps have brought. */
export function configMapsFrom(reads: readonly Read[], { answers }: Journal): ConfigMapTime[] {
  return reads
    .filter((read) => read.type === 'list' && read.resource.kind === CONFIG_MAPS.kind)
    .flatMap((read) => (answers.get(keyOfRead(read))?.value as ConfigMapTime[] | undefined) ?? []);
}
