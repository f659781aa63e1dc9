import type { Criteria, Narrowing, WorkloadName } from '../criteria.js';
import { releaseLabelOf } from '../integrations/helm/resources.js';
import { deployedObject, type Workload } from '../workloads.js';

export function releaseOf(workload: Pick<Workload, 'object' | 'target'>): string | undefined {
  return deployedObject(workload).annotations?.['meta.helm.sh/release-name'];
}

/** A workload also answers to the name of the one that it is judged in place of. */
export function hasName({ kind, object, target, source }: Workload, wanted: WorkloadName): boolean {
  const isSource = source?.name === wanted.name && (wanted.kind?.resource ?? source.resource) === source.resource;
  return isSource || ((wanted.kind ?? kind) === kind && (object.name === wanted.name || target?.name === wanted.name));
}

export function fitsNarrowing(workload: Workload, narrowing: Narrowing | undefined): boolean {
  const { workloads = [], releases = [] } = narrowing ?? {};
  return (
    (!workloads.length || workloads.some((name) => hasName(workload, name))) &&
    (!releases.length || releases.includes(releaseOf(workload) ?? ''))
  );
}

/** What the inputs name, and no workload answers to. */
export type Unfound = { type: 'required' | 'release' | 'all'; text: string } | ({ type: 'name' } & WorkloadName);

/** `ofObjects` are the releases that other objects answer for. */
export function unfoundAmong(
  workloads: readonly Workload[],
  narrowing: Narrowing | undefined,
  ofObjects: readonly string[],
): Unfound[] {
  if (!narrowing) return [];
  const unfound: Unfound[] = [
    ...narrowing.releases
      .filter((release) => !ofObjects.includes(release) && !workloads.some((each) => releaseOf(each) === release))
      .map((text) => ({ type: 'release', text }) as const),
    ...narrowing.workloads
      .filter((name) => !workloads.some((each) => hasName(each, name)))
      .map((name) => ({ type: 'name', ...name }) as const),
  ];
  return unfound.length || workloads.length || ofObjects.length ? unfound : [{ type: 'all', text: 'all' }];
}

/** Helm marks a hook with no release, so under a command any that does not name another one counts. */
export function isInScope(workload: Workload, { narrowing }: Criteria): boolean {
  if (fitsNarrowing(workload, narrowing)) return true;
  const { annotations } = workload.object;
  const release = releaseLabelOf(workload.object);
  const { workloads = [], releases = [] } = narrowing ?? {};
  return Boolean(annotations?.['helm.sh/hook']) && !workloads.length && (!release || releases.includes(release));
}
