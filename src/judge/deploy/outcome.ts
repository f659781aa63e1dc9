import { CODES } from '../../model/codes.js';
import { CHANGED_SECRETS, CONFIG_MAPS } from '../../model/config-maps.js';
import { hasMovingTag, parseImage } from '../../model/image.js';
import { HTTP_ROUTES, INGRESSES, SERVICES } from '../../model/network.js';
import { isBuiltIn } from '../../model/object-status.js';
import type { Pod } from '../../model/objects.js';
import { isFinished, PODS } from '../../model/pods.js';
import { ALL_NAMESPACES } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import { count, duration, groupBy, some, unique } from '../../text/words.js';
import type { CheckContext, CheckFor, CheckIssue } from '../checks/check.js';
import { type Criteria, isWatched } from '../criteria.js';
import { managerOf } from '../integrations/gitops/tools.js';
import { writersOf } from '../integrations/helm/writers.js';
import { blocks, type Issue, isUsual } from '../issue.js';
import { isIgnored } from '../policy.js';
import type { Assessment } from '../status/assessment.js';
import { isMissing } from '../status/components.js';
import { restartCommand } from '../status/kinds/replicas.js';
import { REPLICA_SETS } from '../status/kinds/revisions.js';
import { AUTOSCALERS } from '../status/scaling.js';
import { CONTROLLER_REACTION } from '../timing.js';
import { hasVersion } from '../versions/matchers.js';
import { deployedObject, keyOfWorkload, refOf, titleOf } from '../workloads.js';
import { isInRelease } from './applied.js';
import { hasChangedWorkload } from './changes.js';
import type { Changes, WorkloadBefore } from './command.js';
import { isWrittenSince } from './objects.js';

/** No verdict comes before it is known what a command changed, and that may be nothing, or too little. */
export const commandCheck: CheckFor = (criteria) => {
  if (!criteria.wrapsCommand) return undefined;
  // Listing Secrets shows in audit logs, so there has to be a way to do without it.
  const secrets = isIgnored(criteria, 'settings-stale') ? [] : [CHANGED_SECRETS];
  return {
    feeds: [CONFIG_MAPS, ...secrets, SERVICES, INGRESSES, HTTP_ROUTES, AUTOSCALERS].map((resource) => ({
      resource,
      need: 'optional',
    })),
    runs: 'always',
    standsAlone: true,
    issues(context) {
      const { command } = context.journal;
      const { changes } = context.deploy;
      if (command?.end?.exitCode) return [];
      if (!command?.end || !changes || changes.stage === 'applying')
        return [{ ...PENDING, topic: 'the deploy command', message: 'The deploy command has not ended.', gist: '' }];
      if (changes.stage !== 'awaiting-operator') return outcomeOf(changes, context);
      context.clock.hasLasted(command.end.at, CONTROLLER_REACTION);
      const message = `The command changed no workload. Waiting ${duration(CONTROLLER_REACTION / 1000)} in case an operator reacts to what it applied.`;
      return [{ ...PENDING, topic: 'an operator', message, nextStep: 'Nothing, unless one should have.' }];
    },
  };
};

const PENDING = { code: 'not-observed', awaits: true, nextStep: 'Let the deploy command finish.' } as const;

/** What a command that ended well may still have got wrong. */
function outcomeOf(changes: Changes, context: CheckContext): CheckIssue[] {
  const { criteria, deploy } = context;
  const { expected, waitFor, http } = criteria;
  const { workloads, gone, deleted } = changes;
  // Controllers write Secrets at any time, so only complete receipts show that such a write was the command's.
  const others = changes.others.filter(({ kind }) => kind !== 'Secret' || deploy.receipts?.isComplete);
  const facts: Facts = {
    changes,
    hasChanged:
      workloads.size + gone.size + deleted.length + others.length > 0 ||
      deploy.objects.members.some(({ object }) => isWrittenSince(object, deploy.window)) ||
      Boolean(deploy.receipts?.objects.some((each) => each.action === 'deleted' && !isBuiltIn(each))),
    hasExpectation: expected.type !== 'health' || waitFor.length > 0 || http.length > 0,
    namesakes: namesakesInContext(changes, context),
  };
  const mistakes = [...commandErrors(facts, context), ...deployedElsewhere(facts, context)];
  return [
    ...(changes.stage === 'final' ? [...removedSince(changes, context), ...undelivered(context, criteria)] : []),
    ...mistakes,
    ...(mistakes.some((each) => blocks(each) && !isIgnored(criteria, each.code)) ? [] : nothingChanged(facts, context)),
  ];
}

