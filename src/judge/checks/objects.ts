/** The members of the deploy that are no workloads, such as a Certificate, an ExternalSecret or a database. */

import type { V1Service } from '@kubernetes/client-node';
import { SERVICES } from '../../model/network.js';
import {
  hasReadableStatus,
  isBuiltIn,
  isReadByGeneralRules,
  type ObjectStatus,
  statusesOf,
} from '../../model/object-status.js';
import { conditionOf, explained, type KubeObject, timeOf } from '../../model/objects.js';
import { isNamedBy, type ListRead } from '../../model/reads.js';
import { groupOf, idOf, type Resource } from '../../model/resource.js';
import { EVENTS, eventsAmong, warningsAbout } from '../../model/surroundings.js';
import { trimObject, type Wire } from '../../model/trim.js';
import { duration, groupBy, some } from '../../text/words.js';
import type { ObjectRef, ObjectReport } from '../../types.js';
import type { Criteria } from '../criteria.js';
import { type MemberObject, mayHaveObjects, titleOfObject } from '../deploy/objects.js';
import { blocks, type Issue, keyOfIssue } from '../issue.js';
import { isIgnored } from '../policy.js';
import { KINDS } from '../status/kinds/index.js';
import { type Reading, readStatus } from '../status/objects/read.js';
import { AUTOSCALERS } from '../status/scaling.js';
import { CLOCK_TOLERANCE, CONTROLLER_REACTION, POLL_OFTEN, POLL_OUTDATED, POLL_SOMETIMES } from '../timing.js';
import type { CheckContext, CheckFor } from './check.js';
import { CLAIMS } from './pending-pods.js';

const CODE = 'object-not-ready';
/** The traffic checks and Flagger's judge these. */
const WITH_OWN_CHECKS = ['httproutes.gateway.networking.k8s.io', 'canaries.flagger.app'];
/** Beyond this many members of one type, one list of the type costs less than a request for each. */
const MOST_READ_BY_NAME = 3;
/** With more members or types than these, each is asked for less often. */
const READS_PER_POLL = 20;
const TYPES_PER_POLL = 200;

interface Followed extends MemberObject {
  /** Unset where it is gone, or could not be read. */
  live?: ObjectStatus;
  reading: Reading;
  /** Its spec was just written, and its status may be from before that. */
  awaitsController: boolean;
}

/** It cannot be ignored, because the objects also decide which workloads are judged. */
export const surveyCheck: CheckFor = (criteria) => {
  if (!mayHaveObjects(criteria)) return undefined;
  const message = `It has just been changed. Waiting up to ${duration(CONTROLLER_REACTION / 1000)} for its controller to report on it.`;
  // Few types without a status subresource ever get a status.
  const isListed = ({ action, type, reading }: Followed) =>
    action !== 'deleted' && (type.hasStatus || reading.state !== 'unknown');
  return {
    runs: 'always',
    issues(context) {
      const members = follow(context);
      const unanswered = members.filter((each) => each.awaitsController);
      return [
        ...askForSurvey(members, context),
        ...unanswered.map((each): Issue => ({ code: 'not-observed', message, ...about(each) })),
      ];
    },
    objects: (context) =>
      follow(context)
        .filter(isListed)
        .map((each) => reportOf(each, each.reading)),
  };
};

export const objectsCheck: CheckFor = (criteria) => {
  if (!mayHaveObjects(criteria)) return undefined;
  return {
    feeds: [{ resource: EVENTS, need: 'late' }],
    runs: 'always',
    ignorableAs: CODE,
    issues(context) {
      const members = follow(context);
      const counted = members.filter((each) => !isLifted(each, criteria));
      const isAnyWaiting = counted.some(
        (each) => each.awaitsController || (each.reading.state === 'waiting' && canBlock(each)),
      );
      const progress =
        members.filter(({ reading }) => reading.state === 'ready').length +
        context.assessments.filter(({ phase }) => phase === 'done').length;
      const issues = counted.flatMap((member) => {
        const issue = issueOf(member, context);
        if (!issue) return [];
        // A bucket reports errors until its network exists.
        const ends = issue.ends && !isAnyWaiting ? issue.ends : undefined;
        return { ...issue, ...about(member), ends, progress, explains: symptomsOf(member, counted, context) };
      });
      return [...failedSurvey(context), ...nothingFound(context), ...issues];
    },
  };
};

