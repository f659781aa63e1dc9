import {
  CHANGED_SECRETS,
  type ChangedSecret,
  CONFIG_MAP_TIMES,
  CONFIG_MAPS,
  type ConfigMapTime,
  haveSameValues,
} from '../../../model/config-maps.js';
import { timeOf } from '../../../model/objects.js';
import { keyOfRead, type ListRead, type Read } from '../../../model/reads.js';
import type { View } from '../../../model/snapshot.js';
import type { Journal, SettingsVersion } from '../../journal.js';
import { POLL_CONFIG_MAP, POLL_SELDOM } from '../../timing.js';

/** Where a namespace needs more than this, one list of the times alone replaces a read of each. */
const MOST_BY_NAME = 8;

/** The reads that keep the named ConfigMaps of a namespace current. */
export function readsOf(namespace: string, names: ReadonlySet<string>): (ListRead & Read)[] {
  return names.size > MOST_BY_NAME
    ? [{ type: 'list', resource: CONFIG_MAP_TIMES, namespace, every: POLL_SELDOM }]
    : [...names].map((name) => ({ type: 'list', resource: CONFIG_MAPS, namespace, name, every: POLL_CONFIG_MAP }));
}

/** What those among `reads` that are of ConfigMaps have brought. */
export function configMapsFrom(reads: readonly Read[], { answers }: Journal): ConfigMapTime[] {
  return reads
    .filter((read) => read.type === 'list' && read.resource.kind === CONFIG_MAPS.kind)
    .flatMap((read) => (answers.get(keyOfRead(read))?.value as ConfigMapTime[] | undefined) ?? []);
}

export function settingsKey({ namespace, name }: Pick<ConfigMapTime, 'namespace' | 'name'>): string {
  return `${namespace}/${name}`;
}

/** The versions of a ConfigMap that this run has seen, oldest first, with the one that it sees at `seenAt`. */
export function versionsOf(
  configMap: ConfigMapTime,
  { settings }: Journal,
  seenAt: number,
): readonly SettingsVersion[] {
  const known = settings.get(settingsKey(configMap)) ?? [];
  const { fingerprints, lastWritten } = configMap.spec;
  const writtenAt = timeOf(lastWritten);
  const last = known.at(-1);
  if (!last || writtenAt > last.writtenAt) return [...known, { writtenAt, seenAt, fingerprints }];
  if (!fingerprints || known.some((each) => each.fingerprints && haveSameValues(each.fingerprints, fingerprints)))
    return known;
  if (!last.fingerprints) return [...known.slice(0, -1), { ...last, fingerprints }];
  // A write that only removes keys leaves the time as it was. It came after the last version was seen.
  return [...known, { writtenAt: Math.max(writtenAt, last.seenAt), seenAt, fingerprints }];
}

/** Where every namespace is watched, only a Secret's name is known, so a namesake elsewhere counts too. */
export function changedSecret(view: View, namespace: string, name: string): ChangedSecret | undefined {
  return view.named(CHANGED_SECRETS, namespace, name) ?? view.named(CHANGED_SECRETS, '', name);
}