interface Facts {
  changes: Changes;
  /** Whether the command changed anything in the watched namespaces. */
  hasChanged: boolean;
  /** An input says what to expect, so a run in which nothing changed still proves something. */
  hasExpectation: boolean;
  namesakes: { title: string; wasWritten: boolean }[];
}

/** Enough to tell a forgotten `-n`. */
const MOST_NAMESAKES = 3;

/** A call with no `-n` goes to the context's namespace, so a workload there may be the one that its receipt means. */
function namesakesInContext({ applied, workloads }: Changes, context: CheckContext): Facts['namesakes'] {
  const { receipts, window } = context.deploy;
  const namespace = receipts?.usesContextNamespace ? receipts.contextNamespace : undefined;
  if (!namespace || isWatched(namespace, context.criteria)) return [];
  return context.assessments
    .filter((each) => applied.workloads.has(keyOfWorkload(each)) && !workloads.has(keyOfWorkload(each)))
    .slice(0, MOST_NAMESAKES)
    .flatMap((workload) => {
      const object = { ...deployedObject(workload), namespace, generation: 0 };
      const [latest] = writersOf({ ...workload, object, target: undefined }, context);
      const mayHaveWritten = applied.workloads.get(keyOfWorkload(workload))?.action !== 'unchanged';
      return latest ? { title: titleOf(workload), wasWritten: mayHaveWritten && latest.at >= window.notBefore } : [];
    });
}

function commandErrors(
  { changes: { applied }, hasChanged, hasExpectation }: Facts,
  { deploy: { receipts } }: CheckContext,
): CheckIssue[] {
  if (!receipts?.errors) return [];
  const didSomething = hasChanged || receipts.objects.some(({ action }) => action === 'created');
  const message = `The deploy command exited with 0, but kubectl or Helm printed ${count(receipts.errors, 'error')}`;
  // Such as `kubectl rollout resume … || true` beside an apply that went through.
  const mayBeHarmless =
    !receipts.hasGraveError &&
    applied.workloads.size + applied.releases.length > 0 &&
    receipts.releases.every(({ revision }) => revision);
  if (didSomething || mayBeHarmless)
    return [{ code: 'command-errors', severity: 'warning', message: `${message}. Part of the deploy may be missing.` }];
  // What an input expects may yet be delivered by other means.
  const ends = hasExpectation ? 'grace' : 'now';
  return [{ code: 'command-errors', ends, failsDeploy: true, message: `${message}, and nothing changed.` }];
}

function deployedElsewhere(
  { changes, hasChanged, hasExpectation, namesakes }: Facts,
  context: CheckContext,
): CheckIssue[] {
  const { criteria, assessments, deploy } = context;
  const { contextNamespace = '', usesContextNamespace } = deploy.receipts ?? {};
  const written = namesakes.filter(({ wasWritten }) => wasWritten);
  const elsewhere = [
    ...changes.applied.elsewhere,
    ...written.map(({ title }) => ({ title, namespace: contextNamespace })),
  ];
  if (!elsewhere.length) return [];

  const mayBeContext = usesContextNamespace && !isWatched(contextNamespace, criteria);
  const places = [...groupBy(elsewhere, ({ namespace }) => namespace)].map(([namespace, group]) => {
    const guess = mayBeContext ? `another namespace, probably ${contextNamespace}` : 'another namespace or cluster';
    return `${some(unique(group.map(({ title }) => title)))} to ${namespace ? `namespace ${namespace}` : guess}`;
  });
  const isHere = (each: Assessment) =>
    (changes.applied.workloads.has(keyOfWorkload(each)) ||
      isInRelease(deployedObject(each), changes.applied.releases)) &&
    !namesakes.some(({ title }) => title === titleOf(each));
  const isAllElsewhere = !hasChanged && !hasExpectation && !assessments.some(isHere);
  return [
    {
      code: 'deployed-elsewhere',
      ...(isAllElsewhere ? { ends: 'now', failsDeploy: true } : { severity: 'warning' }),
      message: `The command deployed ${places.join(', and ')}. That was not checked, because this run watches ${watched(criteria)}.`,
      nextStep: criteria.inferredNamespaces
        ? 'Add that namespace to the input namespace, and let this account read it.'
        : undefined,
    },
  ];
}