function isLifted({ type, object }: MemberObject, criteria: Criteria): boolean {
  return isIgnored(criteria, CODE, [type.kind, object.name]);
}

function about({ type, object, file }: MemberObject): Pick<Issue, 'object' | 'typeName' | 'topic' | 'file'> {
  return { object: refOf({ type, object }), typeName: idOf(type), topic: type.kind, file };
}

function refOf({ type, object }: Pick<MemberObject, 'type' | 'object'>): ObjectRef {
  return { kind: type.kind, namespace: object.namespace, name: object.name };
}

function reportOf(member: MemberObject, { state, message }: Pick<Reading, 'state' | 'message'>): ObjectReport {
  const { group, version } = member.type;
  return { api_version: group ? `${group}/${version}` : version, ...refOf(member), state, message };
}

// Finding the members, and reading each one's status.

/** Operators make further objects as they go, so the survey is repeated. No PASS rests on one that is outdated. */
function askForSurvey(members: readonly Followed[], context: CheckContext): Issue[] {
  const { read, answer } = context.deploy.objects;
  if (!read) return [];
  const survey = answer?.value;
  const isOutdated = survey && hasMovedSince(answer.at, members, context);
  const usual = survey && POLL_SOMETIMES * Math.max(1, Math.ceil(survey.lists / TYPES_PER_POLL));
  const every = failedSurvey(context).length ? POLL_OFTEN : isOutdated ? POLL_OUTDATED : usual;
  context.lookups.answerTo({ ...read, every });
  return isOutdated
    ? [{ code: 'not-observed', topic: 'survey', message: "The deploy's other objects are being listed.", gist: '' }]
    : [];
}

/** A type that fails matters only if a member is known to be of it. */
function failedSurvey({ deploy }: CheckContext): Issue[] {
  const { read, answer } = deploy.objects;
  const { types = [], unread } = answer?.value ?? {};
  const failed = types.filter(
    (each) => each.unread === 'failed' && read?.named.some((named) => isNamedBy(named, each.type)),
  );
  if (unread !== 'failed' && !failed.length) return [];
  const what = failed.length ? some(failed.map(({ type }) => idOf(type))) : "the cluster's types";
  return [
    {
      code: CODE,
      topic: what,
      message: `The list of ${what} fails, so not all of the deploy can be judged.`,
      nextStep: 'Check that kubectl can list them. An aggregated API or a conversion webhook may be down.',
    },
  ];
}

/** An absent object is only a warning, but files with no workload have nothing else to show for a PASS. */
function nothingFound({ criteria: { expected, narrowing }, deploy: { objects } }: CheckContext): Issue[] {
  if (expected.type !== 'rendered' || expected.workloads.length || narrowing) return [];
  if (!objects.answer || objects.members.length) return [];
  return [
    {
      code: CODE,
      topic: 'rendered',
      message: 'The rendered files hold no workload, and none of their other objects was found.',
      nextStep: 'Check that they were applied, to this namespace, and that this account may list their types.',
    },
  ];
}

/**
 * An operator makes what an object needs before it reports on it. And a run that does not apply the deploy may have
 * begun before it: once its pods are Ready, the rest of it is there too.
 */
function hasMovedSince(time: number, members: readonly Followed[], context: CheckContext): boolean {
  const { deploy, assessments, isSettled, times } = context;
  if (!isSettled || times.isOverdue) return false;
  const pods = deploy.stage === 'unseen' ? assessments.flatMap(({ state }) => state.current) : [];
  const isSince = (at: number, tolerance: number) => at + tolerance > time && at <= times.now;
  return (
    pods.some((pod) => isSince(timeOf(conditionOf(pod, 'Ready')?.lastTransitionTime), 0)) ||
    members
      .flatMap(({ live }) => live?.status.conditions ?? [])
      .some(({ lastTransitionTime }) => isSince(timeOf(lastTransitionTime), CLOCK_TOLERANCE))
  );
}

