/** Works out what a deploy command has changed: the difference between the view before it and the present one. */

import { CHANGED_SECRETS, CONFIG_MAPS, type ConfigMap } from '../../model/config-maps.js';
import { HTTP_ROUTES, INGRESSES, SERVICES } from '../../model/network.js';
import { isBuiltIn } from '../../model/object-status.js';
import { type KubeObject, type Pod, timeOf } from '../../model/objects.js';
import { isReady, PODS } from '../../model/pods.js';
import type { Receipts } from '../../model/receipts.js';
import type { View } from '../../model/snapshot.js';
import { selectingServices } from '../checks/traffic/services.js';
import type { Times } from '../clock.js';
import { type Criteria, isWatched } from '../criteria.js';
import type { Journal } from '../journal.js';
import { Lookups } from '../lookups.js';
import type { RolloutState } from '../status/kinds/kind.js';
import { AUTOSCALERS, scales } from '../status/scaling.js';
import { CLOCK_TOLERANCE, CONTROLLER_REACTION, isSurelyBefore } from '../timing.js';
import {
  deployedObject,
  deployedTemplate,
  fitsSelector,
  keyOfWorkload,
  RUNS,
  refOf,
  type Workload,
  workloadsIn,
} from '../workloads.js';
import { appliedBy, kindNamedBy, nothingApplied } from './applied.js';
import type { Before, Changes, CommandRun, OtherObject, Stage, WorkloadBefore, WorkloadChange } from './command.js';
import type { Situation } from './deploy.js';
import { fitsNarrowing, isInScope } from './narrowing.js';

/** Jobs and pods do not count, so that a repeated deploy with a hook is still judged whole. */
export function hasChangedWorkload({ workloads, deleted }: Changes): boolean {
  return deleted.length > 0 || [...workloads.values()].some(({ how }) => how !== 'ran');
}

/** What its kind says of a workload that is not judged. No read is made for it. */
export function glanceAt({ kind, object }: Workload, view: View, journal: Journal): RolloutState {
  return kind.inspect(object, { view, lookups: new Lookups(journal), startedAt: 0, runsExpected: () => true });
}

export function looksHealthy({ issues, current, probablyCurrent = [] }: RolloutState): boolean {
  return issues.every(({ severity }) => severity) && [...current, ...probablyCurrent].every(isReady);
}

function stageOf(
  changes: Changes,
  { end, seenAt, receipts }: CommandRun,
  { now, isOverdue }: Times,
  { narrowing }: Criteria,
): Stage {
  const { stage } = changes;
  if (!end || seenAt === undefined || stage === 'unchanged') return stage;
  if (end.exitCode || (stage === 'applying' && hasChangedWorkload(changes))) return 'final';
  // Under `workloads` no custom object is read, so nothing would show that Helm has changed one.
  const mayHideObjects = narrowing?.workloads.length && receipts?.releases.length;
  if (stage === 'applying' && receipts && !mayHideObjects && leavesNothingToReactTo(changes, receipts))
    return 'unchanged';
  if (now < end.at + CONTROLLER_REACTION && !isOverdue) return 'awaiting-operator';
  return hasChangedWorkload(changes) ? 'final' : 'unchanged';
}

/** As when a deploy is repeated. There is then no need to wait for an operator. */
function leavesNothingToReactTo({ applied, others }: Changes, { objects, errors }: Receipts): boolean {
  // `serverside-applied` hides whether anything changed, and only of built-in kinds does the view show that.
  const mayHaveChanged = objects.filter(
    (each) => each.action !== 'unchanged' && (each.action !== 'applied' || !isBuiltIn(each)),
  );
  const hasWorkloads = applied.workloads.size > 0 || applied.hasReleaseWorkloads === true;
  return applied.isAllKnown && hasWorkloads && !errors && !others.length && mayHaveChanged.every(kindNamedBy);
}