function watched({ namespaces }: Criteria): string {
  return namespaces.includes(ALL_NAMESPACES) ? 'all namespaces of this cluster' : `namespace ${some(namespaces)}`;
}

function nothingChanged(facts: Facts, context: CheckContext): CheckIssue[] {
  const { changes, hasChanged, hasExpectation } = facts;
  const { assessments, criteria, deploy, clock } = context;
  const { applied } = changes;
  // Of a namespace that was added after the command, it is not known how it was before.
  const isBeforeKnown = criteria.namespaces.length === deploy.before?.namespaces.length;
  if (hasExpectation || hasChangedWorkload(changes) || !isBeforeKnown) return [];
  const isRepeat = applied.isAllKnown && applied.workloads.size + applied.releases.length > 0;
  const doubt = isRepeat ? doubtOnRepeat(facts, context) : undefined;
  // An operator still gets its time, but waiting longer than that cannot help.
  const isFinal = () => clock.hasLasted(deploy.window.appliedUntil ?? 0, CONTROLLER_REACTION);
  const warning = (): Omit<Issue, 'message'> => ({
    code: 'nothing-changed',
    severity: 'warning',
    failsDeploy: true,
    ends: isFinal() ? 'now' : undefined,
  });
  // A hook that ran again is no reason to think that the pods have a new image.
  const hasOnlyRunAgain = changes.others.length === 0 && doubt?.command;
  if (doubt && (!hasChanged || hasOnlyRunAgain)) return [{ ...warning(), blocksIfStrict: !hasChanged, ...doubt }];
  if (hasChanged) return [];
  if (isRepeat) {
    const message = 'The command applied what was there already, so only health was judged.';
    return [{ code: 'nothing-changed', severity: 'info', message, nextStep: 'Nothing, if this deploy is a repeat.' }];
  }

  const message = `The command changed no workload, Job, ConfigMap, Service or route in ${watched(criteria)}`;
  if (assessments.length || deploy.objects.members.length)
    return [{ ...warning(), message: `${message}, so only health was judged.` }];
  return [
    {
      code: 'nothing-changed',
      ends: 'now',
      failsDeploy: true,
      message: `${message}, and there is no workload to judge. Did it deploy to this namespace?`,
      nextStep:
        "Set the input namespace to where the command deploys. That input only says where to look, and is not passed on to the command. For several namespaces, list them or give '*'.",
    },
  ];
}

/** Why a deploy that looks like a harmless repeat may not have done what was meant. */
function doubtOnRepeat(
  { changes, namesakes }: Facts,
  { assessments, deploy }: CheckContext,
): Pick<Issue, 'message' | 'nextStep' | 'command' | 'object'> | undefined {
  if (namesakes.length)
    return {
      message: `The command changed nothing here. It may have applied ${some(namesakes.map(({ title }) => title))} in namespace ${deploy.receipts?.contextNamespace}, which has the same name.`,
      nextStep: 'Give kubectl the namespace with -n. The input namespace is not passed on to it.',
    };
  for (const workload of assessments.filter(({ state }) => !state.runsToCompletion && state.current.length)) {
    const moving = workload.template?.containers.find(({ image }) => hasMovingTag(parseImage(image)));
    if (!moving) continue;
    return {
      object: refOf(workload),
      message: `The command did not change it. Its pods still run the build of ${moving.image} that they pulled earlier.`,
      nextStep: 'Deploy each build under a tag of its own. Or use imagePullPolicy: Always, and restart the pods.',
      command: restartCommand(workload.kind.name, deployedObject(workload)),
    };
  }
  const configured = [...changes.applied.workloads.values()].filter(({ action }) => action === 'configured');
  if (!configured.length) return undefined;
  return {
    message: `kubectl reported ${some(configured.map(({ ref }) => `${ref.kind}/${ref.name}`))} as "configured", but no pod template changed, so only health was judged.`,
  };
}

