import { ANY_VERSION, formatVersion } from '../../model/image.js';
import { isReady } from '../../model/pods.js';
import { sum, unique } from '../../text/words.js';
import type { ComponentProgress, Phase } from '../../types.js';
import type { Criteria } from '../criteria.js';
import { expectedVersions } from '../versions/matchers.js';
import type { Assessment } from './assessment.js';

/** Something that the inputs expect, such as `api` at v2, with the workloads that run it. */
export interface Component {
  name: string;
  expected: string;
  /** Empty if no workload runs the component. */
  workloads: Assessment[];
  skipped: boolean;
  /** Set if it is fine that no workload runs it: the inputs leave it out, or it is a Job that deletes itself. */
  whyAbsent?: 'left-out' | 'removed';
}

export function isMissing({ workloads, whyAbsent }: Component): boolean {
  return !workloads.length && !whyAbsent;
}

const WORST_FIRST: Phase[] = ['failing', 'waiting', 'rolling', 'settling', 'done'];

export function componentsOf(
  { expected }: Criteria,
  assessments: readonly Assessment[],
  narrowedOut: ReadonlySet<string>,
): Component[] {
  const components = new Map<string, Component>();
  const add = (name: string, version: string) => {
    const component: Component = { name, expected: version, workloads: [], skipped: false };
    components.set(name, component);
    return component;
  };
  for (const [name, version] of expectedVersions(expected)) add(name, version);
  for (const assessment of assessments) {
    for (const match of assessment.matches) {
      const component = components.get(match.component) ?? add(match.component, ANY_VERSION);
      component.skipped = match.skipped && (component.skipped || !component.workloads.length);
      const isFirstVersion = !match.isVersionFree && component.expected === ANY_VERSION && expected.type === 'tag';
      if (isFirstVersion || (match.expected.otherTags?.length && !component.workloads.length))
        component.expected = formatVersion(match.expected);
      if (component.workloads.at(-1) !== assessment) component.workloads.push(assessment);
    }
  }
  const all = [...components.values()];
  for (const { component, removesItself } of expected.type === 'rendered' ? expected.workloads : []) {
    const job = components.get(component);
    if (removesItself && job && !job.workloads.length) job.whyAbsent = 'removed';
  }
  // If no component at all is found, those that were left out count as missing: a PASS would have checked no version.
  if (all.some((each) => each.workloads.length)) {
    for (const each of all) if (!each.workloads.length && narrowedOut.has(each.name)) each.whyAbsent = 'left-out';
  }
  return all;
}

export function progressOf({ name, expected, workloads }: Component): ComponentProgress {
  const checks = workloads.flatMap((each) => each.versions).filter((each) => each.match.component === name);
  return {
    name,
    expected,
    running: unique(checks.flatMap((each) => each.running)),
    ready: sum(workloads, (each) => each.ready),
    desired: sum(workloads, (each) => each.state.desired),
    old_ready: sum(workloads, (each) => each.state.old.filter(isReady).length),
    phase: WORST_FIRST.find((phase) => workloads.some((each) => each.phase === phase)) ?? 'waiting',
  };
}
