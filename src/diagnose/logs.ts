/**
 * The log that explains a failure. It is read at the verdict. Because the pod may be gone by then, the log is also
 * saved earlier, at the moments when it is about to be lost.
 */

import type { Source } from '../cluster/source.js';
import { Clock } from '../judge/clock.js';
import type { Criteria } from '../judge/criteria.js';
import { hookEventsOf } from '../judge/integrations/helm/resources.js';
import type { Journal, SavedLog } from '../judge/journal.js';
import type { Judgement } from '../judge/judge.js';
import type { Assessment } from '../judge/status/assessment.js';
import { JOBS, type Job } from '../judge/status/kinds/job.js';
import { isReplacedPod } from '../judge/status/pods/deaths.js';
import { LOG_PREVIEW_AFTER, LOGS_BEFORE_DEADLINE } from '../judge/timing.js';
import { CODES } from '../model/codes.js';
import { holds, newestFirst, timeOf } from '../model/objects.js';
import { failedInPreviousRun, hasRun, isFinished, PODS, statusOf } from '../model/pods.js';
import { keyOfRead, type LogRead } from '../model/reads.js';
import type { View } from '../model/snapshot.js';
import type { ContainerLog, Finding } from '../types.js';
import { type Diagnosis, findingOf } from './findings.js';

/** The most containers whose logs are fetched. */
const MOST_LOGS = 20;

type LogTarget = Pick<SavedLog, 'pod' | 'container'>;

export interface EvidenceReader {
  source: Source;
  view: View;
  journal: Journal;
  until: number;
}

/** Adds the logs that may soon be lost to the journal's reads. Returns the time at which the next one is due. */
export function saveLogs(journal: Journal, view: View, { assessments, times }: Judgement, lines: number): number {
  const clock = new Clock(times.now);
  const save = (key: string, target: LogTarget, runs: boolean[]) => {
    if (!lines || (journal.logs.size >= MOST_LOGS && !journal.logs.has(key))) return;
    journal.logs.set(key, { ...target, reads: runs.map((previous) => readOf(target, previous, lines)) });
  };
  // A container may restart before the request arrives, so both its previous and its current run are asked for.
  for (const target of assessments.flatMap((each) => failedContainers(each, journal)))
    save(keyOf(target), target, [true, false]);
  for (const job of lines ? view.all(JOBS) : []) {
    const isOurs = () => hookEventsOf(job).length > 0 || assessments.some(({ object }) => object.uid === job.uid);
    const target = job.spec.activeDeadlineSeconds && isOurs() && containerNearDeadline(job, view, clock);
    if (target) save(keyOfJob(job), target, [false]);
  }
  for (const target of lines ? assessments.flatMap((each) => unreadyContainers(each, clock)) : []) {
    // Half of the budget is kept for the logs that would otherwise be lost.
    if (journal.logs.has(keyOf(target)) || journal.logs.size >= MOST_LOGS / 2) continue;
    journal.logs.set(keyOf(target), { ...target, reads: [{ ...readOf(target, false, lines), isPreview: true }] });
  }
  return clock.changesAt;
}

/** The containers that have run for long and still fail their readiness probe. */
function unreadyContainers({ issues }: Assessment, clock: Clock): LogTarget[] {
  return issues.flatMap(({ code, pods: [pod] = [], container = '' }) => {
    const since = code === 'readiness-probe-failing' && pod && statusOf(pod, container)?.runningSince;
    return since && clock.hasLasted(timeOf(since), LOG_PREVIEW_AFTER) ? [{ pod, container }] : [];
  });
}

/** For each present issue of a workload's container, the saved log that has been read by now. */
export function logsSoFar({ assessments }: Judgement, { logs, answers }: Journal, criteria: Criteria): Finding[] {
  return (logs.size ? assessments : []).flatMap((assessment) =>
    assessment.issues.flatMap((issue) => {
      const { pods: [pod] = [], container = '' } = issue;
      const reads = (pod && logs.get(keyOf({ pod, container }))?.reads) ?? [];
      // The previous run is the one that failed, so its answer is waited for.
      if (!reads.every((read) => answers.has(keyOfRead(read)))) return [];
      const [log] = reads.flatMap((read) => {
        const lines = answers.get(keyOfRead(read))?.value as string[] | undefined;
        return lines?.length ? [{ pod: read.pod, container, previous: read.previous, lines }] : [];
      });
      return log ? [{ ...findingOf(issue, criteria, assessment), log }] : [];
    }),
  );
}

/** The containers that have crashed, and those that were in trouble when another template replaced theirs. */
function failedContainers({ object, template }: Assessment, { workloads }: Journal): LogTarget[] {
  return [...(workloads.get(object.uid)?.causes.values() ?? [])].flatMap((cause) => {
    const { pods: [pod] = [], container = '' } = cause.issue;
    const status = pod && statusOf(pod, container);
    if (!pod || !hasRun(status)) return [];
    const isReplaced = cause.state === 'left' && cause.template !== template?.hash;
    return status.terminated || status.lastTerminated || isReplaced ? [{ pod, container }] : [];
  });
}