function follow(context: CheckContext): Followed[] {
  const { deploy, lookups, criteria } = context;
  const members = deploy.objects.members.filter(
    ({ type }) => isReadByGeneralRules(type) && !WITH_OWN_CHECKS.includes(idOf(type)),
  );
  const groups = [...groupBy(members, ({ type, object }) => `${object.namespace}/${idOf(type)}`).values()].flatMap(
    (alike) => (alike.length > MOST_READ_BY_NAME ? [alike] : alike.map((each): [MemberObject] => [each])),
  );
  const every = criteria.dryRun ? undefined : POLL_OFTEN * Math.ceil(groups.length / READS_PER_POLL);
  return groups.flatMap((group) => {
    const [{ type, object: first }] = group;
    const which: Partial<ListRead> =
      group.length > 1 ? { names: group.map(({ object }) => object.name).sort() } : { name: first.name };
    const listed = lookups.list(statusesOf(type), {
      ...which,
      namespace: first.namespace || undefined,
      every,
      outlastsFaults: true,
    });
    const byName = new Map(listed?.map((each) => [each.name, each]));
    return group.flatMap((member): Followed[] => {
      const live = byName.get(member.object.name);
      if (!live) return listed ? [] : [{ ...member, reading: UNREAD, awaitsController: false }];
      const reading = readStatus(live, type);
      return [{ ...member, live, reading, awaitsController: awaitsController(member, live, reading, context) }];
    });
  });
}

const UNREAD: Reading = {
  state: 'waiting',
  message: 'Its status could not be read',
  isCertain: true,
  isSuspended: false,
  isCurrent: false,
};

/** Without this wait, a `Ready=True` from before the change would pass. */
function awaitsController(
  { action }: MemberObject,
  live: ObjectStatus,
  reading: Reading,
  context: CheckContext,
): boolean {
  const { appliedFrom = 0, appliedUntil = 0 } = context.deploy.window;
  if (reading.isCurrent || reading.isSuspended || action === 'deleted') return false;
  if (live.generation === 1 && reading.state !== 'unknown') return false;
  // A write that only removes a field leaves no time behind.
  const isUntimed = action === 'configured' && timeOf(live.spec.specWritten) < appliedFrom;
  const writtenAt = isUntimed ? appliedUntil : timeOf(live.spec.specWritten);
  const answers = [live.spec.statusWritten, ...(live.status.conditions ?? []).map((each) => each.lastTransitionTime)];
  if (reading.state !== 'unknown' && answers.some((time) => timeOf(time) > writtenAt)) return false;
  return isWorthWaiting(writtenAt, CONTROLLER_REACTION + CLOCK_TOLERANCE, context);
}

/** For the waits that end in no failure. They must not turn a short timeout into one. */
function isWorthWaiting(since: number, length: number, { clock, times, criteria }: CheckContext): boolean {
  return !criteria.dryRun && !times.isOverdue && !clock.hasLasted(since, length);
}

// What a state means for the verdict.

function canBlock({ reading, mayBeSomeoneElses }: Followed): boolean {
  return reading.isCertain && !reading.isSuspended && !mayBeSomeoneElses;
}

function issueOf(member: Followed, context: CheckContext): Issue | undefined {
  const { live, reading, action, mayBeSomeoneElses } = member;
  const { state, message } = reading;
  if (action === 'deleted') {
    const nextStep = 'Look at its finalizers, and at the controller that should remove them.';
    return live?.deleted
      ? { code: CODE, message: 'The command deleted it, and it is still there.', nextStep }
      : undefined;
  }
  // An operator may clear away what it made, such as a failed attempt.
  if (live?.deleted && live.owned) return undefined;
  if (member.awaitsController) return undefined;
  if (reading.isSuspended)
    return {
      code: CODE,
      severity: 'warning',
      message: `It is suspended or paused, so its controller may not act on it. ${message}`,
      nextStep: 'Resume it, unless that is intended.',
    };
  if (state === 'ready' || state === 'unknown') return undefined;

  const issue = {
    code: CODE,
    message: `${state === 'failed' ? 'It has failed' : 'It is not ready'}: ${message}`,
    nextStep: `Fix what its status says. If the deploy does not depend on it, set \`ignore: ${CODE}=${member.type.kind}\`.`,
    events: warningsAbout(member.object, context.view),
    // The first read of its status is still under way, as a rule.
    ...(!live && { gist: '' }),
  } as const;
  if (canBlock(member)) return { ...issue, ends: state === 'failed' ? 'grace' : undefined };
  const { deploy, times, criteria } = context;
  if (isWorthWaiting(deploy.window.appliedUntil ?? times.startedAt, criteria.grace, context)) return issue;
  const doubt = mayBeSomeoneElses
    ? "It was written while the command ran, but may be someone else's"
    : 'Its status is not in a standard form';
  return {
    ...issue,
    severity: 'warning',
    nextStep: `Look at its status and events. ${doubt}, so this only warns. To let it fail the run, add a wait-for line.`,
  };
}

