import { selectingServices } from '../../judge/checks/traffic/services.js';
import type { Times } from '../../judge/clock.js';
import type { Criteria } from '../../judge/criteria.js';
import { fitsNarrowing } from '../../judge/deploy/narrowing.js';
import type { Journal } from '../../judge/journal.js';
import { AUTOSCALERS, scales } from '../../judge/status/scaling.js';
import { deployedObject, fitsSelector, refOf, type Workload, workloadsIn } from '../../judge/workloads.js';
import { CONFIG_MAPS, type ConfigMap } from '../../model/config-maps.js';
import { HTTP_ROUTES, INGRESSES, SERVICES } from '../../model/network.js';
import { type KubeObject, type Pod, timeOf } from '../../model/objects.js';
import { isReady, PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { Lookups } from '../lookups.js';
import type { RolloutState } from '../status/kinds/kind.js';
import { CLOCK_TOLERANCE, CONTROLLER_REACTION } from '../timing.js';
import { deployedTemplate, keyOfWorkload, RUNS } from '../workloads.js';
import type { Before, Changes, CommandRun, Stage, WorkloadBefore, WorkloadChange } from './command.js';
import type { Situation } from './deploy.js';
import { isInScope } from './narrowing.js';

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

// Works out what a wrapped command has changed: the difference between the view before it and the present one.

function stageOf(changes: Changes, { end, seenAt }: CommandRun, { now, isOverdue }: Times): Stage {
  const { stage } = changes;
  if (!end || seenAt === undefined || stage === 'unchanged') return stage;
  if (end.exitCode || (stage === 'applying' && hasChangedWorkload(changes))) return 'final';
  if (now < end.at + CONTROLLER_REACTION && !isOverdue) return 'awaiting-operator';
  return hasChangedWorkload(changes) ? 'final' : 'unchanged';
}

/** It gives `known` again where nothing is new, so that the workload need not be assessed again. */
function changeOf(
  workload: Workload,
  { workloads, evicted }: Before,
  known: WorkloadChange | undefined,
  view: View,
): WorkloadChange | undefined {
  const { kind, object, target } = workload;
  const before = workloads.get(keyOfWorkload(workload));
  const template = deployedTemplate(workload);
  const isNew = before?.uid !== deployedObject(workload).uid;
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
  return isKnown ? known : { ref: refOf(workload), how, before, template, replicas };
}

/** More than a scale-down accounts for. */
function hasLostPods(before: WorkloadBefore, wanted: number, evicted: ReadonlySet<string>, view: View): boolean {
  const isDeleted = ({ namespace, name, uid }: Pod) => {
    const pod = view.named(PODS, namespace, name);
    return !evicted.has(uid) && (pod?.uid !== uid || pod.deleted !== undefined);
  };
  return before.pods.filter(isDeleted).length > Math.max(0, before.wanted - wanted);
}

function changedSettings({ others }: Before, view: View): Set<string> {
  const changed = view
    .all(CONFIG_MAPS)
    .filter((each) => others.has(each.uid) && others.get(each.uid) !== contentOf(each));
  return new Set(changed.map(({ namespace, name }) => `${namespace}/${name}`));
}

function hasChangedOthers({ others }: Before, { startedAt }: CommandRun, view: View): boolean {
  const present = othersIn(view);
  const stayed = present.filter(([{ uid }]) => others.has(uid));
  return (
    stayed.length < others.size ||
    stayed.some(([{ uid }, content]) => others.get(uid) !== content) ||
    // Its list may have come too late for the view before.
    present.some(([{ uid, created }]) => !others.has(uid) && timeOf(created) >= startedAt - CLOCK_TOLERANCE)
  );
}

function viewBefore(view: View, journal: Journal, criteria: Criteria): Before {
  const workloads = workloadsIn(view, { kinds: criteria.kinds }).map((workload): [string, WorkloadBefore] => {
    const state = glanceAt(workload, view, journal);
    const pods = [...state.current, ...(state.probablyCurrent ?? [])];
    const before = {
      ref: refOf(workload),
      uid: deployedObject(workload).uid,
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
    workloads: new Map(workloads),
    services: new Map(services),
    others: new Map(othersIn(view).map(([{ uid }, content]) => [uid, content])),
    evicted: new Set(),
  };
}

/** What a deploy may change beside its workloads, each with its content. */
function othersIn(view: View): [KubeObject, string][] {
  return [
    ...view.all(CONFIG_MAPS).map((each): [KubeObject, string] => [each, contentOf(each)]),
    ...[SERVICES, INGRESSES, HTTP_ROUTES]
      .flatMap((resource) => view.all<KubeObject>(resource))
      .map((each): [KubeObject, string] => [each, JSON.stringify([each.generation, each.spec])]),
  ];
}

function contentOf({ spec }: ConfigMap): string {
  return JSON.stringify(spec.fingerprints);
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
  const workloads = new Map<string, WorkloadChange>();
  for (const workload of present.filter((each) => fitsSelector(each, criteria) && isInScope(each, criteria))) {
    const key = keyOfWorkload(workload);
    const change = changeOf(workload, before, known?.workloads.get(key), view);
    if (change) workloads.set(key, change);
  }
  const keys = new Set(present.map(keyOfWorkload));
  const gone = [...before.workloads]
    .filter(([key, { isInScope }]) => isInScope && !keys.has(key))
    .map(([, each]) => each);
  const hasMadeAndRemoved = [...(known?.workloads.keys() ?? [])].some((key) => !keys.has(key));
  const changes: Changes = {
    stage: known?.stage ?? 'applying',
    workloads,
    deleted: gone.filter(({ ref }) => !RUNS.includes(ref.kind)),
    settings: command.seenAt === undefined ? new Set() : changedSettings(before, view),
    hasDoneMore:
      known?.hasDoneMore ||
      hasMadeAndRemoved ||
      (command.seenAt !== undefined && hasChangedOthers(before, command, view)),
  };
  changes.stage = stageOf(changes, command, times);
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
