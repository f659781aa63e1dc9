import { haveSameValues } from '../../../model/config-maps.js';
import { type Pod, type SettingsUse, timeOf } from '../../../model/objects.js';
import { statusOf } from '../../../model/pods.js';
import { duration, groupBy, unique } from '../../../text/words.js';
import type { Criteria } from '../../criteria.js';
import type { SettingsVersion } from '../../journal.js';
import { isIgnored } from '../../policy.js';
import type { Assessment } from '../../status/assessment.js';
import { restartCommand } from '../../status/kinds/replicas.js';
import { countedCrashes } from '../../status/pods/crashes.js';
import { CONTROLLER_REACTION, LONGEST_DEPLOY } from '../../timing.js';
import type { CheckContext, CheckFor, CheckIssue } from '../check.js';
import { configMapsFrom, readsOf, versionsOf } from './config-maps.js';

/** A running container that read a ConfigMap when it started. */
interface Reader {
  workload: Assessment;
  pod: Pod;
  container: string;
  startedAt: number;
  use: SettingsUse;
}

interface Stale extends Reader {
  writtenAt: number;
  /** This run saw the values that it uses change. */
  isCertain: boolean;
}

/** It also asks for the ConfigMaps of containers that have crashed, since a later write excuses the crashes. */
export const staleSettingsCheck: CheckFor = (criteria) => ({
  runs: 'always',
  issues: (context) =>
    [...groupBy(context.assessments, ({ object }) => object.namespace)].flatMap(([namespace, workloads]) =>
      issuesIn(namespace, workloads, context, criteria),
    ),
});

function issuesIn(namespace: string, workloads: Assessment[], context: CheckContext, criteria: Criteria): CheckIssue[] {
  const { journal, lookups, clock } = context;
  const readers = workloads
    .flatMap(readersIn)
    .filter(({ workload, use }) => !isIgnored(criteria, 'settings-stale', [workload.object.name, use.name]));
  const crashes = workloads.flatMap(({ state }) => countedCrashes(state, journal));
  const uses = [...readers.map(({ use }) => use), ...crashes.flatMap(({ container }) => container.configMaps ?? [])];
  const reads = readsOf(namespace, new Set(uses.map(({ name }) => name)));
  if (!reads.length) return [];
  for (const read of reads) lookups.answerTo(read);

  const seen = new Map(configMapsFrom(reads, journal).map((each) => [each.name, versionsOf(each, journal, clock.now)]));
  const newestPod = workloads
    .flatMap(({ state }) => state.current)
    .reduce((newest, pod) => Math.max(newest, timeOf(pod.created)), 0);
  const stale = readers.flatMap((reader): Stale[] => {
    const versions = seen.get(reader.use.name);
    // The pods of a workload that is still rolling out may yet be replaced.
    if (!versions || reader.workload.phase !== 'done') return [];
    const write = writeAfter(reader, versions);
    if (!write || clock.hasLasted(write.writtenAt, LONGEST_DEPLOY)) return [];
    // A deploy that brings new pods often moves a label of every ConfigMap too.
    return write.isCertain || newestPod < write.writtenAt ? [{ ...reader, ...write }] : [];
  });
  return [...groupBy(stale, ({ workload, use }) => `${workload.object.uid} ${use.name}`).values()].map((group) =>
    issueOf(group, context, criteria),
  );
}

function readersIn(workload: Assessment): Reader[] {
  const readers: Reader[] = [];
  for (const pod of workload.state.runsToCompletion ? [] : workload.state.current) {
    for (const { name: container, configMaps } of pod.spec.containers) {
      const startedAt = configMaps && timeOf(statusOf(pod, container)?.runningSince);
      if (!startedAt) continue;
      for (const use of configMaps) if (!use.isLive) readers.push({ workload, pod, container, startedAt, use });
    }
  }
  return readers;
}

/** The latest write since the container started that changed what it uses, or else the latest that may have. */
function writeAfter(
  { startedAt, use }: Reader,
  versions: readonly SettingsVersion[],
): Pick<Stale, 'writtenAt' | 'isCertain'> | undefined {
  const isSame = (a: SettingsVersion | undefined, b: SettingsVersion | undefined) =>
    a?.fingerprints && b?.fingerprints && haveSameValues(a.fingerprints, b.fingerprints, use.keys);
  const current = versions.at(-1);
  if (
    isSame(
      versions.findLast(({ writtenAt }) => writtenAt <= startedAt),
      current,
    )
  )
    return undefined;
  const writes = versions
    .map((version, index) => ({ writtenAt: version.writtenAt, kept: isSame(versions[index - 1], version) }))
    .filter(({ writtenAt, kept }) => writtenAt > startedAt && !kept);
  const certain = writes.findLast(({ kept }) => kept === false);
  const write = certain ?? writes.at(-1);
  return write && { writtenAt: write.writtenAt, isCertain: write === certain };
}

/** `group` is of one workload and one ConfigMap. */
function issueOf(group: Stale[], { clock, times }: CheckContext, { dryRun }: Criteria): CheckIssue {
  const { workload, container, use, writtenAt, startedAt, isCertain } =
    group.find((each) => each.isCertain) ?? (group[0] as Stale);
  const about = { workload, topic: use.name };
  if (!dryRun && !times.isOverdue && !clock.hasLasted(writtenAt, CONTROLLER_REACTION)) {
    const message = `ConfigMap ${use.name} has just been written. Waiting ${duration(CONTROLLER_REACTION / 1000)} for a reloader to restart the pods.`;
    return { ...about, code: 'uptime-too-short', message };
  }
  const command = restartCommand(workload.kind.name, workload.object);
  const when = `${duration((writtenAt - startedAt) / 1000)} after container ${container} started`;
  return {
    ...about,
    code: 'settings-stale',
    severity: 'warning',
    ends: 'grace',
    pods: unique(group.map(({ pod }) => pod)),
    container,
    message: isCertain
      ? `ConfigMap ${use.name} was changed ${when}, so it still runs with the old values.`
      : `ConfigMap ${use.name} was written ${when}. If that changed a value that it uses, it still runs with the old one.`,
    nextStep: `A checksum of the ConfigMap in the template would roll the pods with each change. ${command ? 'For now, restart it.' : 'For now, replace its pods.'}`,
    command,
  };
}