/** At a Job's deadline Kubernetes deletes its running pods, and their logs with them. */
function containerNearDeadline(job: Job, view: View, clock: Clock): LogTarget | undefined {
  const { suspend, activeDeadlineSeconds = 0 } = job.spec;
  const pods = suspend || holds(job, 'Complete') ? [] : view.ownedBy(PODS, job).filter((pod) => !isFinished(pod));
  const startedAt = timeOf(job.status.startTime ?? job.created);
  if (!pods.length || !clock.hasLasted(startedAt, activeDeadlineSeconds * 1000 - LOGS_BEFORE_DEADLINE))
    return undefined;
  return pods
    .toSorted(newestFirst)
    .flatMap((pod) =>
      pod.spec.containers
        .filter(({ name, role }) => role !== 'sidecar' && statusOf(pod, name)?.runningSince)
        .map(({ name }) => ({ pod, container: name })),
    )[0];
}

/** Gives each failure its log, or the reason why it has none. */
export async function addLogs(failures: readonly Diagnosis[], lines: number, reader: EvidenceReader): Promise<void> {
  const wanted = failures.flatMap((failure) => {
    const { finding } = failure;
    const target = finding.cause === 'version' || finding.log ? undefined : targetOf(failure, reader.journal);
    if (typeof target === 'string') finding.no_log = target;
    return typeof target === 'object' ? [{ finding, target }] : [];
  });
  await Promise.all(
    wanted.map(async ({ finding, target }, index) => {
      const log = index < MOST_LOGS ? await logOf(target, lines, reader) : `Only ${MOST_LOGS} logs are read.`;
      if (typeof log === 'string') finding.no_log = log;
      else finding.log = log;
      if (log === emptyLog(target) && finding.next_step === CODES['container-crashing'].nextStep)
        finding.next_step =
          'Its log is empty. Look for the reason in its exit code, its command and the settings that changed.';
    }),
  );
}

/** The container whose log explains a failure, or why there is none. Undefined if the failure is not a container's. */
function targetOf({ issue, finding: { code, object } }: Diagnosis, { logs }: Journal): SavedLog | string | undefined {
  const { pods: [pod] = [], container } = issue;
  if (pod && container) {
    if (!hasRun(statusOf(pod, container))) return `Container ${container} never started.`;
    return { pod, container, reads: logs.get(keyOf({ pod, container }))?.reads ?? [] };
  }
  const ofJob = object?.kind === 'Job' && logs.get(keyOfJob(object));
  if (ofJob) return ofJob;
  if (pod && !pod.status.containers.some(hasRun)) return 'The pod never started.';
  return !pod && code === 'job-failed' ? 'Its pods are gone, or never started.' : undefined;
}

/** The log as it is now, or else as it was saved, or else the reason why there is none. */
async function logOf(
  target: SavedLog,
  lines: number,
  { source, view, journal, until }: EvidenceReader,
): Promise<ContainerLog | string> {
  const { pod, container, reads: saved } = target;
  // The snapshot drops a pod that was replaced, but the cluster keeps it and its log.
  const latest = view.named(PODS, pod.namespace, pod.name) ?? (isReplacedPod(pod) ? pod : undefined);
  const status = latest?.uid === pod.uid ? statusOf(latest, container) : undefined;
  // The container may have restarted since it was seen, so its other run is tried too.
  const runs = status ? [failedInPreviousRun(status), !failedInPreviousRun(status)] : [];
  let isEmpty = false;
  for (const read of [...runs.map((previous) => readOf(target, previous, lines)), ...saved]) {
    const tail = saved.includes(read)
      ? (journal.answers.get(keyOfRead(read))?.value as string[] | undefined)
      : await source.read(read, until);
    if (tail?.length) return { pod: pod.name, container, previous: read.previous, lines: tail.slice(-lines) };
    isEmpty ||= tail !== undefined;
  }
  if (isEmpty) return emptyLog(target);
  if (!status || latest?.deleted || journal.kept.has(pod.uid))
    return `Pod ${pod.name} was gone before its log could be read.`;
  if (source.isStill) return 'The replayed file holds no logs.';
  return 'This account is not allowed to get pods/log, or the node did not answer.';
}

function emptyLog({ container }: LogTarget): string {
  return `The log of container ${container} is empty.`;
}

function readOf({ pod, container }: LogTarget, previous: boolean, lines: number): LogRead {
  return { type: 'log', namespace: pod.namespace, pod: pod.name, container, previous, lines };
}

function keyOf({ pod, container }: LogTarget): string {
  return `${pod.uid} ${container}`;
}

/** A Job's log is found by the Job's name, because its finding names no pod once the pods are gone. */
function keyOfJob({ namespace, name }: { namespace: string; name: string }): string {
  return `Job ${namespace}/${name}`;
}
