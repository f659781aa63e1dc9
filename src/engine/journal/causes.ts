import { jobsNearDeadline, keyOfJobLog } from '../../judge/checks/job-deadlines.js';
import { Clock } from '../../judge/clock.js';
import { blocks, type Issue, isNormalStep, isReplacement, keyOfIssue } from '../../judge/issue.js';
import type { Journal, WorkloadHistory } from '../../judge/journal.js';
import type { Judgement } from '../../judge/judge.js';
import type { Assessment } from '../../judge/status/assessment.js';
import { CODES } from '../../model/codes.js';
import { newestFirst } from '../../model/objects.js';
import { hasRun, statusOf } from '../../model/pods.js';
import { type LogRead, MOST_LOGS } from '../../model/reads.js';
import type { Memory } from './changes.js';

const MOST_CAUSES = 10;
const MOST_PODS = 20;

/** Keeps what is wrong with a workload, since the next change may take the pod or the state away. */
export function noteCauses({ causes }: WorkloadHistory, assessment: Assessment): void {
  const { arrival, issues, state } = assessment;
  const template = assessment.template?.hash;
  const present = new Set<string>();
  for (const issue of arrival.mayBeDeploy ? issues.filter(isCause) : []) {
    const key = `${template} ${keyOfIssue(issue)}`;
    const known = causes.get(key);
    const hasRecurred =
      known?.hasRecurred || (known?.state === 'overcome' && known.issue.pods?.[0]?.uid === issue.pods?.[0]?.uid);
    causes.set(key, {
      issue: { ...issue, pods: issue.pods?.slice(0, MOST_PODS) },
      template,
      state: 'present',
      hasRecurred,
    });
    present.add(key);
  }
  for (const [key, cause] of causes) {
    if (cause.state !== 'present' || present.has(key)) continue;
    const [pod] = cause.issue.pods ?? [];
    const stays = cause.template === template && (!pod || state.current.some(({ uid }) => uid === pod.uid));
    cause.state = stays ? 'overcome' : 'left';
  }
  for (const key of [...causes.keys()].slice(0, -MOST_CAUSES)) causes.delete(key);
}

function isCause(issue: Issue): boolean {
  return blocks(issue) && !isNormalStep(issue) && CODES[issue.code].cause !== 'version' && !isReplacement(issue);
}

/** Asks for the log of a container when it first fails, or when its deploy is replaced while it still runs. */
export function noteLogs(
  { logs }: Journal,
  { causes }: WorkloadHistory,
  { template }: Assessment,
  lines: number,
): void {
  for (const cause of causes.values()) {
    const { pods: [pod] = [], container = '' } = cause.issue;
    const status = pod && statusOf(pod, container);
    if (!pod || !hasRun(status) || logs.size >= MOST_LOGS) continue;
    const hasEnded = status.terminated ?? status.lastTerminated;
    if (!hasEnded && (cause.state !== 'left' || cause.template === template?.hash)) continue;
    // It may restart before the request arrives, so both of its runs are asked for.
    const read = { type: 'log', namespace: pod.namespace, pod: pod.name, container, lines } as const;
    logs.set(`${pod.uid} ${container}`, [
      { ...read, previous: true },
      { ...read, previous: false },
    ]);
  }
}

/** Asks for the log of a Job that is about to meet its deadline. */
export function noteJobLogs({ snapshot, journal: { logs } }: Memory, judgement: Judgement, lines: number): void {
  if (!lines) return;
  for (const { job, pods } of jobsNearDeadline(snapshot, judgement.assessments, new Clock(judgement.times.now))) {
    const reads = pods.toSorted(newestFirst).flatMap((pod) =>
      pod.spec.containers
        .filter(({ name, role }) => role !== 'sidecar' && statusOf(pod, name)?.runningSince)
        .map(
          ({ name }): LogRead => ({
            type: 'log',
            namespace: pod.namespace,
            pod: pod.name,
            container: name,
            previous: false,
            lines,
          }),
        ),
    );
    if (reads.length && logs.size < MOST_LOGS) logs.set(keyOfJobLog(job), reads.slice(0, 1));
  }
}
