/** Why a workload belongs to the deploy of a command. The first reason that fits is the one that it gets. */

import { imagesIn } from '../../model/objects.js';
import { hookEventsOf, releaseLabelOf } from '../integrations/helm/resources.js';
import { deployedObject, deployedTemplate, keyOfWorkload, RUNS, type Workload } from '../workloads.js';
import { isInRelease } from './applied.js';
import type { Applied, Before, Changes } from './command.js';
import type { Deploy, Tie } from './deploy.js';
import { releaseOf } from './narrowing.js';
import { ownerReason } from './objects.js';

/** What is known of a command that has started. */
export interface Evidence extends Pick<Deploy, 'objects' | 'window' | 'receipts'> {
  before: Before;
  changes: Changes;
}

export function tiesAmong(workloads: readonly Workload[], evidence: Evidence): (workload: Workload) => Tie | undefined {
  const byChange = changeReasonsAmong(workloads, evidence);
  const fallsBackToAll = isNothingToGoBy(workloads, evidence);
  return (workload) => {
    const [applied, changed] = [receiptReason(workload, evidence), byChange(workload)];
    if (applied)
      return {
        reason: applied,
        basis: changed || evidence.changes.stage === 'unchanged' ? 'receipt' : 'applied-unchanged',
      };
    if (changed) return { reason: changed, basis: 'change' };
    return fallsBackToAll ? { reason: 'the command changed no workload, so all are judged', basis: 'none' } : undefined;
  };
}

/** The command applied it, or a release or an object that it is part of. It need not have changed. */
export function receiptReason(
  workload: Workload,
  { changes: { applied }, before, objects, window }: Evidence,
): string | undefined {
  if (applied.workloads.has(keyOfWorkload(workload))) return 'kubectl applied it';
  const object = deployedObject(workload);
  if (isInRelease(object, applied.releases) && !(object.owned && RUNS.includes(workload.kind.name)))
    return `it is in the Helm release ${releaseOf(workload)}`;
  return isLastingHook(workload, applied, before)
    ? 'it is a hook of the Helm release'
    : ownerReason(workload, objects, window);
}

/** Such as a database that a `pre-install` hook made. Helm marks it with no release, and an upgrade leaves it as it is. */
function isLastingHook({ kind, object }: Workload, { releases }: Applied, before: Before): boolean {
  if (RUNS.includes(kind.name) || !hookEventsOf(object).length) return false;
  const ours = releases
    .filter(({ namespace = object.namespace }) => namespace === object.namespace)
    .map(({ name }) => name);
  const neighbours = [...before.workloads.values()].filter(({ ref }) => ref.namespace === object.namespace);
  const label = releaseLabelOf(object);
  const possible = label ? [label] : neighbours.flatMap((each) => releaseOf(each) ?? []);
  return ours.length > 0 && possible.every((name) => ours.includes(name));
}

/** Terraform, Pulumi, operators and reloaders print no receipts, so what changed counts too. */
function changeReasonsAmong(
  workloads: readonly Workload[],
  { before, changes, receipts }: Evidence,
): (workload: Workload) => string | undefined {
  const inNamespace = ({ object }: Workload, name: string | undefined) => `${object.namespace}/${name}`;
  const [releases, images] = [new Set<string>(), new Set<string>()];
  for (const workload of workloads) {
    const change = changes.workloads.get(keyOfWorkload(workload));
    if (!change) continue;
    if (releaseOf(workload)) releases.add(inNamespace(workload, releaseOf(workload)));
    const known = change.how === 'ran' ? [] : imagesIn(change.before?.template).map(({ image }) => image);
    for (const { image } of imagesIn(change.template))
      if (!known.includes(image)) images.add(inNamespace(workload, image));
  }
  // A shared image is only a guess at what was applied, for a command that does not say.
  const hasSaid = receipts && !receipts.hidesOutput && receipts.objects.length + receipts.releases.length > 0;
  if (hasSaid || changes.stage === 'applying') images.clear();

  // This leaves out a workload that was failing before, and a ConfigMap that is mounted as a folder, whose files update by themselves.
  const keepsOldSettings = (workload: Workload) => {
    const { wasHealthy, pods: [pod] = [] } = before.workloads.get(keyOfWorkload(workload)) ?? {};
    const uses = (wasHealthy && pod?.spec.containers.flatMap(({ configMaps = [] }) => configMaps)) || [];
    return uses.some(({ name, isLive }) => !isLive && changes.settings.has(inNamespace(workload, name)));
  };
  const runsNewImage = (workload: Workload) =>
    !workload.kind.hasFinished?.(workload.object) &&
    imagesIn(deployedTemplate(workload)).some(({ image }) => images.has(inNamespace(workload, image)));
  return (workload) => {
    if (changes.workloads.has(keyOfWorkload(workload))) return 'it changed while the command ran';
    if (releases.has(inNamespace(workload, releaseOf(workload)))) return 'another workload of its Helm release changed';
    if (changes.settings.size && keepsOldSettings(workload)) return 'the command changed a ConfigMap that it reads';
    return runsNewImage(workload) ? 'it runs an image that the command brought in' : undefined;
  };
}

/** No workload changed, and the command's output does not show which it applied. Any of them may then be the deploy. */
function isNothingToGoBy(workloads: readonly Workload[], evidence: Evidence): boolean {
  const { changes, receipts, objects } = evidence;
  if (changes.stage !== 'unchanged') return false;
  if (receipts?.hidesOutput) return true;
  // The custom objects that the command applied are still being listed, and one of them may own workloads.
  const isSurveyAwaited = objects.read?.named.length && !objects.answer;

  return (
    !isSurveyAwaited && !changes.applied.workloads.size && !workloads.some((each) => receiptReason(each, evidence))
  );
}
