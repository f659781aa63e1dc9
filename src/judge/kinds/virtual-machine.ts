import { conditionOf, explained, holds, type KubeObject, type Pod } from '../../model/objects.js';
import { apiType, keeping, type Resource } from '../../model/resource.js';
import { pick, trimObject } from '../../model/trim.js';
import type { Issue } from '../issue.js';
import { type Kind, NO_PODS } from './kind.js';
import { isObserved } from './replicas.js';

type VirtualMachine = KubeObject<
  { running?: boolean; runStrategy?: string },
  { printableStatus?: string; desiredGeneration?: number }
>;

interface MachineSpec {
  volumes?: { name: string; containerDisk?: { image?: string } }[];
}

function disksOf(spec: MachineSpec | undefined) {
  return (spec?.volumes ?? []).flatMap(({ name, containerDisk }) =>
    containerDisk?.image ? [{ name, image: containerDisk.image }] : [],
  );
}

/** An instance is kept in the shape of a pod whose containers are its container disks. */
const INSTANCES: Resource<Pod> = {
  ...apiType('kubevirt.io/v1', 'VirtualMachineInstance'),
  trim: (raw) =>
    trimObject(
      raw,
      { containers: disksOf(raw.spec) },
      { ...pick<Pod['status']>(raw.status, ['phase', 'conditions']), containers: [] },
    ),
};

export const virtualMachine: Kind<VirtualMachine> = {
  name: 'VirtualMachine',
  id: 'virtualmachines',
  includedBy: 'include-kinds: virtualmachines',
  needs: [INSTANCES],
  resource: {
    ...apiType('kubevirt.io/v1', 'VirtualMachine'),
    trim: keeping<VirtualMachine>(['running', 'runStrategy'], ['printableStatus', 'desiredGeneration'], (raw) => ({
      spec: { containers: disksOf((raw.spec?.template as { spec?: MachineSpec } | undefined)?.spec) },
    })),
  },

  inspect(machine, { view, runsExpected }) {
    const { spec, status } = machine;
    const instance = view
      .ownedBy(INSTANCES, machine)
      .find(({ status: { phase } }) => phase !== 'Succeeded' && phase !== 'Failed');
    // observedGeneration is that of the running instance; desiredGeneration is what the controller has seen.
    const observed =
      status.desiredGeneration === undefined ||
      isObserved({ ...machine, status: { observedGeneration: status.desiredGeneration } });
    const isHalted =
      spec.running === false ||
      spec.runStrategy === 'Halted' ||
      (spec.runStrategy !== undefined && spec.runStrategy !== 'Always' && status.printableStatus === 'Stopped');
    if (isHalted && !instance)
      return {
        ...NO_PODS,
        observed,
        desired: 0,
        idle: 'It is stopped on purpose, which counts as 0 replicas',
        issues: [],
      };

    const issues: Issue[] = [];
    const isOutdated = instance !== undefined && !runsExpected(instance);
    if (holds(machine, 'RestartRequired') || isOutdated) {
      const disks = instance?.spec.containers.map((each) => each.image).join(', ');
      issues.push({
        code: 'restart-required',
        message: `It has to restart to take its new template${explained(conditionOf(machine, 'RestartRequired'))}.${disks ? ` The instance runs ${disks}.` : ''}`,
      });
    }
    // Some releases call a paused machine Ready.
    const isUp =
      !isHalted &&
      instance &&
      !instance.deleted &&
      [machine, instance].every((each) => holds(each, 'Ready') && !holds(each, 'Paused'));
    if (!isUp) {
      const trouble = instance
        ? `is ${status.printableStatus ?? 'not Ready'}`
        : `has no running instance (${status.printableStatus ?? 'no status'})`;
      issues.push({ code: 'rollout-incomplete', message: `It ${trouble}${explained(conditionOf(machine, 'Ready'))}.` });
    }
    const instances = instance ? [instance] : [];
    return {
      ...NO_PODS,
      ...(isOutdated ? { old: instances } : { versionOnly: instances }),
      observed,
      desired: 1,
      ready: isUp ? 1 : 0,
      issues,
    };
  },
};
