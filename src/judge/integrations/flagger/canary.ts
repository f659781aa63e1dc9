import { CODES } from '../../../model/codes.js';
import { conditionOf, type KubeObject, timeOf } from '../../../model/objects.js';
import { apiType, keeping, type Resource } from '../../../model/resource.js';
import { warningsAbout } from '../../../model/surroundings.js';
import { differences } from '../../../model/template/compare.js';
import { withoutFlaggerChanges } from '../../../model/template/unmet.js';
import { count } from '../../../text/words.js';
import type { CheckContext, CheckFor } from '../../checks/check.js';
import type { Criteria } from '../../criteria.js';
import { blocks, type Issue, isNormalStep } from '../../issue.js';
import { assess } from '../../status/assess.js';
import type { Assessment } from '../../status/assessment.js';
import { DEPLOYMENTS } from '../../status/kinds/deployment.js';
import { REPLICA_SETS } from '../../status/kinds/revisions.js';
import { POLL_OFTEN, toWholeSecond } from '../../timing.js';
import { inTemplate } from '../../versions/matchers.js';
import { templateFits } from '../../versions/versions.js';
import { refOf } from '../../workloads.js';

type Canary = KubeObject<
  { suspend?: boolean },
  {
    phase?: string;
    lastAppliedSpec?: string;
    lastPromotedSpec?: string;
    canaryWeight?: number;
    failedChecks?: number;
  }
>;

const CANARIES: Resource<Canary> = {
  ...apiType('flagger.app/v1beta1', 'Canary', 'canaries'),
  trim: keeping<Canary>(['suspend'], ['phase', 'lastAppliedSpec', 'lastPromotedSpec', 'canaryWeight', 'failedChecks']),
};

/**
 * These two annotations may differ between a primary and its target: Flagger sets the first, and a restart by hand the
 * second.
 */
const [FLAGGER_ID, RESTARTED_AT] = ['annotations[flagger-id]', 'annotations[kubectl.kubernetes.io/restartedAt]'];

const UNDER_WAY = ['Waiting', 'Progressing', 'WaitingPromotion', 'Promoting'];

/** The target is the workload that the user deployed. The primary is Flagger's copy of it, which gets the traffic. */
interface Pair {
  primary: Assessment;
  target: KubeObject;
  criteria: Criteria;
  context: CheckContext;
}

/**
 * A workload that a Canary targets is judged through its primary. If the primary has not changed yet, the Canary says
 * why.
 */
export const flaggerCheck: CheckFor = (criteria) => ({
  runs: 'always',
  issues: (context) =>
    context.assessments.flatMap((primary) => {
      const issues = primary.target ? canaryIssues({ primary, target: primary.target, criteria, context }) : [];
      return issues.map((issue) => ({ ...issue, workload: primary }));
    }),
});

function canaryIssues(pair: Pair): Issue[] {
  const { primary, target, context } = pair;
  const { namespace, owner } = primary.object;
  // If the target has another version than expected, the Canary is about another deploy.
  if (!primary.matches.every((match) => match.skipped || templateFits(inTemplate(match, target.template)))) return [];
  const answer = context.lookups.answerTo({ type: 'list', resource: CANARIES, namespace, every: POLL_OFTEN });
  if (!answer) return [{ code: 'not-observed', message: `Canary ${owner?.name} has not been read yet.` }];
  const canary = answer.value?.find(({ uid }) => uid === owner?.uid);
  const isCopied = isCopyOf(primary, target);
  if (!canary) return isCopied ? [] : withCauses(unread(pair), pair);

  const { phase = 'starting', lastAppliedSpec, lastPromotedSpec } = canary.status;
  const isAboutThis = isAboutTemplate(canary, primary, target, context);
  // If the template is unchanged, the analysis is about a changed ConfigMap or Secret.
  const isOfSettings = lastAppliedSpec === lastPromotedSpec && phaseBeganAt(canary) > context.times.startedAt;
  if (phase === 'Failed' && (isCopied ? isOfSettings : isAboutThis)) return [refused(canary, pair)];
  if (!UNDER_WAY.includes(phase) && (isCopied || isAboutThis)) return [];
  return withCauses(
    { code: 'canary-in-progress', events: warningsAbout(canary, context.view), ...progressOf(canary) },
    pair,
  );
}

function unread({ primary, target }: Pair): Issue {
  return {
    code: 'canary-in-progress',
    message: `Its pod template differs from that of ${primary.kind.name}/${target.name}, so Flagger has not promoted the new version. Canary ${primary.object.owner?.name} could not be read.`,
    nextStep:
      'Check whether the Canary has failed or needs more time. If this account may list canaries.flagger.app, the run says which.',
  };
}