/** What a pod says that it lacks, and the kinds that tend to make such a thing. */
const LACKS = [
  { noun: 'Secret', said: /secrets? "([^"]+)" not found|in Secret [^/\s]+\/([\w.-]*\w)/, makers: /Secret|Cert/ },
  { noun: 'ConfigMap', said: /configmaps? "([^"]+)" not found/, makers: /Bundle/ },
  { noun: 'volume', said: /persistentvolumeclaim "([^"]+)" not found/, makers: /Volume/ },
];

/** No spec is kept, so the maker is told by its name, or by being the only one of a fitting kind that is not ready. */
function symptomsOf(member: Followed, all: readonly Followed[], { assessments }: CheckContext): Issue['explains'] {
  const isUnready = ({ reading }: Followed) => reading.state === 'waiting' || reading.state === 'failed';
  const symptoms = assessments.flatMap((workload) =>
    workload.issues.filter(blocks).flatMap((issue) =>
      LACKS.flatMap(({ noun, said, makers }): [string, string][] => {
        const lacked = said.exec(issue.message)?.slice(1).find(Boolean);
        const nearby = lacked
          ? all.filter((each) => isUnready(each) && each.object.namespace === workload.object.namespace)
          : [];
        const fitting = nearby.filter(({ type }) => makers.test(type.kind));
        const maker =
          nearby.find(({ object }) => object.name === lacked) ??
          nearby.find(({ object }) => lacked?.startsWith(`${object.name}-`)) ??
          (fitting.length === 1 ? fitting[0] : undefined);
        const nextStep = `Fix ${titleOfObject(member)} first. It is not ready, and is probably what makes the ${noun} ${lacked}.`;
        return maker === member ? [[keyOfIssue(issue, workload), nextStep]] : [];
      }),
    ),
  );
  return new Map(symptoms);
}

// What only warns, and adds no wait.

type BuiltInState = Pick<Reading, 'state' | 'message'> & { nextStep?: string };

const LOAD_BALANCERS: Resource<KubeObject<object, { hasAddress?: boolean }>> = {
  ...SERVICES,
  id: 'load-balancers',
  trim(raw) {
    const { spec, status } = raw as Wire<V1Service>;
    return trimObject(
      raw,
      {},
      spec?.type === 'LoadBalancer' ? { hasAddress: Boolean(status?.loadBalancer?.ingress?.length) } : {},
    );
  },
};

