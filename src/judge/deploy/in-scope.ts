import type { Criteria } from '../criteria.js';
import type { Workload } from '../workloads.js';
import { fitsNarrowing } from './narrowing.js';

/** Helm marks a hook with no release, so under a command any that does not name another one counts. */
export function isInScope(workload: Workload, { narrowing }: Criteria): boolean {
  if (fitsNarrowing(workload, narrowing)) return true;
  const { annotations, labels } = workload.object;
  const release = labels?.['app.kubernetes.io/instance'] ?? labels?.release;
  const { workloads = [], releases = [] } = narrowing ?? {};
  return Boolean(annotations?.['helm.sh/hook']) && !workloads.length && (!release || releases.includes(release));
}