function refused(canary: Canary, pair: Pair): Issue {
  const events = warningsAbout(canary, pair.context.view);
  const why =
    events.find(({ message }) => message.startsWith('Halt')) ??
    events.find(({ message }) => message.startsWith('Rolling back'));
  return {
    code: 'canary-failed',
    ends: 'now',
    failsDeploy: isOfDeploy(phaseBeganAt(canary), assessTarget(pair), pair),
    object: { kind: CANARIES.kind, namespace: canary.namespace, name: canary.name },
    events,
    message: `It failed its analysis, and Flagger kept the previous version.${why ? ` Flagger reports: ${why.message}` : ''}`,
  };
}

function progressOf({ name, spec, status }: Canary): Pick<Issue, 'message' | 'nextStep'> {
  const { phase = 'starting', canaryWeight, failedChecks } = status;
  if (spec.suspend)
    return {
      message: `Canary ${name} is suspended, and promotes nothing.`,
      nextStep: 'Set its spec.suspend to false.',
    };
  if (!UNDER_WAY.includes(phase))
    return { message: `Canary ${name} has yet to start on this template. It is still ${phase} from an earlier one.` };
  const traffic = canaryWeight ? `, with ${canaryWeight}% of the traffic` : '';
  const checks = failedChecks ? `, after ${count(failedChecks, 'failed check')}` : '';
  return { message: `Canary ${name} is ${phase}${traffic}${checks}.` };
}

/**
 * Adds what is wrong with the target's pods. Flagger waits ten minutes for them, and says only that they are not ready.
 */
function withCauses(waiting: Issue, pair: Pair): Issue[] {
  const target = assessTarget(pair);
  const causes = target.issues
    .filter((issue) => issue.pods && blocks(issue) && !isNormalStep(issue) && CODES[issue.code].cause !== 'version')
    .map((issue) => ({
      ...issue,
      object: refOf(target),
      failsDeploy: isOfDeploy(timeOf(issue.pods?.[0]?.created), target, pair),
    }));
  const [cause] = target.state.observed ? causes : [];
  return cause
    ? [{ ...waiting, nextStep: `This follows from the finding ${cause.code}. Fix that first.` }, ...causes]
    : [waiting];
}

/** Assesses the target like any workload. Only its arrival and the troubles of its pods are used. */
function assessTarget({ primary, target, context }: Pair): Assessment {
  const matches = primary.matches.map((match) => inTemplate(match, target.template));
  const assessment = assess({ ...primary, object: target, template: target.template, matches }, context);
  for (const read of assessment.lookups.reads) context.lookups.answerTo(read);
  return assessment;
}

/**
 * Whether a failure belongs to this deploy. The primary cannot show that before it is promoted, so the target and the
 * time must.
 */
function isOfDeploy(failedAt: number, target: Assessment, { criteria, context: { deploy, times } }: Pair): boolean {
  // Until a commit is applied, the target may well have the right images and the last deploy's settings.
  const awaitsCommit = criteria.waitFor.some(({ test }) => test.type === 'revision');
  const { appliedFrom, notBefore } = deploy.window;
  const cutoff = Math.max(notBefore, appliedFrom ?? (awaitsCommit ? toWholeSecond(times.startedAt) : 0));
  return target.arrival.state === 'arrived' && failedAt >= cutoff;
}

/** `status.lastTransitionTime` cannot be used, because Flagger renews it at every interval while a Canary is Failed. */
function phaseBeganAt(canary: Canary): number {
  return timeOf(conditionOf(canary, 'Promoted')?.lastUpdateTime);
}

function isCopyOf({ template, matches }: Assessment, target: KubeObject): boolean {
  const [copy, original] = [template?.fields, target.template?.fields];
  if (!matches.every((match) => inTemplate(match, target.template).reference === match.reference)) return false;
  if (!copy || !original) return true;
  const [a, b] = [withoutFlaggerChanges(copy), withoutFlaggerChanges(original)];
  return differences(a, b).every(({ field }) => field === FLAGGER_ID || (field === RESTARTED_AT && !(field in b)));
}

/**
 * Whether the Canary's phase is about the target's current template. We cannot compute Flagger's hash of a template, so
 * this compares times.
 */
function isAboutTemplate(
  canary: Canary,
  { kind }: Assessment,
  target: KubeObject,
  { view, times: { startedAt } }: CheckContext,
): boolean {
  const changedAt = phaseBeganAt(canary);
  if (kind.resource !== DEPLOYMENTS) return changedAt > startedAt;
  const revision = view.ownedBy(REPLICA_SETS, target).find(({ spec }) => spec.templateHash === target.template?.hash);
  // If a template has come back, its ReplicaSet is reused, and so is older than the change.
  const isReused = revision?.annotations?.['deployment.kubernetes.io/revision-history'] !== undefined;
  return revision !== undefined && changedAt > Math.max(timeOf(revision.created), isReused ? startedAt : 0);
}
