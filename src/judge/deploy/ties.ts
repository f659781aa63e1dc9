import { imagesIn } from '../../model/objects.js';
import type { Journal } from '../journal.js';
import { deployedTemplate, keyOfWorkload, type Workload } from '../workloads.js';
import { releaseOf } from './narrowing.js';

/** Tells the workloads of a command's deploy: those that it changed, the rest of their releases, whatever runs an image that it brought in, and whatever has yet to read settings that it changed. */
export function deployedAmong(
  workloads: readonly Workload[],
  { before: earlier, changes }: Journal,
): (workload: Workload) => boolean {
  if (!changes) return () => false;
  if (changes.stage === 'unchanged') return () => true;
  const releaseKey = (workload: Workload) =>
    releaseOf(workload) && `${workload.object.namespace}/${releaseOf(workload)}`;
  const [releases, images] = [new Set<string>(), new Set<string>()];
  for (const workload of workloads) {
    const { how, before, template } = changes.workloads.get(keyOfWorkload(workload)) ?? {};
    const release = how && releaseKey(workload);
    if (release) releases.add(release);
    const known = how === 'ran' ? [] : imagesIn(before?.template).map(({ image }) => image);
    for (const { image } of imagesIn(template)) if (!known.includes(image)) images.add(image);
  }
  // One that was failing before is no concern of this deploy, and a whole volume follows its ConfigMap by itself.
  const keepsOldSettings = (workload: Workload) => {
    const { wasHealthy, pods: [pod] = [] } = earlier?.workloads.get(keyOfWorkload(workload)) ?? {};
    const uses = (wasHealthy && pod?.spec.containers.flatMap(({ configMaps = [] }) => configMaps)) || [];
    return uses.some(({ name, isLive }) => !isLive && changes.settings.has(`${workload.object.namespace}/${name}`));
  };
  return (workload) =>
    (changes.settings.size > 0 && keepsOldSettings(workload)) ||
    changes.workloads.has(keyOfWorkload(workload)) ||
    releases.has(releaseKey(workload) ?? '') ||
    (!workload.kind.hasFinished?.(workload.object) &&
      imagesIn(deployedTemplate(workload)).some(({ image }) => images.has(image)));
}
