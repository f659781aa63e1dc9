/** Finds what the command's receipts stand for. A receipt is a line of its output, such as `deployment.apps/api configured`. */

import type { KubeObject } from '../../model/objects.js';
import { isNamedBy } from '../../model/reads.js';
import type { ObjectReceipt, Receipts } from '../../model/receipts.js';
import { keyOfFeed } from '../../model/resource.js';
import { groupBy } from '../../text/words.js';
import { type Criteria, isWatched } from '../criteria.js';
import { KINDS } from '../status/kinds/index.js';
import type { Kind } from '../status/kinds/kind.js';
import { deployedObject, keyOfWorkload, RUNS, refOf, type Workload } from '../workloads.js';
import type { Applied, Before, Changes } from './command.js';
import type { Situation } from './deploy.js';

/** The cluster after the command. */
interface After extends Omit<Situation, 'deploy' | 'times'>, Pick<Changes, 'gone'> {
  before: Before;
  present: readonly Workload[];
  /** The keys of those that changed, whether or not the inputs take them in. */
  changed: ReadonlySet<string>;
}

export function nothingApplied(): Applied {
  return { workloads: new Map(), releases: [], elsewhere: [], unseenJobs: [], isAllKnown: false };
}

export function kindNamedBy(receipt: ObjectReceipt): Kind | undefined {
  return KINDS.find(({ resource }) => isNamedBy(receipt, resource));
}

/** Whether Helm has marked the object as part of one of the releases. */
export function isInRelease(
  { annotations = {}, namespace }: KubeObject,
  releases: readonly { name?: string; namespace?: string }[],
): boolean {
  const home = annotations['meta.helm.sh/release-namespace'] ?? namespace;
  return releases.some(
    (each) => each.name === annotations['meta.helm.sh/release-name'] && (each.namespace ?? home) === home,
  );
}

export function appliedBy(receipts: Receipts, after: After): Applied {
  const applied = nothingApplied();
  const { criteria, present } = after;
  for (const release of receipts.releases.filter(({ isConfirmed }) => isConfirmed)) {
    const { name, namespace } = release;
    // A chart may put its workloads into another namespace than the release's own.
    const hasWorkloads = present.some((each) => isInRelease(deployedObject(each), [release]));
    applied.hasReleaseWorkloads ||= hasWorkloads;
    if (hasWorkloads || isWatched(namespace ?? receipts.contextNamespace ?? '', criteria))
      applied.releases.push(release);
    else applied.elsewhere.push({ title: `the Helm release ${name}`, namespace });
  }

  const byName = groupBy(present.flatMap(namesOf), ({ name }) => name);
  const deleted = new Set<string>();
  // Of several receipts for one object, the last one counts.
  for (const receipt of receipts.objects.toReversed()) {
    const kind = kindNamedBy(receipt);
    if (!kind) continue;
    const name = `${kind.resource.id}/${receipt.name}`;
    const meant = meantBy(receipt, byName.get(name)?.map(({ workload }) => workload) ?? [], receipts, after);
    if (receipt.action === 'deleted') deleted.add(name);
    else if (!meant.length && !deleted.has(name)) noteAbsent(receipt, kind, receipts, after, applied);
    for (const workload of receipt.action === 'deleted' ? [] : meant) {
      const key = keyOfWorkload(workload);
      if (!applied.workloads.has(key)) applied.workloads.set(key, { ref: refOf(workload), action: receipt.action });
    }
  }

  const namesWorkload = receipts.objects.some(kindNamedBy) || receipts.releases.length > 0;
  if (!namesWorkload && receipts.hidesOutput && writesOnlyElsewhere(receipts, criteria))
    applied.elsewhere.push({ title: 'what it applied', namespace: receipts.targetNamespaces.join(' or ') });
  return { ...applied, isAllKnown: receipts.isComplete && namesWorkload };
}

/** A workload also answers to the name of the one that it is judged in place of. */
function namesOf(workload: Workload): { name: string; workload: Workload }[] {
  const { kind, source } = workload;
  const own = { resource: kind.resource, name: deployedObject(workload).name };
  return [own, ...(source ? [source] : [])].map(({ resource, name }) => ({ name: `${resource.id}/${name}`, workload }));
}

