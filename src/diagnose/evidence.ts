/** Events, logs and nodes: what is read only to explain. */

import type { Source } from '../cluster/source.js';
import { keyOfJobLog } from '../judge/checks/job-deadlines.js';
import type { Journal } from '../judge/journal.js';
import { isReplacedPod } from '../judge/status/pods/deaths.js';
import { CODES } from '../model/codes.js';
import { finding } from '../model/errors.js';
import { conditionOf, explained, holds, type Pod } from '../model/objects.js';
import { failedInPreviousRun, hasRun, PODS, statusOf } from '../model/pods.js';
import { keyOfRead, type LogRead, MOST_LOGS } from '../model/reads.js';
import type { View } from '../model/snapshot.js';
import { NODES, warningsAbout } from '../model/surroundings.js';
import { some, unique } from '../text/words.js';
import type { ContainerLog, Finding, WarningEvent } from '../types.js';
import type { Diagnosis } from './findings.js';

const MOST_EVENTS = 10;
const MOST_NODES = 10;

export interface Reader {
  source: Source;
  view: View;
  journal: Journal;
  until: number;
}

interface LogSource {
  namespace: string;
  pod: string;
  uid?: string;
  container: string;
  /** The snapshot drops a pod that was replaced, but the cluster keeps it and its log. */
  replaced?: Pod;
  /** What the journal asked for while the pod was there. */
  earlier: readonly LogRead[];
}

export async function addEvidence(diagnoses: readonly Diagnosis[], logLines: number, reader: Reader): Promise<void> {
  const failures = diagnoses.filter((each) => each.finding.severity === 'error' || each.issue.isPast);
  for (const each of failures) {
    const events = eventsOf(each, reader.view);
    if (events.length) each.finding.events = events;
  }
  if (!logLines) return;
  const sources = failures.flatMap((each) => {
    const from = each.finding.cause === 'version' || each.finding.log ? undefined : logSourceOf(each, reader.journal);
    if (typeof from === 'string') each.finding.no_log = from;
    return typeof from === 'object' ? [{ finding: each.finding, from }] : [];
  });
  await Promise.all(
    sources.map(async ({ finding, from }, index) => {
      const log = index < MOST_LOGS ? await logOf(from, logLines, reader) : `Only ${MOST_LOGS} logs are read.`;
      if (typeof log === 'string') finding.no_log = log;
      else finding.log = log;
    }),
  );
}

/** The container whose log explains a failure, or why there is none. Undefined for a failure that is no container's. */
function logSourceOf(
  { issue, finding: { code, object } }: Diagnosis,
  { logs }: Journal,
): LogSource | string | undefined {
  const { pods: [pod] = [], container } = issue;
  if (pod && container) {
    if (!hasRun(statusOf(pod, container))) return `Container ${container} never started.`;
    return {
      namespace: pod.namespace,
      pod: pod.name,
      uid: pod.uid,
      replaced: isReplacedPod(pod) ? pod : undefined,
      container,
      earlier: logs.get(`${pod.uid} ${container}`) ?? [],
    };
  }
  const [early] = (object?.kind === 'Job' && logs.get(keyOfJobLog(object))) || [];
  if (early) return { ...early, earlier: [early] };
  if (pod && !pod.status.containers.some(hasRun)) return 'The pod never started.';
  return !pod && code === 'job-failed' ? 'Its pods are gone, or never started.' : undefined;
}

function eventsOf({ issue, assessment, isRoot }: Diagnosis, view: View): WarningEvent[] {
  const subjects = unique([
    ...(issue.pods ?? []).slice(0, 3),
    ...(isRoot && assessment ? [assessment.state.revision ?? assessment.object, assessment.object] : []),
  ]);
  const events = new Map<string, WarningEvent>();
  for (const each of [issue.events ?? [], ...subjects.map((subject) => warningsAbout(subject, view))]) {
    for (const { about, reason, message, count } of each) {
      // Pods with one fault differ only in their names and addresses.
      const key = `${reason} ${message.replace(/\S*-\w{5}\b\S*|[\da-f]{12,}|\d+(\.\d+){3}/g, '')}`;
      const known = events.get(key);
      if (known) known.count += count;
      else events.set(key, { object: about, reason, message, count });
    }
  }
  return [...events.values()].slice(0, MOST_EVENTS);
}

/** The log, or why there is none. */
async function logOf(
  { namespace, pod, uid, container, replaced, earlier }: LogSource,
  lines: number,
  { source, view, journal, until }: Reader,
): Promise<ContainerLog | string> {
  const latest = view.named(PODS, namespace, pod) ?? replaced;
  const status = latest && latest.uid === (uid ?? latest.uid) ? statusOf(latest, container) : undefined;
  const failed = status && failedInPreviousRun(status);
  let isEmpty = false;
  // The runtime keeps few dead containers, and this one may have restarted since it was seen.
  for (const previous of failed === undefined ? [] : [failed, !failed]) {
    const tail = await source.read({ type: 'log', namespace, pod, container, previous, lines }, until);
    if (tail?.length) return { pod, container, previous, lines: tail };
    isEmpty ||= tail !== undefined;
  }
  for (const read of earlier) {
    const tail = journal.answers.get(keyOfRead(read))?.value as string[] | undefined;
    if (tail?.length) return { pod, container, previous: read.previous, lines: tail.slice(-lines) };
    isEmpty ||= tail !== undefined;
  }
  if (isEmpty) return `The log of container ${container} is empty.`;
  if (!status || latest?.deleted || journal.kept.has(latest?.uid ?? ''))
    return `Pod ${pod} was gone before its log could be read.`;
  if (source.isStill) return 'The replayed file holds no logs.';
  return 'This account is not allowed to get pods/log, or the node did not answer.';
}

export async function deadNodes(diagnoses: readonly Diagnosis[], { source, until }: Reader): Promise<Finding[]> {
  const suspects = diagnoses.filter(({ issue }) => CODES[issue.code].nodeSymptom);
  const names = unique(
    suspects.flatMap(({ issue }) => (issue.pods ?? []).flatMap((pod) => pod.spec.nodeName ?? [])),
  ).slice(0, MOST_NODES);
  const nodes = await Promise.all(names.map((name) => source.read({ type: 'list', resource: NODES, name }, until)));
  const dead = nodes.flatMap((each) => each ?? []).filter((node) => !holds(node, 'Ready'));
  return suspects.flatMap(({ issue, finding: { object, components, commands } }) =>
    dead.flatMap((node) => {
      const pods = (issue.pods ?? []).filter((pod) => pod.spec.nodeName === node.name).map((pod) => pod.name);
      const message = `Node ${node.name} is not Ready${explained(conditionOf(node, 'Ready'))}, and holds up ${some(pods)}.`;
      return pods.length
        ? [
            finding('node-not-ready', message, {
              object,
              components,
              commands,
              pods: pods.slice(0, 20),
              pod_count: pods.length,
            }),
          ]
        : [];
    }),
  );
}
