/** Which objects, other than workloads, belong to the deploy. They are found by a survey: one list for each type that may hold any. */

import { isBuiltIn, isReadBuiltIn } from '../../model/object-status.js';
import type { Pod } from '../../model/objects.js';
import { type KubeObject, matchesLabels, timeOf } from '../../model/objects.js';
import {
  type FoundObject,
  isNamedBy,
  keyOfRead,
  type NamedObject,
  type Survey,
  type SurveyRead,
} from '../../model/reads.js';
import type { ObjectReceipt, Receipts } from '../../model/receipts.js';
import { ALL_NAMESPACES, type ApiType } from '../../model/resource.js';
import { ownersOf } from '../../model/trim.js';
import { groupBy, unique } from '../../text/words.js';
import { type Criteria, isWatched, type Rendered } from '../criteria.js';
import { releaseLabelOf } from '../integrations/helm/resources.js';
import type { Answer, Journal } from '../journal.js';
import { KINDS } from '../status/kinds/index.js';
import { CLOCK_TOLERANCE, LONGEST_DEPLOY } from '../timing.js';
import { deployedObject, type Workload } from '../workloads.js';
import type { Window } from './window.js';

export interface MemberObject {
  type: ApiType;
  object: FoundObject;
  /** Ends the sentence "It is judged because …". */
  reason: string;
  /** Nothing but the time of a write ties it to the deploy, so it only warns. */
  mayBeSomeoneElses?: boolean;
  /** What kubectl last said of it. */
  action?: ObjectReceipt['action'];
  release?: string;
  /** The rendered file that holds it. */
  file?: string;
}

export interface DeployObjects {
  /** How they are found. Unset where the deploy can have none, or has yet to be applied. */
  read?: SurveyRead;
  answer?: Answer<Survey>;
  members: MemberObject[];
  /** By uid: the members, and whatever they own at any depth, each with the member that it goes back to. */
  owners: ReadonlyMap<string, MemberObject>;
  /** In the rendered files, but not in the cluster. */
  absent: Rendered['objects'];
}

interface Sources {
  criteria: Criteria;
  window: Window;
  /** Unset where no command has ended. */
  receipts?: Receipts;
  releases: readonly { name: string; namespace?: string }[];
  rendered: DeployObjects['absent'];
}

const NONE: DeployObjects = { members: [], owners: new Map(), absent: [] };

export function mayHaveObjects({ wrapsCommand, narrowing, expected }: Criteria): boolean {
  // Whoever names workloads asks about those alone.
  if (narrowing?.workloads.length) return false;
  return wrapsCommand || Boolean(narrowing?.releases.length) || expected.type === 'rendered';
}

export function findObjects(
  criteria: Criteria,
  journal: Journal,
  applied: Pick<Sources, 'window' | 'receipts' | 'releases'>,
): DeployObjects {
  const { window, receipts } = applied;
  const { expected, narrowing, wrapsCommand } = criteria;
  if (!mayHaveObjects(criteria) || (wrapsCommand && window.appliedUntil === undefined)) return NONE;
  const named = narrowing?.releases.map((name) => ({ name })) ?? [];
  const sources: Sources = {
    criteria,
    window,
    receipts: named.length ? undefined : receipts,
    releases: named.length ? named : applied.releases,
    rendered: expected.type === 'rendered' && !named.length ? expected.objects : [],
  };
  const read = surveyFor(sources, wrapsCommand && !named.length && !receipts?.isComplete);
  const answer = read && (journal.answers.get(keyOfRead(read)) as Answer<Survey> | undefined);
  const survey = answer?.value;
  if (!read || !survey) return { ...NONE, read };

  const types = survey.types.filter(({ type }) => !isWorkload(type));
  const roots = types
    .flatMap(({ type, objects }) => membersAmong(type, objects, sources, read))
    .filter(({ object }) => !criteria.selector || matchesLabels(criteria.selector, object.labels));
  return {
    read,
    answer,
    ...withOwned(roots, types, window),
    absent: criteria.selector ? [] : absentFrom(survey, sources),
  };
}

function isWorkload(type: Omit<NamedObject, 'name'>): boolean {
  return KINDS.some(({ resource }) => isNamedBy(type, resource));
}

