/** Workloads that are not part of the deploy, and what the run still says of them. */

import { CODES } from '../../model/codes.js';
import { SERVICES } from '../../model/network.js';
import type { KubeObject } from '../../model/objects.js';
import { PODS } from '../../model/pods.js';
import type { CheckContext, CheckFor, CheckIssue } from '../checks/check.js';
import { hookEventsOf, releaseLabelOf } from '../integrations/helm/resources.js';
import { writersOf } from '../integrations/helm/writers.js';
import { blocks, type Issue, isNormalStep, isUsual } from '../issue.js';
import type { Journal } from '../journal.js';
import { assess } from '../status/assess.js';
import type { RevisionContext } from '../status/kinds/kind.js';
import { versionFreeMatches } from '../versions/matchers.js';
import { keyOfWorkload, RUNS, refOf, type Workload, workloadsIn } from '../workloads.js';
import { isInRelease } from './applied.js';
import { glanceAt, looksHealthy, settingsAmong } from './changes.js';
import type { WorkloadChange } from './command.js';
import { releaseOf } from './narrowing.js';
import { ownerOf } from './objects.js';
import { type Evidence, receiptReason } from './ties.js';

type BystanderContext = RevisionContext & { journal: Journal };

/**
 * A bystander is a workload that someone else changed while the command ran. Where the command's receipts name all that
 * it applied, any other change by kubectl or Helm must be one.
 */
export function isBystander(
  workload: Workload,
  { how }: WorkloadChange,
  evidence: Evidence,
  context: BystanderContext,
): boolean {
  const { kind, object } = workload;
  const isGone = !context.view.named(kind.resource, object.namespace, object.name);
  const hasReceipt = receiptReason(workload, evidence) || (isGone && isNamedByReceipt(kind.name, object, evidence));
  if (hasReceipt) return false;
  if (hookEventsOf(object).length) return !isOwnHook(workload, evidence, context);
  const mayBeOurKubectl = evidence.receipts?.mayHideKubectl;
  if (kind.resource === PODS) return !mayBeOurKubectl;
  // Deleted pods leave no trace of who deleted them.
  if (how === 'pods') return false;
  if (isGone) return !object.owned && (!mayBeOurKubectl || releaseOf(workload) !== undefined);
  const writers = writersOf(workload, context);
  const recent = writers.filter(({ at }) => at >= evidence.window.notBefore);
  // A write that only removes a field, or that goes to the scale subresource, leaves no time behind.
  const suspects = recent.length ? recent : writers.filter(({ ownsTemplate }) => ownsTemplate).slice(0, 1);
  const isTheirs = (manager: string) => manager === 'helm' || (manager.startsWith('kubectl') && !mayBeOurKubectl);
  return suspects.length > 0 && suspects.every(({ manager }) => isTheirs(manager));
}

/** Helm marks a hook with no release, so only its labels and its outcome can tell whose it is. */
function isOwnHook(
  hook: Workload,
  { changes, before, receipts }: Evidence,
  { view, journal }: BystanderContext,
): boolean {
  const { releases } = changes.applied;
  const label = releaseLabelOf(hook.object);
  if (releases.some(({ name }) => name === label)) return true;
  const isOfAnother = label !== undefined && [...before.workloads.values()].some((each) => releaseOf(each) === label);
  if (!releases.length || isOfAnother || releaseOf(hook)) return false;
  // Helm ends well only once its Jobs and pods have.
  const hasHelmSucceeded = journal.command?.end?.exitCode === 0 && !receipts?.errors;
  return !(hasHelmSucceeded && RUNS.includes(hook.kind.name) && glanceAt(hook, view, journal).issues.length > 0);
}

function isNamedByReceipt(kind: string, { name }: KubeObject, { receipts }: Evidence): boolean {
  return receipts?.objects.some((each) => each.name === name && each.kind === kind.toLowerCase()) ?? false;
}

/** Takes what others did meanwhile out of the evidence. `bystanders` are the keys of their workloads. */
export function withOwnChanges(evidence: Evidence, bystanders: ReadonlySet<string>): Evidence {
  const { before, changes, receipts } = evidence;
  if (!receipts?.isComplete) return evidence;
  const { releases, isAllKnown } = changes.applied;
  const isOwn = (kind: string, object: KubeObject) =>
    isNamedByReceipt(kind, object, evidence) ||
    isInRelease(object, releases) ||
    receipts.uninstalled.includes(releaseOf({ object }) ?? '') ||
    ownerOf(object, evidence.objects) !== undefined ||
    (receipts.mayHideKubectl && !releaseOf({ object })) ||
    // Of a Secret only the name is known.
    (kind === 'Secret' && releases.length > 0);
  const others = changes.others.filter(({ kind, object }) => isOwn(kind, object));
  const services = new Map(before.services);
  for (const each of changes.others)
    if (each.kind === SERVICES.kind && !others.includes(each))
      services.delete(`${each.object.namespace}/${each.object.name}`);
  const ownAmong = (all: Map<string, WorkloadChange>) => new Map([...all].filter(([key]) => !bystanders.has(key)));
  return {
    ...evidence,
    before: { ...before, services },
    changes: {
      ...changes,
      workloads: ownAmong(changes.workloads),
      gone: ownAmong(changes.gone),
      deleted: changes.deleted.filter(({ ref, object }) => !isAllKnown || isOwn(ref.kind, object)),
      others,
      settings: settingsAmong(others, before),
    },
  };
}

