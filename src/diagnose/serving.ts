import type { Journal } from '../judge/journal.js';
import type { Judgement } from '../judge/judge.js';
import type { Assessment } from '../judge/status/assess.js';
import { titleOf } from '../judge/workloads.js';
import type { Diagnosis } from './findings.js';
import { describeServing, servingPods, unservedSeconds } from './serving-words.js';

/** Has each failure say whether users are served. One of the run as a whole speaks for all the judged workloads. */
export function addServing(diagnoses: readonly Diagnosis[], { assessments, times }: Judgement, journal: Journal): void {
  const of = (workload: Assessment) =>
    describeServing(workload, journal.workloads.get(workload.object.uid)?.outage, times.now);
  const ofAll = () => {
    const servers = assessments.filter(servingPods);
    const down = servers.filter((each) => !servingPods(each)?.total);
    if (servers.length > 1 && !down.length) return `all ${servers.length} workloads have Ready pods`;
    const [first, ...others] = down.length ? down : servers;
    return first && `${titleOf(first)}: ${of(first)}${others.length ? `, and ${others.length} more have none` : ''}`;
  };
  for (const { finding, assessment } of diagnoses) {
    if (finding.severity !== 'error' || finding.object?.kind === 'Job') continue;
    const serving = assessment ? of(assessment) : ofAll();
    if (serving) finding.serving = serving;
  }
}

/** By workload uid, the seconds for which this run saw it with no Ready pod. */
export function unservedIn({ times }: Judgement, { workloads }: Journal): Map<string, number | undefined> {
  return new Map([...workloads].map(([uid, { outage }]) => [uid, unservedSeconds(outage, times.now)]));
}