/** With its workload gone, nothing would show that the deploy works. */
function removedSince({ workloads }: Changes, { assessments }: CheckContext): CheckIssue[] {
  const judged = new Set(assessments.map(keyOfWorkload));
  return [...workloads]
    .filter(([key, { how }]) => how !== 'ran' && !judged.has(key))
    .map(([, { ref }]) => ({
      code: 'workload-missing',
      ends: 'grace',
      failsDeploy: true,
      object: ref,
      message: 'The command changed it, and it has been deleted since.',
      nextStep: 'Find what deleted it, and deploy again.',
    }));
}

/** A command that has changed workloads has had its turn. Only a controller could still bring a version that is lacking. */
function undelivered({ assessments, components, lookups }: CheckContext, { expected }: Criteria): CheckIssue[] {
  const isLacking = (issue: Issue) => blocks(issue) && CODES[issue.code].cause === 'version' && !isUsual(issue);
  const isDelivered = (workload: Assessment) =>
    workload.object.owned || managerOf(workload.kind.resource.kind, deployedObject(workload), lookups);
  const behind = assessments.filter(({ arrival, issues }) => arrival.state === 'awaited' && issues.some(isLacking));
  const missing = components.filter(isMissing).map(({ name }) => name);
  if (expected.type === 'tag' && !assessments.some(({ matches }) => matches.some(hasVersion)))
    missing.push(`the tag ${expected.tag}`);
  const names = [
    ...behind.filter((each) => !isDelivered(each)).map(titleOf),
    ...(missing.length && !assessments.some(isDelivered) ? missing : []),
  ];
  if (!names.length) return [];
  return [
    {
      code: 'version-mismatch',
      ends: 'grace',
      failsDeploy: true,
      topic: 'what the command left out',
      message: `The command has ended, and did not deliver what is expected of ${some(names)}.`,
      nextStep: 'Make the command deploy it, or list in the inputs only what the command deploys.',
    },
  ];
}

/** A workload that the command deleted is done when its pods are gone. */
export const deletedCheck: CheckFor = ({ wrapsCommand, ignoreTerminatingPods }) => {
  if (!wrapsCommand || ignoreTerminatingPods) return undefined;
  return {
    runs: 'always',
    issues: ({ deploy, view }) =>
      (deploy.changes?.deleted ?? []).flatMap((workload): CheckIssue[] => {
        const pods = podsLeftOf(workload, view);
        const message = `It was deleted, and its code still runs in ${count(pods.length, 'pod')}: ${some(pods.map(({ name }) => name))}.`;
        return pods.length ? [{ code: 'old-pod-terminating', object: workload.ref, pods, message, gist: '' }] : [];
      }),
  };
};

/** Pods that were orphaned on purpose stay for ever. */
function podsLeftOf({ allPods }: WorkloadBefore, view: View): Pod[] {
  const isOrphan = ({ owner, namespace }: Pod) => {
    const revision = owner && view.named(REPLICA_SETS, namespace, owner.name);
    return !owner || (revision !== undefined && !revision.owner);
  };
  return allPods.flatMap(({ namespace, name, uid }) => {
    const pod = view.named(PODS, namespace, name);
    return pod?.uid === uid && !isFinished(pod) && (pod.deleted || !isOrphan(pod)) ? [pod] : [];
  });
}