/** Waits a little for someone else's rollout, so that it can warn if that fails. */
export const bystandersCheck: CheckFor = ({ wrapsCommand, grace, dryRun }) => {
  if (!wrapsCommand) return undefined;
  return {
    runs: 'always',
    ignorableAs: 'others-broken',
    issues(context) {
      const { deploy, isSettled, clock, times } = context;
      if (!deploy.bystanders.size || !isSettled) return [];
      const mayWait = !dryRun && !times.isOverdue && !clock.hasLasted(settledAt(context), grace);
      return deploy.leftOut.flatMap((workload): CheckIssue[] => {
        const holdUps = deploy.bystanders.has(keyOfWorkload(workload)) ? holdUpsOf(workload, context) : [];
        const fault = holdUps.find((each) => !isUsual(each));
        if (holdUps.length && !fault && mayWait) {
          const message =
            'Someone else changed it while the deploy command ran. Waiting briefly to see whether it becomes Ready.';
          return [{ code: 'rollout-incomplete', object: refOf(workload), message }];
        }
        const cause = fault ?? holdUps.find((each) => !isNormalStep(each));
        if (!cause) return [];
        return [
          {
            ...warningOn(workload, cause, 'Someone else changed it while the deploy command ran.'),
            ends: cause.ends && 'grace',
            // A probe that still fails may only be slow.
            blocksIfStrict: cause === fault,
            nextStep: `Tell its owner. To let it fail this run, name it in required-workloads, or set strict.`,
          },
        ];
      });
    },
  };
};

/** When the last of the deploy's own workloads was done. */
function settledAt({ assessments, journal, times, deploy }: CheckContext): number {
  const doneAt = assessments.map(({ object }) => {
    const { phase, seconds = 0 } = journal.workloads.get(object.uid)?.timeline.at(-1) ?? {};
    return phase === 'done' ? (times.launchedAt ?? times.startedAt) + seconds * 1000 : times.now;
  });
  return Math.max(deploy.window.appliedUntil ?? 0, ...doneAt);
}

/** A workload that the command left alone, and that is failing now. */
export const othersBrokenCheck: CheckFor = (criteria) => {
  if (!criteria.wrapsCommand) return undefined;
  return {
    runs: 'if-strict',
    issues(context) {
      const { view, journal, deploy, assessments, isSettled, verdict } = context;
      if (!isSettled && !verdict) return [];
      const judged = new Set(assessments.map(({ object }) => object.uid));
      // Such a command may have applied more than it shows, and this may be left from its last try.
      const mayBeOfDeploy = deploy.stage === 'unchanged' && deploy.receipts?.isComplete === false;
      return workloadsIn(view, criteria).flatMap((workload): CheckIssue[] => {
        const key = keyOfWorkload(workload);
        const before = deploy.before?.workloads.get(key);
        // One with another template is part of someone else's deploy.
        const isLeftAlone = before?.isInScope && before.template?.hash === workload.template?.hash;
        if (!isLeftAlone || judged.has(workload.object.uid) || deploy.bystanders.has(key)) return [];
        if (!(before.wasHealthy || mayBeOfDeploy) || RUNS.includes(workload.kind.name)) return [];
        if (looksHealthy(glanceAt(workload, view, journal))) return [];
        // Pods that an autoscaler has just added are often not Ready, or have no node yet.
        const cause = holdUpsOf(workload, context).find(
          (each) =>
            !isNormalStep(each) &&
            (!CODES[each.code].scaling || each.pods?.some(({ uid }) => before.pods.some((pod) => pod.uid === uid))),
        );
        const lead = before.wasHealthy
          ? 'It was healthy before the deploy command, which did not change it.'
          : 'The output of the deploy command does not name it, but may be incomplete.';
        return cause ? [warningOn(workload, cause, lead)] : [];
      });
    },
  };
};

/** What would keep a workload from passing if it were judged for its health. */
function holdUpsOf({ kind, object, template, target, source }: Workload, context: CheckContext): Issue[] {
  const workload = { kind, object, template, target, source };
  const matches = versionFreeMatches(workload, object.name);
  const tie = { reason: 'it is a neighbour', basis: 'none' } as const;
  const { issues, lookups, changesAt } = assess({ ...workload, ...tie, matches, required: false }, context);
  for (const read of lookups.reads) context.lookups.answerTo(read);
  context.clock.hasLasted(context.times.now, changesAt - context.times.now);
  return issues.filter((each) => blocks(each) && each.code !== 'zero-replicas');
}

function warningOn(workload: Workload, { pods, container, message }: Issue, lead: string): CheckIssue {
  const object = refOf(workload);
  return {
    code: 'others-broken',
    severity: 'warning',
    ends: 'grace',
    object,
    pods,
    container,
    message: `${lead} ${message}`,
  };
}
