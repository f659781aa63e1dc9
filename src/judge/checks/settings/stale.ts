/** Containers that were started before a ConfigMap or a Secret that they read was written. */

import { haveSameValues } from '../../../model/config-maps.js';
import { type Pod, type SettingsUse, timeOf } from '../../../model/objects.js';
import { statusOf } from '../../../model/pods.js';
import { duration, groupBy, unique } from '../../../text/words.js';
import type { Criteria } from '../../criteria.js';
import { glanceAt } from '../../deploy/changes.js';
import type { SettingsVersion } from '../../journal.js';
import { isIgnored } from '../../policy.js';
import type { Assessment } from '../../status/assessment.js';
import type { RolloutState } from '../../status/kinds/kind.js';
import { restartCommand } from '../../status/kinds/replicas.js';
import { countedCrashes } from '../../status/pods/crashes.js';
import { CLOCK_TOLERANCE, CONTROLLER_REACTION, isSurelyBefore, LONGEST_DEPLOY } from '../../timing.js';
import { keyOfWorkload, refOf, type Workload } from '../../workloads.js';
import type { CheckContext, CheckFor, CheckIssue } from '../check.js';
import { changedSecret, configMapsFrom, readsOf, settingsKey, versionsOf } from './config-maps.js';

/** A running container, and one ConfigMap or Secret that it reads. */
interface Reader {
  pod: Pod;
  container: string;
  startedAt: number;
  use: SettingsUse;
}

interface Stale extends Reader {
  writtenAt: number;
  /** This run saw the values that it uses change. */
  isCertain: boolean;
  /** The Secret that was written may lie in another namespace. */
  mayBeNamesake?: boolean;
}

type Versions = (name: string) => readonly SettingsVersion[] | undefined;

/**
 * For ConfigMaps that a container reads only when it starts. It also asks for those of containers that have crashed,
 * since a later write excuses the crashes.
 */
export const staleSettingsCheck: CheckFor = (criteria) => ({
  runs: 'always',
  issues: (context) =>
    [...groupBy(context.assessments, ({ object }) => object.namespace)].flatMap(([namespace, workloads]) => {
      const readers = workloads.map((workload) =>
        readersIn(workload.state, 'configMaps').filter(
          ({ use }) => !use.isLive && !isIgnored(criteria, 'settings-stale', [workload.object.name, use.name]),
        ),
      );
      const crashes = workloads.flatMap(({ state }) => countedCrashes(state, context.journal));
      const uses = [
        ...readers.flat().map(({ use }) => use),
        ...crashes.flatMap(({ container }) => container.configMaps ?? []),
      ];
      if (!uses.length) return [];
      const versions = readVersions(namespace, uses, context);
      const newestPod = newestPodOf(workloads);
      // The pods of a workload that is still rolling out may yet be replaced.
      return workloads.flatMap((workload, index) =>
        workload.phase === 'done'
          ? bySource(staleAmong(readers[index] ?? [], versions, newestPod, context)).map((group) =>
              oldValuesIssue(workload, group, context, criteria),
            )
          : [],
      );
    }),
});

/**
 * For Secrets, of which only the time of a write is known, and for ConfigMaps that are mounted as a folder, which the
 * application may reload. A healthy deploy can cause both, so neither blocks, nor makes its reader a member.
 */
export const maybeStaleSettingsCheck: CheckFor = ({ expected }) => ({
  runs: 'at-verdict',
  ignorableAs: 'settings-stale',
  issues(context) {
    const isSeenApplied = context.deploy.stage !== 'unseen';
    // A run with only a manifest is to make no further request.
    if (!isSeenApplied && expected.type === 'manifest') return [];
    return (isSeenApplied ? warningsOnCommand(context) : notesOnMounts(context)).filter((each) => !isToldAlready(each));
  },
});

