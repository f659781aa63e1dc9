import { fitsNarrowing } from '../../judge/deploy/narrowing.js';
import { isSkipped } from '../../judge/versions/matchers.js';
import type { Workload } from '../../judge/workloads.js';
import { matchesLabels } from '../../model/labels.js';
import { parseNarrowing } from '../narrowing.js';
import { parseSelector } from '../selector.js';
import type { Values } from '../table.js';

/** Whether the inputs ask for the version of a container or image volume. What they leave out may be unfinished. */
export type IsChecked = (workload: Workload, container: string) => boolean;

export function checkedBy(values: Partial<Values>): IsChecked {
  const selector = values.selector ? parseSelector(values.selector) : undefined;
  const narrowing = parseNarrowing(values.workloads);
  return (workload, container) => {
    const { name, labels } = workload.object;
    return (
      (!selector || matchesLabels(selector, labels)) &&
      fitsNarrowing(workload, narrowing) &&
      !isSkipped(values['skip-containers'] ?? [], name, name, container)
    );
  };
}