/** One with a `nextStep` is a warning. */
const BUILT_IN_RULES: Record<string, (member: MemberObject, context: CheckContext) => BuiltInState | undefined> = {
  Service(member, context) {
    const { hasAddress } = current(LOAD_BALANCERS, member, context)?.status ?? {};
    if (hasAddress !== false) return hasAddress && { state: 'ready', message: 'Its load balancer has an address' };
    const event = eventsOf(member, context).find(({ reason }) => /Fail|Error/.test(reason));
    const nextStep =
      'A new one may take minutes. If no address comes, check the controller that provides load balancers.';
    return {
      state: event ? 'failed' : 'waiting',
      message: `Its load balancer has no address${explained(event)}`,
      nextStep,
    };
  },
  PersistentVolumeClaim(member, context) {
    const { phase } = current(CLAIMS, member, context)?.status ?? {};
    if (phase !== 'Pending') return phase === 'Bound' ? { state: 'ready', message: 'It is Bound' } : undefined;
    const event = eventsOf(member, context).find(({ reason }) => /Failed|Mismatch|^WaitFor/.test(reason));
    if (event?.reason.startsWith('WaitFor')) return { state: 'ready', message: 'It waits for its first consumer' };
    if (!event) return { state: 'waiting', message: 'It is Pending' };
    return {
      state: 'failed',
      message: `No volume is bound to it${explained(event)}`,
      nextStep: 'Check its storage class, and that its provisioner runs.',
    };
  },
  HorizontalPodAutoscaler(member, context) {
    const autoscaler = current(AUTOSCALERS, member, context);
    if (!autoscaler) return undefined;
    const { apiVersion, kind = '', name } = autoscaler.spec.scaleTargetRef ?? {};
    const resource = KINDS.find((each) => isNamedBy({ kind, group: groupOf(apiVersion) }, each.resource))?.resource;
    const targets = resource && context.lookups.list(resource, { namespace: autoscaler.namespace, name });
    const isMissing = targets
      ? !targets.length
      : /not found|no matches/.test(conditionOf(autoscaler, 'AbleToScale')?.message ?? '');
    if (!isMissing) return { state: 'ready', message: `It scales ${kind}/${name}` };
    return {
      state: 'failed',
      message: `Its target ${kind}/${name} does not exist`,
      nextStep: 'Correct its scaleTargetRef.',
    };
  },
};

function current<T extends KubeObject>(
  resource: Resource<T>,
  { object }: MemberObject,
  { lookups }: CheckContext,
): T | undefined {
  return lookups.list(resource, { namespace: object.namespace })?.find(({ uid }) => uid === object.uid);
}

function eventsOf(member: MemberObject, { lookups }: CheckContext) {
  const which = { namespace: member.object.namespace, fieldSelector: `involvedObject.kind=${member.type.kind}` };
  return eventsAmong(lookups.list(EVENTS, which), titleOfObject(member));
}

function builtInFindings(context: CheckContext): (BuiltInState & { member: MemberObject })[] {
  return context.deploy.objects.members.flatMap((member) => {
    const finding =
      isBuiltIn(member.type) && member.action !== 'deleted' && BUILT_IN_RULES[member.type.kind]?.(member, context);
    return finding ? { ...finding, member } : [];
  });
}

export const objectWarningsCheck: CheckFor = (criteria) => {
  if (!mayHaveObjects(criteria)) return undefined;
  return {
    runs: 'at-verdict',
    ignorableAs: CODE,
    issues: (context) => [
      ...builtInFindings(context).flatMap(({ member, message, nextStep }): Issue[] =>
        nextStep ? [{ code: CODE, severity: 'warning', message, nextStep, ...about(member) }] : [],
      ),
      ...context.deploy.objects.absent.map(({ kind, namespace, name, file }): Issue => {
        const message = `It is in ${file}, but not in the cluster.`;
        const nextStep = 'Check that these files were applied, and to this namespace.';
        return {
          code: CODE,
          severity: 'warning',
          object: { kind, namespace, name },
          topic: kind,
          file,
          message,
          nextStep,
        };
      }),
      ...unreadTypes(context),
    ],
    objects: (context) => builtInFindings(context).map((each) => reportOf(each.member, each)),
  };
};

/** The survey tells of a forbidden type only where a member is known to be of it, so a narrow Role raises nothing else. */
function unreadTypes({ deploy }: CheckContext): Issue[] {
  const survey = deploy.objects.answer?.value;
  const unread = survey?.types.filter(({ type, unread }) => unread && hasReadableStatus(type)) ?? [];
  return [...groupBy(unread, (each) => each.unread)].map(([why, types]) => ({
    code: 'not-checked',
    severity: 'info',
    topic: why,
    message: `${why === 'forbidden' ? 'This account may not list' : 'The cluster failed to list'} ${some(
      types.map(({ type }) => idOf(type)),
      10,
    )}, so none of those was judged.`,
    nextStep:
      why === 'forbidden' ? 'Grant list on them to have them judged.' : 'Nothing, if the deploy has none of them.',
  }));
}