/** It gives `known` again where nothing is new, so that the workload need not be assessed again. */
function changeOf(
  workload: Workload,
  { workloads, evicted, namespaces }: Before,
  known: WorkloadChange | undefined,
  view: View,
  startedAt: number,
): WorkloadChange | undefined {
  const { kind, object, target } = workload;
  const before = workloads.get(keyOfWorkload(workload));
  if (!isWatched(object.namespace, { namespaces }) && isSurelyBefore(timeOf(object.created), startedAt))
    return undefined;
  const template = deployedTemplate(workload);
  const isNew = before?.object.uid !== deployedObject(workload).uid;
  const wanted = wantedBy(workload);
  const hasOwnReplicas = 'replicas' in object.spec && !target && wanted !== before?.wanted;
  const replicas = hasOwnReplicas && !view.all(AUTOSCALERS).some((each) => scales(each, workload)) ? wanted : undefined;

  const howOf = (): WorkloadChange['how'] | undefined => {
    // A run that was started by hand from a CronJob has an owner too.
    if (isNew && RUNS.includes(kind.name)) return object.owned && !kind.seriesOf?.(object) ? undefined : 'ran';
    if (isNew || !before) return 'created';
    if (known?.how === 'template' || template?.hash !== before.template?.hash) return 'template';
    const hasOtherPauseOrStrategy = pauseAndStrategyOf(workload) !== before.pauseAndStrategy;
    if (RUNS.includes(kind.name)) return hasOtherPauseOrStrategy && !object.owned ? 'ran' : undefined;
    if (hasOtherPauseOrStrategy) return 'pauseAndStrategy';
    if (hasLostPods(before, wanted, evicted, view)) return 'pods';
    return replicas === undefined ? undefined : 'replicas';
  };
  const how = howOf();
  if (!how) return undefined;
  const isKnown = known?.how === how && known.template?.hash === template?.hash && known.replicas === replicas;
  return isKnown ? known : { ref: refOf(workload), object: deployedObject(workload), how, before, template, replicas };
}

/** More than a scale-down accounts for. */
function hasLostPods(before: WorkloadBefore, wanted: number, evicted: ReadonlySet<string>, view: View): boolean {
  const isDeleted = ({ namespace, name, uid }: Pod) => {
    const pod = view.named(PODS, namespace, name);
    return !evicted.has(uid) && (pod?.uid !== uid || pod.deleted !== undefined);
  };
  return before.pods.filter(isDeleted).length > Math.max(0, before.wanted - wanted);
}

function changedOthers({ others }: Before, { startedAt }: CommandRun, view: View): OtherObject[] {
  const present = othersIn(view);
  const uids = new Set(present.map(({ object }) => object.uid));
  const isChanged = ({ object, content }: OtherObject) =>
    others.has(object.uid)
      ? others.get(object.uid)?.content !== content
      : // Its list may have come too late for the view before.
        timeOf(object.created) >= startedAt - CLOCK_TOLERANCE;
  return [
    ...present.filter(isChanged),
    ...[...others.values()].filter(({ object }) => !uids.has(object.uid)),
    ...view.all(CHANGED_SECRETS).map((object) => ({ kind: 'Secret', object })),
  ];
}

/** A ConfigMap that is new or gone has no readers that could be out of date. */
export function settingsAmong(changed: readonly OtherObject[], { others }: Before): Set<string> {
  const isRewritten = (each: OtherObject) => (others.get(each.object.uid) ?? each) !== each;
  const configMaps = changed.filter((each) => each.kind === CONFIG_MAPS.kind && isRewritten(each));
  return new Set(configMaps.map(({ object }) => `${object.namespace}/${object.name}`));
}

function viewBefore(view: View, journal: Journal, criteria: Criteria): Before {
  const workloads = workloadsIn(view, { kinds: criteria.kinds }).map((workload): [string, WorkloadBefore] => {
    const state = glanceAt(workload, view, journal);
    const pods = [...state.current, ...(state.probablyCurrent ?? [])];
    const before = {
      ref: refOf(workload),
      object: deployedObject(workload),
      template: deployedTemplate(workload),
      wanted: wantedBy(workload),
      pauseAndStrategy: pauseAndStrategyOf(workload),
      pods,
      allPods: [...pods, ...state.old],
      wasHealthy: looksHealthy(state),
      isInScope: fitsNarrowing(workload, criteria.narrowing) && fitsSelector(workload, criteria),
    };
    return [keyOfWorkload(workload), before];
  });
  const services = selectingServices(view.all(SERVICES), view).map(
    ({ service, pods }) =>
      [`${service.namespace}/${service.name}`, { service, readyPods: pods.filter(isReady) }] as const,
  );
  return {
    namespaces: criteria.namespaces,
    workloads: new Map(workloads),
    services: new Map(services),
    others: new Map(othersIn(view).map((each) => [each.object.uid, each])),
    evicted: new Set(),
  };
}

