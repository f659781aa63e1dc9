import { conditionOf, explained, holds, type KubeObject, type Pod } from '../../../model/objects.js';
import { isFinished } from '../../../model/pods.js';
import { apiType, keeping, type Resource } from '../../../model/resource.js';
import { pick, trimObject } from '../../../model/trim.js';
import type { Issue } from '../../issue.js';
import { type Kind, NO_PODS, type RolloutState } from './kind.js';
import { isObserved } from './replicas.js';

type VirtualMachine = KubeObject<
  { running?: boolean; runStrategy?: string },
  { printableStatus?: string; desiredGeneration?: number; runStrategy?: string; stateChangeRequests?: unknown[] }
>;

interface MachineSpec {
  readinessProbe?: object;
  volumes?: { name: string; containerDisk?: { image?: string } }[];
}

/** More time does not help a machine that shows one of these. */
const STUCK = /Err|BackOff|Paused/;

function disksOf(spec: MachineSpec | undefined) {
  const hasReadinessProbe = spec?.readinessProbe ? (true as const) : undefined;
  return (spec?.volumes ?? []).flatMap(({ name, containerDisk }) =>
    containerDisk?.image ? [{ name, image: containerDisk.image, hasReadinessProbe }] : [],
  );
}

/** An instance is kept in the shape of a pod whose containers are its container disks. */
const INSTANCES: Resource<Pod> = {
  ...apiType('kubevirt.io/v1', 'VirtualMachineInstance'),
  trim: (raw) =>
    trimObject(
      raw,
      { containers: disksOf(raw.spec) },
      { ...pick<Pod['status']>(raw.status, ['phase', 'reason', 'conditions']), containers: [] },
    ),
};

export const virtualMachine: Kind<VirtualMachine> = {
  name: 'VirtualMachine',
  id: 'virtualmachines',
  includedBy: 'include-kinds: virtualmachines',
  needs: [INSTANCES],
  resource: {
    ...apiType('kubevirt.io/v1', 'VirtualMachine'),
    trim: keeping<VirtualMachine>(
      ['running', 'runStrategy'],
      ['printableStatus', 'desiredGeneration', 'runStrategy', 'stateChangeRequests'],
      (raw) => ({
        spec: { containers: disksOf((raw.spec?.template as { spec?: MachineSpec } | undefined)?.spec) },
      }),
    ),
  },

  inspect(machine, { view, runsExpected }) {
    const [instance] = view.ownedBy(INSTANCES, machine);
    const state: RolloutState = {
      ...NO_PODS,
      observed: hasSeenChange(machine, instance),
      desired: 1,
      ready: 0,
      reportsNoDigest: true,
      issues: [],
    };
    if (instance?.status.phase === 'Failed' && !instance.deleted && !isHalted(machine))
      return { ...state, issues: [failure(machine, instance, runsExpected(instance))] };
    if (!instance || isFinished(instance)) {
      return isHalted(machine) || staysStopped(machine, instance)
        ? { ...state, desired: 0, idle: 'It is stopped on purpose, which counts as 0 replicas' }
        : { ...state, issues: [notUp(machine, false)] };
    }

    const isOutdated = !runsExpected(instance);
    if (holds(machine, 'RestartRequired') || isOutdated) {
      const disks = instance.spec.containers.map((each) => each.image).join(', ');
      state.issues.push({
        code: 'restart-required',
        command: { program: 'virtctl', words: ['restart', machine.name] },
        message: `It has to restart to take its new template${explained(conditionOf(machine, 'RestartRequired'))}.${disks ? ` The instance runs ${disks}.` : ''}`,
      });
    }
    // Some releases call a paused machine Ready.
    const isUp =
      !isHalted(machine) &&
      !instance.deleted &&
      [machine, instance].every((each) => holds(each, 'Ready') && !holds(each, 'Paused'));
    if (!isUp) state.issues.push(notUp(machine, true));
    // An instance that is up counts as a current pod, so that min-uptime applies. The rules for pods cannot explain one
    // that is down.
    const role = isOutdated ? 'old' : isUp ? 'current' : 'versionOnly';
    return { ...state, [role]: [instance], ready: Number(isUp) };
  },
};

/** The controller writes desiredGeneration only while there is an instance. observedGeneration is that instance's. */
function hasSeenChange(machine: VirtualMachine, instance: Pod | undefined): boolean {
  const observedGeneration = machine.status.desiredGeneration;
  return !instance || observedGeneration === undefined || isObserved({ ...machine, status: { observedGeneration } });
}

function isHalted({ spec }: VirtualMachine): boolean {
  return spec.running === false || spec.runStrategy === 'Halted';
}

/**
 * Whether a machine without a running instance is meant to stay so. Its status is also `Stopped` just before it starts.
 */
function staysStopped({ spec, status }: VirtualMachine, ended: Pod | undefined): boolean {
  if (status.printableStatus !== 'Stopped' || status.stateChangeRequests?.length) return false;
  if (spec.runStrategy === 'Once') return ended?.status.phase === 'Succeeded';
  if (spec.runStrategy === 'RerunOnFailure') return (status.runStrategy ?? spec.runStrategy) === spec.runStrategy;
  return spec.runStrategy === 'Manual';
}

function failure({ spec: { runStrategy } }: VirtualMachine, instance: Pod, isOfThisVersion: boolean): Issue {
  const staysDown = runStrategy === 'Once' || runStrategy === 'Manual';
  const then = staysDown
    ? `Under runStrategy ${runStrategy} nothing starts it again.`
    : 'It is about to be started again.';
  return {
    code: 'machine-failed',
    // Someone may be about to restart it.
    ends: staysDown && isOfThisVersion ? 'grace' : undefined,
    message: `Its instance${isOfThisVersion ? '' : ' of an earlier version'} has failed${explained(instance.status)}. ${then}`,
  };
}

function notUp(machine: VirtualMachine, hasInstance: boolean): Issue {
  const { printableStatus } = machine.status;
  const trouble = hasInstance
    ? `is ${printableStatus ?? 'not Ready'}`
    : `has no running instance (${printableStatus ?? 'no status'})`;
  return {
    code: 'rollout-incomplete',
    message: `It ${trouble}${explained(conditionOf(machine, 'Ready'))}.`,
    ...(STUCK.test(printableStatus ?? '') && {
      nextStep: 'Look at the events of its instance and its virt-launcher pod. If it is paused, unpause it.',
      command: { program: 'virtctl', words: ['unpause', 'vm', machine.name] },
    }),
  };
}