function surveyFor(
  { criteria, window, receipts, releases, rendered }: Sources,
  mayHideWrites: boolean,
): SurveyRead | undefined {
  const applied =
    receipts?.objects.filter((each) => !isWorkload(each) && (!isBuiltIn(each) || isReadBuiltIn(each))) ?? [];
  const named = [...applied, ...rendered].map(({ group, kind, name }) => ({ group, kind, name }));
  if (!named.length && !releases.length && !mayHideWrites) return undefined;
  const namespaces = unique([
    ...criteria.namespaces,
    ...[...applied, ...releases, ...rendered].flatMap((each) => each.namespace ?? []),
  ]);
  return {
    type: 'survey',
    namespaces: namespaces.includes(ALL_NAMESPACES) ? [ALL_NAMESPACES] : namespaces,
    named,
    withReleases: releases.length > 0,
    writtenSince: mayHideWrites ? window.appliedFrom : undefined,
  };
}

/** The first reason that fits an object is the one that it gets. */
function membersAmong(
  type: ApiType,
  objects: readonly FoundObject[],
  sources: Sources,
  read: SurveyRead,
): MemberObject[] {
  const byName = groupBy(objects, ({ name }) => name);
  const members = new Map<FoundObject, Omit<MemberObject, 'type' | 'object'>>();
  // Of several receipts for one object, the last one counts.
  for (const receipt of sources.receipts?.objects.filter((each) => isNamedBy(each, type)) ?? [])
    for (const object of meantBy(receipt, byName.get(receipt.name) ?? [], sources))
      members.set(object, { reason: 'kubectl applied it', action: receipt.action });
  for (const { name, namespace, file } of sources.rendered.filter((each) => isNamedBy(each, type)))
    for (const object of byName.get(name)?.filter((each) => type.clusterScoped || each.namespace === namespace) ?? [])
      members.set(object, { reason: `it is in ${file}`, ...members.get(object), file });
  for (const object of objects.filter((each) => !members.has(each) && !each.owned)) {
    const release = releaseOf(object, sources);
    const isWritten =
      !type.clusterScoped && timeOf(object.spec.specWritten) >= (read.writtenSince ?? Number.POSITIVE_INFINITY);
    if (release) members.set(object, { reason: `it is in the Helm release ${release}`, release });
    else if (isWritten)
      members.set(object, { reason: 'it was written while the command ran', mayBeSomeoneElses: true });
  }
  return [...members].map(([object, member]) => ({ type, object, ...member }));
}

/** kubectl prints no namespace. Of several objects with one name, it means those that changed, or that the command's words point at. */
function meantBy(
  receipt: ObjectReceipt,
  namesakes: readonly FoundObject[],
  { window, receipts }: Sources,
): readonly FoundObject[] {
  const { namespace, action, kind, name } = receipt;
  if (namespace) return namesakes.filter((each) => [namespace, ''].includes(each.namespace));
  const changed = namesakes.filter((each) => isWrittenSince(each, window));
  const others = namesakes.filter((each) => !changed.includes(each));
  const pointedAt = others.filter((each) => receipts?.namespaces.includes(each.namespace));
  if (others.length && (action === 'unchanged' || !changed.length)) return pointedAt.length ? pointedAt : others;
  // A server-side apply prints the same line whether or not it changed anything.
  const alike = receipts?.objects.filter((each) => each.kind === kind && each.name === name) ?? [];
  return alike.length > changed.length ? [...changed, ...pointedAt] : changed;
}

/** Do not call this for an owned object, because operators copy Helm's annotations to what they make. */
function releaseOf(object: FoundObject, { releases, criteria, window }: Sources): string | undefined {
  const { annotations = {}, created } = object;
  // Helm marks a hook with no release, so its labels or its age have to tell.
  const isHook = /install|upgrade/.test(annotations['helm.sh/hook'] ?? '');
  const ofHook = isHook ? releaseLabelOf(object) : undefined;
  const name = annotations['meta.helm.sh/release-name'] ?? ofHook;
  const namespace = annotations['meta.helm.sh/release-namespace'] ?? object.namespace;
  const { appliedFrom = Number.POSITIVE_INFINITY, appliedUntil = 0 } = window;
  const isNewHook = isHook && timeOf(created) >= appliedFrom && timeOf(created) <= appliedUntil + CLOCK_TOLERANCE;
  const isInWatched = [namespace, object.namespace].some((each) => isWatched(each, criteria));
  return releases.find(
    (each) => (name ? each.name === name : isNewHook) && (each.namespace ? each.namespace === namespace : isInWatched),
  )?.name;
}

