import { timeOf } from '../../../model/objects.js';
import type { CheckIssue } from '../../checks/check.js';
import { blocks, type Issue, isNormalStep } from '../../issue.js';
import type { Assessment } from '../../status/assessment.js';
import { titleOf } from '../../workloads.js';
import { type Hook, roleOf } from './hooks.js';
import type { Release } from './releases.js';
import { hookEventsOf, RELEASE, type ReleaseRecord } from './resources.js';

/**
 * The fields that all issues about a release share. `helm history` is appended to the next step, so its last sentence
 * must lead to that.
 */
export function aboutRelease({ name = '', namespace, workloads }: Release): Omit<Issue, 'code' | 'message'> {
  return {
    object: { kind: RELEASE, namespace, name },
    components: workloads.flatMap(({ matches }) => matches.map((each) => each.component)),
    command: { program: 'helm', words: ['history', name], namespace },
  };
}

export function pendingIssue(release: Release, { spec, created }: ReleaseRecord): Issue {
  return {
    ...aboutRelease(release),
    code: 'rollout-incomplete',
    awaits: true,
    message: `Revision ${spec.revision} has been ${spec.state} since ${created}.`,
    nextStep:
      'If Helm is still at work, raise timeout. If it was killed, it refuses upgrades until the release is rolled back, or after a first install uninstalled. See its history.',
  };
}

/**
 * If a judged workload or hook is not done, the failure counts against it. It is then listed after that one's own
 * trouble, and progress restarts the grace period.
 */
export function failedIssue(release: Release, record: ReleaseRecord, judged: readonly Assessment[]): CheckIssue {
  const hooks = judged.filter(
    ({ object }) =>
      hookEventsOf(object).length &&
      object.namespace === release.namespace &&
      timeOf(object.created) >= timeOf(record.created),
  );
  const arrived = release.workloads.filter(({ arrival }) => arrival.state === 'arrived');
  const open = [...hooks, ...arrived].filter(({ issues }) => issues.some(blocks));
  const workload = open.find(({ issues }) => issues.some((each) => blocks(each) && !isNormalStep(each))) ?? open[0];
  return {
    ...aboutRelease(release),
    ...(workload && { workload, object: undefined }),
    code: 'release-failed',
    message: `Revision ${record.spec.revision}${workload ? ` of its Helm release ${release.name}` : ''} failed at ${record.spec.lastWritten}.`,
  };
}

/** Something other than Helm has deployed since a revision or a test failed, and may have repaired it. */
export function overtakenIssue(release: Release, record: ReleaseRecord, hook: Hook | undefined): Issue {
  const { revision } = record.spec;
  const failure = hook ? `The ${roleOf(hook)} ${titleOf(hook)} of revision ${revision}` : `Revision ${revision}`;
  return {
    ...aboutRelease(release),
    code: 'release-failed',
    severity: 'warning',
    ends: 'grace',
    message: `${failure} did not succeed, and a workload's template has changed since.`,
    nextStep: 'Upgrade the release, so that Helm knows what runs. Its history says what failed.',
  };
}