function warningsOnCommand(context: CheckContext): CheckIssue[] {
  const { assessments, deploy, view, journal } = context;
  const issuesOf = (workload: Workload, state: RolloutState) => {
    const { namespace } = workload.object;
    const versions: Versions = (name) => journal.settings.get(settingsKey({ namespace, name }));
    const secrets = readersIn(state, 'secrets').flatMap((reader) => staleSecret(reader, context) ?? []);
    const mounts = staleAmong(mountsIn(state), versions, Number.POSITIVE_INFINITY, context);
    return [
      ...bySource(secrets).map((group) => maybeStaleIssue('Secret', workload, group)),
      ...bySource(mounts).map((group) => maybeStaleIssue('ConfigMap', workload, group)),
    ];
  };

  // A workload that is no member matters only where it reads what the deploy itself has changed.
  const written = new Set(
    deploy.changes?.others.map(({ kind, object }) => `${object.namespace} ${kind} ${object.name}`),
  );
  const others = deploy.leftOut.filter(
    (each) => written.size > 0 && deploy.before?.workloads.get(keyOfWorkload(each))?.isInScope,
  );
  return [
    ...assessments
      .filter(({ phase }) => phase === 'done')
      .flatMap((workload) => issuesOf(workload, workload.state).map((issue) => ({ ...issue, workload }))),
    ...others.flatMap((workload) =>
      issuesOf(workload, glanceAt(workload, view, journal))
        .filter(({ topic }) => written.has(`${workload.object.namespace} ${topic}`))
        .map((issue) => ({ ...issue, object: refOf(workload) })),
    ),
  ];
}

/** Whether the workload also reads that ConfigMap when it starts, and has the stronger finding for that. */
function isToldAlready({ workload, topic }: CheckIssue): boolean {
  return !!workload?.issues.some((each) => each.code === 'settings-stale' && `ConfigMap ${each.topic}` === topic);
}

function notesOnMounts(context: CheckContext): CheckIssue[] {
  return [...groupBy(context.assessments, ({ object }) => object.namespace)].flatMap(([namespace, workloads]) => {
    const done = workloads.filter(({ phase }) => phase === 'done');
    const uses = done.flatMap(({ state }) => mountsIn(state).map(({ use }) => use));
    const versions = readVersions(namespace, uses, context);
    const newestPod = newestPodOf(workloads);
    return done.flatMap((workload) =>
      bySource(staleAmong(mountsIn(workload.state), versions, newestPod, context)).map(
        (group): CheckIssue => ({ ...maybeStaleIssue('ConfigMap', workload, group), workload, severity: 'info' }),
      ),
    );
  });
}

function readersIn({ runsToCompletion, current }: RolloutState, type: 'configMaps' | 'secrets'): Reader[] {
  const readers: Reader[] = [];
  for (const pod of runsToCompletion ? [] : current) {
    for (const { name: container, [type]: uses } of pod.spec.containers) {
      const startedAt = uses && timeOf(statusOf(pod, container)?.runningSince);
      if (startedAt) for (const use of uses) readers.push({ pod, container, startedAt, use });
    }
  }
  return readers;
}

/** The readers of ConfigMaps that are mounted as a folder. */
function mountsIn(state: RolloutState): Reader[] {
  return readersIn(state, 'configMaps').filter(({ use }) => use.isLive);
}

function readVersions(namespace: string, uses: SettingsUse[], { lookups, journal, clock }: CheckContext): Versions {
  const reads = readsOf(namespace, new Set(uses.map(({ name }) => name)));
  for (const read of reads) lookups.answerTo(read);
  const seen = new Map(configMapsFrom(reads, journal).map((each) => [each.name, versionsOf(each, journal, clock.now)]));
  return (name) => seen.get(name);
}

function newestPodOf(workloads: readonly Assessment[]): number {
  return workloads
    .flatMap(({ state }) => state.current)
    .reduce((newest, pod) => Math.max(newest, timeOf(pod.created)), 0);
}