/** kubectl prints no namespace, so a receipt has to be matched to one or more of the workloads with its name. */
function meantBy(receipt: ObjectReceipt, namesakes: Workload[], receipts: Receipts, after: After): Workload[] {
  const { before, changed, present, criteria } = after;
  const isChanged = (each: Workload) => changed.has(keyOfWorkload(each)) || !before.workloads.has(keyOfWorkload(each));
  const possible = namesakes.filter(({ object }) => (receipt.namespace ?? object.namespace) === object.namespace);
  const thoseChanged = possible.filter(isChanged);
  // `configured` proves no change, because kubectl also prints it for a patch with no effect.
  if (receipt.action === 'created' || receipt.action === 'restarted') return thoseChanged;
  const isPointedAt = ({ object }: Workload) => receipts.targetNamespaces.includes(object.namespace);
  const rest = possible.filter((each) => !isChanged(each));
  // `unchanged` can mean one that changed only if another call or a reloader has changed it since.
  const hasOtherReceipt = receipts.objects.some(
    (each) => each !== receipt && each.kind === receipt.kind && each.name === receipt.name,
  );
  const mayHaveBeenChangedAfter = hasOtherReceipt ? receipts.writingCalls > 1 : receipts.objects.some(mayCauseReload);
  const meansUnchangedNamesake =
    receipt.action === 'unchanged' && rest.length > 0 && receipts.isComplete && !mayHaveBeenChangedAfter;
  const mayAlsoMeanUnchanged = receipt.action === 'unchanged' || receipt.action === 'applied';
  if (thoseChanged.length && !meansUnchangedNamesake)
    return [...thoseChanged, ...(mayAlsoMeanUnchanged ? rest.filter(isPointedAt) : [])];
  if ((receipts.isComplete || receipts.switchesNamespace) && writesOnlyElsewhere(receipts, criteria)) return [];
  const hasOtherChange = ({ object }: Workload) =>
    rest.length > 1 && present.some((other) => other.object.namespace === object.namespace && isChanged(other));
  const likely = rest.filter((each) => isPointedAt(each) || hasOtherChange(each));
  return likely.length ? likely : rest;
}

function mayCauseReload({ kind, action }: ObjectReceipt): boolean {
  return (kind === 'configmap' || kind === 'secret') && action !== 'unchanged';
}

/** Whether the command's words send all that it writes to namespaces that are not watched. */
function writesOnlyElsewhere(
  { targetNamespaces, usesContextNamespace, switchesNamespace }: Receipts,
  criteria: Criteria,
): boolean {
  return (
    targetNamespaces.length > 0 &&
    !targetNamespaces.some((each) => isWatched(each, criteria)) &&
    (switchesNamespace || !usesContextNamespace)
  );
}

/** No watched workload answers to the receipt. */
function noteAbsent(receipt: ObjectReceipt, kind: Kind, receipts: Receipts, after: After, applied: Applied): void {
  const { view, journal, criteria, present, gone } = after;
  const { name } = receipt;
  const isAway = receipt.namespace ? !isWatched(receipt.namespace, criteria) : writesOnlyElsewhere(receipts, criteria);
  const wasSeen = [...gone.values()].some(({ ref }) => ref.kind === kind.name && ref.name === name);
  const isUnread = criteria.namespaces.some((each) => journal.feeds.get(keyOfFeed(kind.resource, each)) !== 'read');
  // Such as the pod of a Deployment, which is no workload of its own.
  const isPartOfAnother = () =>
    view.all(kind.resource).some((each) => each.name === name && !present.some(({ object }) => object === each));
  if (!isAway && (isUnread || isPartOfAnother())) return;
  if (isAway || !(wasSeen || (RUNS.includes(kind.name) && journal.mayHaveMissedChanges))) {
    const namespace = receipt.namespace ?? (isAway ? receipts.targetNamespaces.join(' or ') : undefined);
    applied.elsewhere.push({ title: `${kind.name}/${name}`, namespace });
  } else if (kind.name === 'Job') {
    applied.unseenJobs.push({ name, namespace: receipt.namespace ?? criteria.ownNamespace });
  }
}
