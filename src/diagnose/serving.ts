/** Whether a workload's users are served, which decides how urgent a failure is. */

import type { Issue } from '../judge/issue.js';
import type { Journal, Outage } from '../judge/journal.js';
import type { Judgement } from '../judge/judge.js';
import type { Assessment } from '../judge/status/assessment.js';
import type { Component } from '../judge/status/components.js';
import { knativeService } from '../judge/status/kinds/knative-service.js';
import { CLOCK_TOLERANCE } from '../judge/timing.js';
import type { Match } from '../judge/versions/match.js';
import { hasVersion } from '../judge/versions/matchers.js';
import { titleOf } from '../judge/workloads.js';
import { formatVersion, parseImage } from '../model/image.js';
import { conditionOf, type Pod, timeOf } from '../model/objects.js';
import { isReady } from '../model/pods.js';
import { count, duration, groupBy, some, sum, toSeconds, unique, withShortDigests } from '../text/words.js';
import type { Diagnosis } from './findings.js';

/** Has each failure say whether users are served. One that is not a serving workload's own speaks for all of those. */
export function addServing(
  diagnoses: readonly Diagnosis[],
  { assessments, issues, times }: Judgement,
  journal: Journal,
): void {
  const of = (workload: Assessment) => {
    const isCutOff = [...workload.issues, ...issues].some(breaksTraffic);
    return describeServing(workload, journal.workloads.get(workload.object.uid)?.outage, isCutOff, times.now);
  };
  // A workload that the command did not deploy matters only if the command has cut its traffic off.
  const isConcerned = ({ basis }: Assessment) => basis !== 'none' || issues.some(breaksTraffic);
  const servers = assessments.filter((each) => isConcerned(each) && servingPods(each));
  const ofAll = () => {
    const down = servers.filter((each) => !servingPods(each)?.total);
    if (servers.length > 1 && !down.length) return `each of the ${servers.length} workloads has Ready pods`;
    const [first, ...others] = down.length ? down : servers;
    return first && `${titleOf(first)}: ${of(first)}${others.length ? `, and ${others.length} more have none` : ''}`;
  };
  // New code that runs without its migration may be doing harm right now.
  const ahead = servers.find(servesNewVersion);
  const besideJob = () =>
    ahead ? `the new version is serving without this Job (${titleOf(ahead)}: ${of(ahead)})` : ofAll();
  for (const { finding, assessment } of diagnoses) {
    if (finding.severity !== 'error') continue;
    const serving = finding.object?.kind === 'Job' ? besideJob() : assessment ? of(assessment) : ofAll();
    if (serving) finding.serving = serving;
  }
}

function breaksTraffic({ code, severity }: Issue): boolean {
  return (code === 'service-broken' || code === 'route-broken') && severity !== 'info';
}

function servesNewVersion({ ready, arrival, change, matches, state }: Assessment): boolean {
  const isNew = change ? change.how === 'template' || change.how === 'created' : matches.some(hasVersion);
  return isNew && ready > 0 && state.observed && arrival.state === 'arrived';
}

/** By workload uid, the seconds for which this run saw it with no Ready pod. */
export function unservedIn({ times }: Judgement, { workloads }: Journal): Map<string, number | undefined> {
  return new Map([...workloads].map(([uid, { outage }]) => [uid, unservedSeconds(outage, times.now)]));
}

/** Its Ready pods, of any revision. Undefined for what is not meant to serve: a Job, or a workload at zero replicas. */
export function servingPods({ kind, state, ready, object }: Assessment): { old: Pod[]; total: number } | undefined {
  const runsOnce = state.runsToCompletion || (object as Pod).spec.runsOnce;
  if (runsOnce || state.idle || !state.desired) return undefined;
  // Knative starts pods when a request comes, and those of the revision that has the traffic are not judged.
  if (kind === knativeService) return undefined;
  const old = state.old.filter(isReady);
  return { old, total: old.length + ready };
}

/** "v1 still serves, 2 of 2 Ready", or "no Ready pod for 44s". */
function describeServing(
  workload: Assessment,
  outage: Outage | undefined,
  isCutOff: boolean,
  now: number,
): string | undefined {
  const { state, ready, arrival, matches, issues } = workload;
  const { old, total } = servingPods(workload) ?? {};
  if (!old) return undefined;
  const current = [...state.current, ...(state.probablyCurrent ?? [])];
  if (!total) {
    const since = Math.min(outage?.since ?? now, lastTurnedUnready([...current, ...state.old]) || now);
    return now - since < CLOCK_TOLERANCE
      ? 'no Ready pod'
      : `no Ready pod for ${duration(Math.round((now - since) / 1000))}`;
  }
  if (isCutOff) return `${count(total, 'pod')} Ready, but a broken Service or route may keep traffic away`;
  if (old.length)
    return `${versionOf(old, matches)} still serves, ${old.length} of ${state.desired} Ready${ready ? `, beside ${ready} of the new revision` : ''}`;
  const isNewest = arrival.state === 'arrived' || issues.some(({ code }) => code === 'superseded');
  const verb = isNewest ? 'serves' : 'still serves';
  return `${versionOf(current.filter(isReady), matches) || 'it'} ${verb}, ${ready} of ${state.desired} Ready`;
}

/** The pods of a component's workloads, new and old apart: "v2: 0 of 2 ready; v1: 2 serving". */
export function describeRollout({ name, workloads }: Component): string {
  const rollouts = workloads.map(({ matches: all, state, ready, phase }) => {
    const matches = all.filter(({ component }) => component === name);
    const old = state.old.filter(isReady);
    const version = versionOf(state.current, matches) || withShortDigests(formatVersion(matches[0]?.image ?? {}));
    return { version, oldVersion: versionOf(old, matches), old: old.length, ready, state, phase };
  });
  const current = [...groupBy(rollouts, (each) => each.version)].map(([version, group]) => {
    if (group.every(({ state }) => state.runsToCompletion))
      return `${version}: ${group.every(({ phase }) => phase === 'done') ? 'complete' : 'not complete'}`;
    return `${version}: ${sum(group, (each) => each.ready)} of ${sum(group, (each) => each.state.desired)} ready`;
  });
  const old = [
    ...groupBy(
      rollouts.filter((each) => each.old),
      (each) => each.oldVersion,
    ),
  ].map(([version, group]) => {
    const isSameVersion = rollouts.some((each) => each.version === version);
    return `${isSameVersion ? 'old pods' : version}: ${sum(group, (each) => each.old)} serving`;
  });
  return [...current, ...old].join('; ');
}

/** In all, as far as this run saw. Undefined where it saw none. */
function unservedSeconds(outage: Outage | undefined, now: number): number | undefined {
  return (outage && toSeconds(outage.earlier + Math.max(0, now - (outage.since ?? now)))) || undefined;
}

/** The outage may have begun before the run did. */
function lastTurnedUnready(pods: readonly Pod[]): number {
  const times = pods.map((pod) => timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime ?? pod.created));
  return times.reduce((latest, time) => Math.max(latest, time), 0);
}

/** That of a container whose version is checked, since a sidecar may come first. Empty if there is no pod. */
function versionOf(pods: readonly Pod[], matches: readonly Match[]): string {
  const checked = new Set(matches.filter((each) => !each.skipped).map((each) => each.container));
  const versions = pods.flatMap(({ spec }) => {
    const named = spec.containers.filter(({ name }) => checked.has(name));
    const main = named.find((each) => !each.role) ?? named[0] ?? spec.containers.find((each) => !each.role);
    return main ? formatVersion(parseImage(main.image)) : [];
  });
  return withShortDigests(some(unique(versions)));
}
