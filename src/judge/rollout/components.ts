import { formatVersion } from '../../model/image.js';
import { unique } from '../../text/words.js';
import type { ComponentProgress, Phase } from '../../types.js';
import type { Criteria } from '../criteria.js';
import type { Assessment } from './assess.js';

export interface Component {
  name: string;
  expected: string;
  /** Empty if it is not found. */
  workloads: Assessment[];
  skipped: boolean;
}

const WORST_FIRST: Phase[] = ['failing', 'waiting', 'rolling', 'settling', 'done'];

export function componentsOf({ expected }: Criteria, assessments: readonly Assessment[]): Component[] {
  const components = new Map<string, Component>();
  const add = (name: string, version: string) =>
    components.set(name, { name, expected: version, workloads: [], skipped: false });
  if (expected.type === 'manifest') for (const [name, version] of expected.versions) add(name, formatVersion(version));
  else
    for (const { component, images } of expected.workloads)
      add(component, unique([...images.values()].map(formatVersion)).join(', '));

  for (const assessment of assessments) {
    for (const match of assessment.matches) {
      const component = components.get(match.component) as Component;
      component.skipped = match.skipped && (component.skipped || !component.workloads.length);
      if (component.workloads.at(-1) !== assessment) component.workloads.push(assessment);
    }
  }
  return [...components.values()];
}

export function progressOf({ name, expected, workloads }: Component): ComponentProgress {
  const checks = workloads.flatMap((each) => each.versions).filter((each) => each.match.component === name);
  return {
    name,
    expected,
    running: unique(checks.flatMap((each) => each.running)),
    ready: workloads.reduce((sum, each) => sum + each.ready, 0),
    desired: workloads.reduce((sum, each) => sum + each.state.desired, 0),
    phase: WORST_FIRST.find((phase) => workloads.some((each) => each.phase === phase)) ?? 'waiting',
  };
}
