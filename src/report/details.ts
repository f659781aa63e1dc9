/** The part of the report that keeps Kubernify's shape, and the phrases that scripts match in it. */

import { blocks, type Issue } from '../judge/issue.js';
import type { Judgement } from '../judge/judge.js';
import type { Assessment } from '../judge/status/assessment.js';
import { type Component, isMissing } from '../judge/status/components.js';
import type { VersionCheck } from '../judge/versions/versions.js';
import { CODES } from '../model/codes.js';
import { formatVersion, lastSegment } from '../model/image.js';
import type { ComponentDetails, Report, Stability } from '../types.js';

export function compatiblePart(judgement: Judgement | undefined): Pick<Report, 'summary' | 'details'> {
  const { components = [], assessments = [] } = judgement ?? {};
  const { missingWorkloads = [] } = judgement?.deploy ?? {};
  const entries = components.map((component) => [component.name, detailsOf(component)] as const);
  const withStatus = (status: string) => entries.filter(([, each]) => each.status === status).length;
  const missing = components.filter(isMissing);
  const details: Report['details'] = Object.fromEntries(entries);
  if (missing.length)
    details._missing_components = missing.map(({ name }) => `Component '${name}' not found in cluster`);
  if (missingWorkloads.length)
    details._missing_workloads = missingWorkloads.map(({ text }) => `Required workload '${text}' not found`);
  return {
    summary: {
      total_components: components.length,
      passing_components: withStatus('PASS'),
      failed_components: withStatus('FAIL'),
      missing_components: missing.length,
      missing_workloads: missingWorkloads.length,
      version_mismatched_components:
        missing.length + entries.filter(([, each]) => each.workloads.some((workload) => workload.version_error)).length,
      unstable_workloads: assessments.filter((each) => each.issues.some(isInstability)).length,
      skipped_containers: assessments.reduce(
        (sum, { matches }) => sum + matches.filter((match) => match.skipped).length,
        0,
      ),
    },
    details,
  };
}

function isInstability(issue: Issue): boolean {
  return blocks(issue) && !CODES[issue.code].versionError;
}

function detailsOf({ name, expected, workloads, skipped, whyAbsent }: Component): ComponentDetails {
  if (whyAbsent) return { status: 'SKIPPED', expected, errors: [], workloads: [] };
  if (!workloads.length) return { status: 'FAIL', expected, errors: [`Component '${name}' not found`], workloads: [] };
  const troubled = workloads
    .filter((each) => each.phase !== 'done')
    .flatMap((assessment) => {
      const checks = assessment.versions.filter((each) => each.match.component === name);
      const check = checks.find((each) => versionError(each, assessment)) ?? (checks[0] as VersionCheck);
      const [version_error, stability] = [versionError(check, assessment), stabilityOf(assessment)];
      if (!version_error && !stability.errors.length) return [];
      return [
        {
          name: assessment.object.name,
          type: assessment.kind.name,
          container: imageName(check),
          version_error,
          stability,
        },
      ];
    });
  return {
    status: troubled.length ? 'FAIL' : skipped ? 'SKIPPED' : 'PASS',
    expected,
    errors: troubled.flatMap((each) =>
      [each.version_error ?? [], each.stability.errors].flat().map((error) => `${each.name}: ${error}`),
    ),
    workloads: troubled,
  };
}

/** Kubernify's `container` is the name that the image goes by, and not the container's own. */
function imageName({ match: { component, image, container } }: VersionCheck): string {
  if (!image) return container;
  return `/${image.path.join('/')}/`.includes(`/${component}/`) ? component : lastSegment(image);
}

function versionError({ match, found, issues }: VersionCheck, assessment: Assessment): string | null {
  if (assessment.issues.some((each) => each.code === 'zero-replicas' && blocks(each))) {
    return `Workload has 0 running pods (version from pod spec: ${formatVersion(match.image ?? {})})`;
  }
  return found
    ? `Version mismatch: expected ${formatVersion(match.expected)}, found ${found}`
    : (issues.find(blocks)?.message ?? null);
}

function stabilityOf({ kind, state, issues }: Assessment): Stability {
  const errors = issues.filter(isInstability);
  return {
    converged: state.observed,
    revision_consistent:
      !state.old.length && !state.oldTerminating.length && !errors.some((each) => each.code === 'mixed-digests'),
    pods_healthy: !errors.some((each) => each.pods?.length && each.code !== 'pods-held-back'),
    scheduling_complete: kind.name !== 'DaemonSet' || !errors.some((each) => each.code === 'rollout-incomplete'),
    job_complete: !errors.some((each) => each.code.startsWith('job-')),
    errors: errors.map((each) => each.message),
  };
}
