/**
 * Helm's hooks and tests. Helm does not mark them with their release, so labels, images and times must show whose they
 * are.
 */

import { parseImage } from '../../../model/image.js';
import { newestFirst, timeOf } from '../../../model/objects.js';
import type { CheckContext } from '../../checks/check.js';
import type { Criteria } from '../../criteria.js';
import { releaseOf } from '../../deploy/narrowing.js';
import { blocks, type Issue } from '../../issue.js';
import { job } from '../../status/kinds/job.js';
import type { Kind } from '../../status/kinds/kind.js';
import { barePod } from '../../status/kinds/pod.js';
import { healthIssues, mergeAlike } from '../../status/pods/health.js';
import { HOOK_AFTER_RECORD } from '../../timing.js';
import type { Match } from '../../versions/match.js';
import { matcherFor } from '../../versions/matchers.js';
import { templateFits } from '../../versions/versions.js';
import { refOf, type Workload, workloadsIn } from '../../workloads.js';
import type { Release } from './releases.js';
import { endOf, hasSucceeded, hookEventsOf, isPending, isTest } from './resources.js';

/** The kinds of hook that Helm waits for. */
const HOOK_KINDS: readonly Kind[] = [job, barePod];

export interface Hook extends Workload {
  hasFailed: boolean;
  /** What holds it up, or how it failed. */
  issues: Issue[];
  /** Whether the hook runs the expected version. Undefined if no input gives a version for its images. */
  isExpected: boolean | undefined;
}

/**
 * The hooks that have not succeeded, the latest first. A hook that is judged as a workload is left out. `counts` may
 * take other Jobs for hooks.
 */
export function openHooks(
  context: CheckContext,
  counts = ({ object }: Workload) => hookEventsOf(object).length > 0,
): Hook[] {
  const { view, lookups, times, assessments, criteria } = context;
  const judged = new Set(assessments.map(({ object }) => object.uid));
  return HOOK_KINDS.flatMap((kind) =>
    view.all(kind.resource).flatMap((object): Hook[] => {
      const hook = { kind, object, template: object.template };
      if (!counts(hook) || object.owner || judged.has(object.uid)) return [];
      const state = kind.inspect(object, { view, lookups, startedAt: times.startedAt, runsExpected: () => true });
      if (!state.issues.length || (object.deleted && !state.isOver)) return [];
      const ofPods = healthIssues(state, criteria, { ...context, isOverdue: times.isOverdue ?? false });
      const issues = [...mergeAlike(ofPods), ...state.issues].filter(blocks);
      const hasFailed = issues.some(({ code }) => code === 'job-failed' || code === 'pod-failed');
      return [{ ...hook, issues, hasFailed, isExpected: runsExpected(hook, context) }];
    }),
  ).sort((a, b) => newestFirst(a.object, b.object));
}

function runsExpected(hook: Workload, { assessments, criteria }: CheckContext): boolean | undefined {
  const written = writtenAs(hook, criteria)?.images;
  if (written) return hook.template?.containers.every(({ image }) => written.includes(image));
  const images = hook.template?.containers.map(({ image }) => parseImage(image)) ?? [];
  const likeWorkloads = assessments
    .flatMap(({ matches }) => matches)
    .flatMap((match) =>
      images.filter(({ path }) => path.join() === match.image?.path.join()).map((image) => ({ ...match, image })),
    );
  const matches = [...matcherFor(criteria)(hook), ...likeWorkloads].filter(
    (each) => !each.isVersionFree && !each.skipped,
  );
  // Migrations are often a variant of the same build, such as v2-migrate.
  const isVariant = ({ image, expected }: Match) => `-${image?.tag}-`.includes(`-${expected.tag}-`);
  return matches.length ? matches.every((each) => templateFits(each) || isVariant(each)) : undefined;
}

export function belongsTo(release: Release, hook: Hook, { view, criteria }: CheckContext): boolean {
  const { namespace, labels } = hook.object;
  if (namespace !== release.namespace && !release.workloads.some(({ object }) => object.namespace === namespace))
    return false;
  const named = [labels?.['app.kubernetes.io/instance'], labels?.release].filter((each) => each !== undefined);
  if (named.some((each) => each === release.name) || writtenAs(hook, criteria)) return true;
  // Rendered files also list common images, such as the busybox of many charts' tests, so their images prove nothing.
  const runsListedImage = hook.isExpected === true && criteria.expected.type !== 'rendered';
  if (!runsListedImage && !wasMadeDuring(release, hook)) return false;
  return !workloadsIn(view, { kinds: criteria.kinds }).some((each) => named.some((name) => name === releaseOf(each)));
}

/**
 * Whether the hook was created during the latest revision, or during the one before it, which may have been rolled
 * back.
 */
function wasMadeDuring({ records }: Release, { object }: Hook): boolean {
  const madeAt = timeOf(object.created);
  const record = records.slice(0, 2).find(({ created }) => timeOf(created) <= madeAt);
  // A revision succeeds only after its hooks have, so an unfinished hook from its time belongs to another release.
  if (record && hasSucceeded(record) && !isTest(object)) return false;
  return record !== undefined && (isPending(record) || madeAt <= endOf(record) + HOOK_AFTER_RECORD);
}

function writtenAs({ kind, object }: Workload, { expected }: Criteria) {
  const hooks = expected.type === 'rendered' ? expected.hooks : undefined;
  return hooks?.find(
    (each) => each.kind === kind.name && each.name === object.name && each.namespace === object.namespace,
  );
}

/** For example "Helm test" or "pre-upgrade hook". */
export function roleOf({ object }: Hook): string {
  if (!hookEventsOf(object).length) return 'Job';
  return isTest(object) ? 'Helm test' : `${hookEventsOf(object).join(', ')} hook`;
}

/** `isOfDeploy` is false if the hook is known to be left from an earlier deploy. */
export function hookIssues(hook: Hook, release: Release, isOfDeploy: boolean, criteria: Criteria): Issue[] {
  const role = `It is a ${roleOf(hook)}${release.name ? ` of release ${release.name}` : ''}.`;
  const again = isTest(hook.object) ? 'run the test again' : 'deploy again';
  return hook.issues.map((issue) => ({
    ...issue,
    object: refOf(hook),
    file: writtenAs(hook, criteria)?.file,
    message: `${issue.message} ${role}`,
    // The next revision or test replaces the hook, so even a failed one gets the grace period.
    ends: issue.ends && 'grace',
    failsDeploy: isOfDeploy,
    awaits: !hook.hasFailed && !isTest(hook.object),
    ...(hook.hasFailed && { nextStep: `Find the reason in its log or its events, fix that, and ${again}.` }),
  }));
}