/** A deploy that brings new pods often moves a label of every ConfigMap too, so a mere write counts only after `newestPod`. */
function staleAmong(readers: Reader[], versions: Versions, newestPod: number, { clock }: CheckContext): Stale[] {
  return readers.flatMap((reader) => {
    const write = writeAfter(reader, versions(reader.use.name) ?? []);
    if (!write || clock.hasLasted(write.writtenAt, LONGEST_DEPLOY)) return [];
    return write.isCertain || newestPod < write.writtenAt ? [{ ...reader, ...write }] : [];
  });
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

/** The write is timed by our own reading of the clock, so a container that started just before it may have come after. */
function staleSecret(reader: Reader, { view, deploy }: CheckContext): Stale | undefined {
  const { pod, startedAt, use } = reader;
  const secret = changedSecret(view, pod.namespace, use.name);
  if (!secret) return undefined;
  const writtenAt = secret.spec.changedAt;
  const isOlder =
    startedAt < (deploy.window.appliedFrom ?? 0) || isSurelyBefore(startedAt, writtenAt - CLOCK_TOLERANCE);
  return isOlder ? { ...reader, writtenAt, isCertain: false, mayBeNamesake: !secret.namespace } : undefined;
}

/** One group for each ConfigMap or Secret. Each starts with the reader whose case is the clearest. */
function bySource(stale: Stale[]): [Stale, ...Stale[]][] {
  const clarity = ({ isCertain, use }: Stale) => 2 * Number(isCertain) + Number(!use.isLive);
  const clearestFirst = stale.toSorted((a, b) => clarity(b) - clarity(a));
  return [...groupBy(clearestFirst, ({ use }) => use.name).values()];
}

function oldValuesIssue(
  workload: Assessment,
  group: [Stale, ...Stale[]],
  { clock, times }: CheckContext,
  { dryRun }: Criteria,
): CheckIssue {
  const [{ use, writtenAt }] = group;
  if (!dryRun && !times.isOverdue && !clock.hasLasted(writtenAt, CONTROLLER_REACTION)) {
    const message = `ConfigMap ${use.name} has just been written. Waiting ${duration(CONTROLLER_REACTION / 1000)} for a reloader to restart the pods.`;
    return { workload, topic: use.name, code: 'uptime-too-short', message };
  }
  return { ...staleIssue('ConfigMap', workload, group), workload, topic: use.name, ends: 'grace' };
}

function maybeStaleIssue(kind: string, workload: Workload, group: [Stale, ...Stale[]]): CheckIssue {
  return { ...staleIssue(kind, workload, group), topic: `${kind} ${group[0].use.name}`, blocksIfStrict: false };
}

function staleIssue(kind: string, workload: Workload, group: [Stale, ...Stale[]]): CheckIssue {
  const [{ container, use, writtenAt, startedAt, isCertain, mayBeNamesake }] = group;
  const command = restartCommand(workload.kind.name, workload.object);
  const when = `${duration(Math.max(0, writtenAt - startedAt) / 1000)} after container ${container} started`;
  const source = mayBeNamesake ? `A ${kind} named ${use.name}, in this namespace or another,` : `${kind} ${use.name}`;
  const write = `${source} was ${isCertain ? 'changed' : 'written'} ${when}`;
  const remedy = command ? 'restart it' : 'replace its pods';
  const issue = {
    code: 'settings-stale',
    severity: 'warning',
    pods: unique(group.map(({ pod }) => pod)),
    container,
    command,
  } as const;
  if (use.isLive)
    return {
      ...issue,
      message: `${write}. Kubernetes updates the mounted files by itself, but the application may have read them only when it started.`,
      nextStep: `Unless the application reloads its files, ${remedy}.`,
    };
  return {
    ...issue,
    message: isCertain
      ? `${write}, so it still runs with the old values.`
      : `${write}. If that changed a value that it uses, it still runs with the old one.`,
    nextStep: `To have each change restart the pods, put a checksum of the ${kind} into the pod template. For now, ${remedy}.`,
  };
}
