import { CODES } from '../../model/codes.js';
import { CONFIG_MAPS } from '../../model/config-maps.js';
import { HTTP_ROUTES, INGRESSES, SERVICES } from '../../model/network.js';
import type { Pod } from '../../model/objects.js';
import { isFinished, PODS } from '../../model/pods.js';
import { ALL_NAMESPACES } from '../../model/resource.js';
import type { View } from '../../model/snapshot.js';
import { count, duration, some } from '../../text/words.js';
import type { CheckContext, CheckFor, CheckIssue } from '../checks/check.js';
import type { Criteria } from '../criteria.js';
import { managerOf } from '../integrations/gitops/tools.js';
import { blocks, type Issue, isUsual } from '../issue.js';
import type { Assessment } from '../status/assessment.js';
import { isMissing } from '../status/components.js';
import { REPLICA_SETS } from '../status/kinds/revisions.js';
import { AUTOSCALERS } from '../status/scaling.js';
import { CONTROLLER_REACTION } from '../timing.js';
import { hasVersion } from '../versions/matchers.js';
import { deployedObject, keyOfWorkload, titleOf } from '../workloads.js';
import { hasChangedWorkload } from './changes.js';
import type { Changes, WorkloadBefore } from './command.js';

/** No verdict comes before it is known what a command changed, and that may be nothing, or too little. */
export const commandCheck: CheckFor = (criteria) => {
  if (!criteria.wrapsCommand) return undefined;
  return {
    feeds: [CONFIG_MAPS, SERVICES, INGRESSES, HTTP_ROUTES, AUTOSCALERS].map((resource) => ({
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
      if (changes.stage === 'final') return [...removedSince(changes, context), ...undelivered(context, criteria)];
      if (changes.stage === 'unchanged') return nothingChanged(changes, context, criteria);
      context.clock.hasLasted(command.end.at, CONTROLLER_REACTION);
      const message = `The command changed no workload. Waiting ${duration(CONTROLLER_REACTION / 1000)} in case an operator reacts to what it applied.`;
      return [{ ...PENDING, topic: 'an operator', message, nextStep: 'Nothing, unless one should have.' }];
    },
  };
};

const PENDING = { code: 'not-observed', awaits: true, nextStep: 'Let the deploy command finish.' } as const;

function nothingChanged(changes: Changes, { assessments }: CheckContext, criteria: Criteria): CheckIssue[] {
  const { expected, waitFor, http, namespaces } = criteria;
  const isTold = expected.type !== 'health' || waitFor.length > 0 || http.length > 0;
  if (isTold || changes.workloads.size || changes.hasDoneMore || hasChangedWorkload(changes)) return [];
  const where = namespaces.includes(ALL_NAMESPACES) ? 'any namespace' : `namespace ${some(namespaces)}`;
  const message = `The command changed no workload, Job, ConfigMap, Service or route in ${where}`;
  if (assessments.length)
    return [
      {
        code: 'nothing-changed',
        severity: 'warning',
        ends: 'grace',
        message: `${message}, so only health was judged.`,
      },
    ];
  return [
    {
      code: 'nothing-changed',
      ends: 'now',
      failsDeploy: true,
      message: `${message}, and there is no workload to judge. Did it deploy to this namespace?`,
      nextStep:
        "Give namespace the value that the command deploys to: it is not passed on. For several, list them or give '*'.",
    },
  ];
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
