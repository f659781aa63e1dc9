/** Works out what a wrapped command has changed: the difference between the view before it and the present one. */

import type { Times } from '../../judge/clock.js';
import type { Criteria } from '../../judge/criteria.js';
import {
  type Before,
  type Difference,
  deployedTemplate,
  hasChangedWorkload,
  keyOfWorkload,
  OPERATOR_AWAITED,
  RUNS,
  type WorkloadBefore,
  type WorkloadChange,
} from '../../judge/deploy/changes.js';
import { isInScope } from '../../judge/deploy/in-scope.js';
import type { CommandRun } from '../../judge/journal.js';
import { AUTOSCALERS, scales } from '../../judge/status/autoscaler.js';
import { deployedObject, fitsSelector, refOf, type Workload, workloadsIn } from '../../judge/workloads.js';
import { CONFIG_MAPS } from '../../model/config-maps.js';
import { type Pod, timeOf } from '../../model/objects.js';
import { PODS } from '../../model/pods.js';
import type { View } from '../../model/snapshot.js';
import { brakesOf, contentOf, othersIn, viewBefore, wantedBy } from './before.js';
import type { Memory } from './changes.js';

export function noteCommand({ snapshot: view, journal }: Memory, criteria: Criteria, times: Times): void {
  const { command, difference: known } = journal;
  if (!criteria.wrapsCommand || known?.stage === 'closed') return;
  if (!command || !journal.before) journal.before = viewBefore(view, journal, criteria);
  if (!command) return;

  const { before } = journal;
  const present = workloadsIn(view, { kinds: criteria.kinds }).filter(
    (each) => !deployedObject(each).deleted || journal.kept.has(each.object.uid),
  );
  const changes = new Map<string, WorkloadChange>();
  for (const workload of present.filter((each) => fitsSelector(each, criteria) && isInScope(each, criteria))) {
    const key = keyOfWorkload(workload);
    const change = changeOf(workload, before, known?.changes.get(key), view);
    if (change) changes.set(key, change);
  }
  const keys = new Set(present.map(keyOfWorkload));
  const gone = [...before.workloads]
    .filter(([key, { isInScope }]) => isInScope && !keys.has(key))
    .map(([, each]) => each);
  const hasMadeAndRemoved = [...(known?.changes.keys() ?? [])].some((key) => !keys.has(key));
  const difference: Difference = {
    stage: known?.stage ?? 'running',
    changes,
    deleted: gone.filter(({ ref }) => !RUNS.includes(ref.kind)),
    settings: command.seenAt === undefined ? new Set() : changedSettings(before, view),
    hasDoneMore:
      known?.hasDoneMore ||
      hasMadeAndRemoved ||
      (command.seenAt !== undefined && hasChangedOthers(before, command, view)),
  };
  difference.stage = stageOf(difference, command, times);
  journal.difference = difference;
}

function stageOf(difference: Difference, { end, seenAt }: CommandRun, { now, isOverdue }: Times): Difference['stage'] {
  const { stage } = difference;
  if (!end || seenAt === undefined || stage === 'open') return stage;
  if (end.exitCode || (stage === 'running' && hasChangedWorkload(difference))) return 'closed';
  if (now < end.at + OPERATOR_AWAITED && !isOverdue) return 'operator';
  return hasChangedWorkload(difference) ? 'closed' : 'open';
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
    const hasOtherBrakes = brakesOf(workload) !== before.brakes;
    if (RUNS.includes(kind.name)) return hasOtherBrakes && !object.owned ? 'ran' : undefined;
    if (hasOtherBrakes) return 'brakes';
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
    // Its list may have come too late for the view before. Creation times are whole seconds.
    present.some(([{ uid, created }]) => !others.has(uid) && timeOf(created) + 1000 >= startedAt)
  );
}
