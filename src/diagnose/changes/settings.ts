/** What changed in the ConfigMaps and Secrets that a workload reads. Only names and keys are known, never values. */

import { changedSecret, settingsKey } from '../../judge/checks/settings/config-maps.js';
import type { Situation } from '../../judge/deploy/deploy.js';
import type { Assessment } from '../../judge/status/assessment.js';
import { type Fingerprints, haveSameValues } from '../../model/config-maps.js';
import type { Pod, SettingsUse } from '../../model/objects.js';
import { groupBy, unique } from '../../text/words.js';
import type { TemplateChange } from '../../types.js';

export interface SettingsChanges {
  /** Their fields are `ConfigMap/NAME[KEY]` and `Secret/NAME`. */
  changes: TemplateChange[];
  /** The ConfigMaps among them that kept their names, so that an earlier pod template reads the new values too. */
  overwritten: string[];
}

/** kustomize gives each version of a ConfigMap a new name, which ends in a hash. */
const HASH = /-[a-z0-9]{10}$/;

export function settingsChangesOf(
  { object: { namespace }, state, change }: Assessment,
  { view, journal }: Pick<Situation, 'view' | 'journal'>,
): SettingsChanges {
  // Without a command, nothing says whose change it is.
  if (!journal.command || change?.how === 'created') return { changes: [], overwritten: [] };
  const versionsOf = (name: string): Fingerprints[] =>
    (journal.settings.get(settingsKey({ namespace, name })) ?? []).flatMap(({ fingerprints }) =>
      fingerprints ? [fingerprints] : [],
    );
  const earlierNames = [...usesIn(change?.before?.pods ?? [], 'configMaps').keys()];
  const configMaps = usesIn(state.current, 'configMaps');

  const found = [...configMaps].map(([name, uses]) => {
    const predecessor = earlierNames.find(
      (each) => !configMaps.has(each) && each.replace(HASH, '') === name.replace(HASH, ''),
    );
    const keys = uses.every((use) => use.keys) ? uses.flatMap((use) => use.keys ?? []) : undefined;
    const [before] = versionsOf(predecessor ?? name);
    // A rollback may have brought the first values back.
    const after = before && versionsOf(name).findLast((each) => !haveSameValues(before, each, keys));
    return { name, predecessor, changes: before && after ? changedKeys(name, before, after, keys) : [] };
  });
  const secrets = [...usesIn(state.current, 'secrets').keys()].filter((name) => changedSecret(view, namespace, name));
  return {
    changes: [
      ...found.flatMap(({ changes }) => changes),
      ...secrets.map((name): TemplateChange => ({ field: `Secret/${name}`, change: 'changed' })),
    ],
    overwritten: found.filter(({ changes, predecessor }) => changes.length && !predecessor).map(({ name }) => name),
  };
}

function usesIn(pods: readonly Pod[], type: 'configMaps' | 'secrets'): Map<string, SettingsUse[]> {
  const containers = pods[0]?.spec.containers ?? [];
  return groupBy(
    containers.flatMap((container) => container[type] ?? []),
    ({ name }) => name,
  );
}

function changedKeys(name: string, before: Fingerprints, after: Fingerprints, keys?: string[]): TemplateChange[] {
  return unique(keys ?? Object.keys({ ...before, ...after }))
    .filter((key) => before[key] !== after[key])
    .map((key) => ({
      field: `ConfigMap/${name}[${key}]`,
      change: !Object.hasOwn(before, key) ? 'added' : Object.hasOwn(after, key) ? 'changed' : 'removed',
    }));
}