/** What a deploy may change beside its workloads. */
function othersIn(view: View): OtherObject[] {
  const contentOf = ({ spec }: ConfigMap) => JSON.stringify(spec.fingerprints);
  return [
    ...view.all(CONFIG_MAPS).map((object) => ({ kind: CONFIG_MAPS.kind, object, content: contentOf(object) })),
    ...[SERVICES, INGRESSES, HTTP_ROUTES].flatMap((resource) =>
      view
        .all<KubeObject>(resource)
        .map((object) => ({ kind: resource.kind, object, content: JSON.stringify([object.generation, object.spec]) })),
    ),
  ];
}

function wantedBy({ object }: Workload): number {
  const { spec, status } = object as KubeObject<{ replicas?: number }, { desiredNumberScheduled?: number }>;
  return spec.replicas ?? status.desiredNumberScheduled ?? 1;
}

/** Releasing one of these starts a rollout with no new template. */
export function pauseAndStrategyOf(workload: Workload): string {
  const { paused, suspend, updateStrategy } = deployedObject(workload).spec as Record<string, unknown>;
  return JSON.stringify([Boolean(paused), Boolean(suspend), updateStrategy]);
}

/** What has changed since the view before the command. Once that is final, it stays as it is. */
function changesSince(
  before: Before,
  command: CommandRun,
  { view, journal, criteria, times }: Omit<Situation, 'deploy'>,
): Changes {
  const known = journal.changes;
  if (known?.stage === 'final') return known;
  const present = workloadsIn(view, { kinds: criteria.kinds }).filter(
    (each) => !deployedObject(each).deleted || journal.kept.has(each.object.uid),
  );
  const all = present.flatMap((workload): [string, WorkloadChange][] => {
    const key = keyOfWorkload(workload);
    const change = changeOf(workload, before, known?.workloads.get(key), view, command.startedAt);
    return change ? [[key, change]] : [];
  });
  const keys = new Set(present.map(keyOfWorkload));
  const inScope = new Set(
    present.filter((each) => fitsSelector(each, criteria) && isInScope(each, criteria)).map(keyOfWorkload),
  );
  const gone = new Map([...(known?.gone ?? []), ...(known?.workloads ?? [])].filter(([key]) => !keys.has(key)));
  const { receipts, seenAt } = command;
  const others = seenAt === undefined ? [] : changedOthers(before, command, view);
  const after = { view, journal, criteria, before, present, gone, changed: new Set(all.map(([key]) => key)) };
  const changes: Changes = {
    stage: known?.stage ?? 'applying',
    workloads: new Map(all.filter(([key]) => inScope.has(key))),
    gone,
    deleted: [...before.workloads].flatMap(([key, each]) =>
      each.isInScope && !keys.has(key) && !RUNS.includes(each.ref.kind) ? each : [],
    ),
    others,
    settings: settingsAmong(others, before),
    applied: receipts && seenAt !== undefined ? appliedBy(receipts, after) : nothingApplied(),
  };
  changes.stage = stageOf(changes, command, times, criteria);
  return changes;
}

/** What the journal has to keep of a deploy command before the next judgement: first the cluster as it was, then what changed. */
export function commandNotes(situation: Omit<Situation, 'deploy'>): Pick<Journal, 'before' | 'changes'> {
  const { view, journal, criteria } = situation;
  if (!criteria.wrapsCommand) return {};
  const { command } = journal;
  const before = (command && journal.before) ?? viewBefore(view, journal, criteria);
  return { before, changes: command && changesSince(before, command, situation) };
}
