import type { Criteria } from '../judge/criteria.js';
import type { Judgement } from '../judge/judge.js';
import type { Assessment } from '../judge/status/assessment.js';
import { ANY_VERSION, formatVersion } from '../model/image.js';
import { isReady } from '../model/pods.js';
import type { Finding, Report, Status, WorkloadReport } from '../types.js';
import { compatiblePart } from './details.js';

export interface Material {
  status: Status;
  context: string;
  namespaces: readonly string[];
  seconds: number;
  findings: Finding[];
  judgement?: Judgement;
  /** By workload uid, the seconds with no Ready pod. */
  unserved?: ReadonlyMap<string, number | undefined>;
  criteria?: Criteria;
  timelineOf(assessment: Assessment): WorkloadReport['timeline'];
}

export function buildReport({
  status,
  context,
  namespaces,
  seconds,
  findings,
  judgement,
  criteria,
  timelineOf,
  unserved,
}: Material): Report {
  const held = status === 'PASS' && criteria ? [...criteria.http, ...criteria.waitFor].map(({ line }) => line) : [];
  return {
    schema_version: 1,
    timestamp: new Date().toISOString().replace('Z', '+00:00'),
    context,
    namespace: namespaces.join(','),
    status,
    duration_seconds: seconds,
    ...(criteria && criteria.expected.type !== 'manifest' && { without_manifest: true }),
    ...(judgement?.changed && { changed: judgement.changed }),
    ...(held.length > 0 && { held }),
    ...compatiblePart(judgement),
    findings,
    workloads:
      judgement?.assessments.map((each) => workloadReport(each, timelineOf(each), unserved?.get(each.object.uid))) ??
      [],
    ...(judgement?.objects.length && { objects: judgement.objects }),
    advisories: judgement?.advisories ?? [],
  };
}

function workloadReport(
  { kind, object, versions, ready, state, phase, basis }: Assessment,
  timeline: WorkloadReport['timeline'],
  unserved: number | undefined,
): WorkloadReport {
  const oldReady = state.old.filter(isReady).length;
  return {
    name: object.name,
    namespace: object.namespace,
    type: kind.name,
    status: phase === 'done' ? 'PASS' : 'FAIL',
    containers: versions.map(({ match, running, digests }) => ({
      name: match.container,
      component: match.component,
      image: match.reference,
      expected: match.isVersionFree ? ANY_VERSION : formatVersion(match.expected),
      running,
      digests,
      skipped: match.skipped,
    })),
    ready,
    desired: state.desired,
    ...(oldReady && { old_ready: oldReady }),
    converged_seconds: phase === 'done' ? (timeline.at(-1)?.seconds ?? 0) : null,
    timeline,
    ...(basis === 'none' && { unrelated: true }),
    ...(unserved && { unserved_seconds: unserved }),
  };
}