export function isWrittenSince({ spec }: FoundObject, { appliedFrom = Number.POSITIVE_INFINITY }: Window): boolean {
  return timeOf(spec.specWritten) >= appliedFrom;
}

/**
 * An owned object is a member only if it was written since the command began, so last month's failed backup is none.
 * The objects that it owns in turn are followed either way.
 */
function withOwned(
  roots: readonly MemberObject[],
  types: Survey['types'],
  window: Window,
): Pick<DeployObjects, 'members' | 'owners'> {
  const children = types.flatMap(({ type, objects }) =>
    objects.flatMap((object) => ownersOf(object).map((uid) => ({ uid, type, object }))),
  );
  const byOwner = groupBy(children, ({ uid }) => uid);
  const members = [...roots];
  const owners = new Map(roots.filter(({ action }) => action !== 'deleted').map((each) => [each.object.uid, each]));
  // A Map's loop also meets what is added on the way.
  for (const [uid, root] of owners) {
    for (const { type, object } of byOwner.get(uid)?.filter((each) => !owners.has(each.object.uid)) ?? []) {
      owners.set(object.uid, root);
      if (isWrittenSince(object, window))
        members.push({
          type,
          object,
          reason: `${titleOfObject(root)} owns it`,
          mayBeSomeoneElses: root.mayBeSomeoneElses,
        });
    }
  }
  return { members, owners };
}

/** The member that owns a workload, at any depth. */
export function ownerOf(workload: KubeObject, { owners }: DeployObjects): MemberObject | undefined {
  return ownersOf(workload).flatMap((uid) => owners.get(uid) ?? [])[0];
}

/** Such a kind starts Jobs all the time, as KEDA's ScaledJob does. */
const SCHEDULER = /^Scaled|Cron|Schedul/;

/** Ends the sentence "It is judged because …", for a workload that a member owns. */
export function ownerReason(workload: Workload, objects: DeployObjects, window: Window): string | undefined {
  const object = deployedObject(workload);
  const owner = ownerOf(object, objects);
  if (!owner || owner.mayBeSomeoneElses) return undefined;
  // An operator's Job from before its owner was last written, or from last night, says nothing of this deploy.
  const began = Math.max(window.notBefore, window.jobBeganAt);
  const earliest = Math.max(timeOf(owner.object.spec.specWritten), began - LONGEST_DEPLOY);
  const isOtherRun = timeOf(object.created) < earliest || SCHEDULER.test(object.owner?.kind ?? '');
  const runsOnce = workload.kind.name === 'Job' || (object as Pod).spec.runsOnce;
  return runsOnce && isOtherRun ? undefined : `${titleOfObject(owner)} owns it`;
}

/** Helm applies custom objects last, hooks aside, so one of them shows that the release has no workload still to come. */
export function releasesIn({ members }: DeployObjects): string[] {
  return members.flatMap(({ type, object, release }) =>
    release && !isBuiltIn(type) && !object.annotations?.['helm.sh/hook'] ? release : [],
  );
}

export function titleOfObject({ type, object }: Pick<MemberObject, 'type' | 'object'>): string {
  return `${type.kind}/${object.name}`;
}

function absentFrom({ types, unread, isPartial }: Survey, { rendered }: Sources): DeployObjects['absent'] {
  return rendered.filter((wanted) => {
    const listed = types.find(({ type }) => isNamedBy(wanted, type));
    if (!listed) return !unread && !isPartial;
    const isIt = ({ name, namespace }: FoundObject) =>
      name === wanted.name && [wanted.namespace, ''].includes(namespace);
    return !listed.unread && !listed.objects.some(isIt);
  });
}
