/** Events, logs and nodes: what is read only to explain. */

import { CODES } from '../model/codes.js';
import { finding } from '../model/errors.js';
import { conditionOf, explained, holds } from '../model/objects.js';
import type { View } from '../model/snapshot.js';
import { NODES, warningsAbout } from '../model/surroundings.js';
import { some, unique } from '../text/words.js';
import type { Finding, WarningEvent } from '../types.js';
import type { Diagnosis } from './findings.js';
import { addLogs, type EvidenceReader } from './logs.js';

const MOST_EVENTS = 10;
const MOST_NODES = 10;

export async function addEvidence(
  diagnoses: readonly Diagnosis[],
  logLines: number,
  reader: EvidenceReader,
): Promise<void> {
  const failures = diagnoses.filter((each) => each.finding.severity === 'error' || each.issue.isPast);
  for (const each of failures) {
    const events = eventsOf(each, reader.view);
    if (events.length) each.finding.events = events;
  }
  if (logLines) await addLogs(failures, logLines, reader);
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

export async function deadNodes(
  diagnoses: readonly Diagnosis[],
  { source, until }: EvidenceReader,
): Promise<Finding[]> {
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
