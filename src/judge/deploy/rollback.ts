/** A deploy that was seen, and that something else has replaced since. */

import { CODES } from '../../model/codes.js';
import { formatVersion, sameRepository } from '../../model/image.js';
import { type Container, type Template, timeOf } from '../../model/objects.js';
import { sameButForRestart } from '../../model/template/compare.js';
import { some, unique } from '../../text/words.js';
import type { Issue } from '../issue.js';
import { type DeployedTemplate, whyFailing } from '../journal.js';
import type { RevisionOf } from '../status/kinds/kind.js';
import { isStillStarting } from '../status/pods/readiness.js';
import { isSurelyBefore } from '../timing.js';
import type { Match } from '../versions/match.js';
import { hasVersion, inTemplate } from '../versions/matchers.js';
import { outdatedMatches } from '../versions/versions.js';
import { deployedTemplate } from '../workloads.js';
import { compareWithFiles } from './as-rendered.js';
import type { InspectedMember } from './deploy.js';

/** Tells pods and templates apart by the images of a template's containers. */
export function imagesKey({ containers: named }: Template, containers: readonly Container[]): string {
  return named.map(({ name }) => containers.find((each) => each.name === name)?.image).join();
}

function haveSameImages(a: Template, b: Template | undefined): boolean {
  return b !== undefined && imagesKey(a, a.containers) === imagesKey(a, b.containers);
}

/** What a new template shows of the deploy whose place it took. */
interface Succession {
  replaced: DeployedTemplate;
  template: Template;
  /** Why that was failing, if it was. */
  why: Issue | undefined;
  isRollback: boolean;
  /** The new template came before the deploy command had ended. */
  isDuringCommand: boolean;
  /** The expected versions that the new template no longer has. */
  lost: Match[];
}

export function replacementOf(member: InspectedMember): Issue | undefined {
  const { kind, object, template, history, context } = member;
  const replaced = history?.deploy?.hash === template?.hash ? history?.previous : history?.deploy;
  if (!template || !history || !replaced) return undefined;
  const lost = lostVersions(member, replaced);
  const distance = compareWithFiles(member, template, replaced.template);
  // The deploy has only now come.
  if (!lost.length && (distance < 0 || countVersions(member) > countVersions(replaced))) return undefined;

  const why = whyFailing(history, replaced.hash);
  const hasLeftFiles = distance > 0 && replaced.isAsRendered;
  const { isBack, isLater } = sinceCommand(member, template);
  if (!lost.length && !hasLeftFiles && !why && !isBack && !isLater) return undefined;
  const hasNewImages = !haveSameImages(template, replaced.template);
  const isRollback =
    isBack ||
    wentBack(template, kind.revisions?.(object, context), replaced, lost.length > 0) ||
    (hasNewImages && why !== undefined && haveSameImages(template, member.change?.before?.template));
  const isDuringCommand = member.change !== undefined && !isLater;
  const succession = { replaced, why, isRollback, isDuringCommand, lost, template };
  if (!isRollback) {
    // A workload that moves on to another repository is no longer about the expected one.
    const hasLostVersion = member.matches.some((match) => lost.includes(match));
    const wasFailing = why && !isStillStarting(why);
    return hasLostVersion || (isLater && hasNewImages) || ((hasLeftFiles || isLater) && wasFailing)
      ? issueOf(succession)
      : undefined;
  }
  // If only the tag is known and it does not change, the rollback may be the intended deploy. It then only warns.
  const knowsTemplate = member.written !== undefined || (member.deploy.stage !== 'unseen' && !member.target);
  // An operator may bring the deploy after the command has ended, so whatever undoes that is not the command either.
  const isAfterCommand = isLater || replaced.seenAt > (member.deploy.window.appliedUntil ?? Number.POSITIVE_INFINITY);
  const hasOtherImages = hasNewImages || !haveSameImages(replaced.template, template);
  const isUndone = lost.length > 0 || hasLeftFiles || (why && knowsTemplate) || (isAfterCommand && hasOtherImages);
  return { ...issueOf(succession), severity: isUndone ? undefined : 'warning' };
}

/** `isBack`: it has the template from before the command again. `isLater`: it has another than the command left. */
function sinceCommand(member: InspectedMember, { hash }: Template): { isBack: boolean; isLater: boolean } {
  const { change, deploy, target } = member;
  return {
    isBack: change?.how === 'template' && !target && hash === change.before?.template?.hash,
    isLater:
      change !== undefined && deploy.stage === 'final' && deployedTemplate(member)?.hash !== change.template?.hash,
  };
}

function countVersions({ matches }: { matches: readonly Match[] }): number {
  return matches.filter(hasVersion).length;
}

/** A container that has gone back to another repository has no match any more, so the deploy's own stands in. */
function lostVersions({ matches, template }: InspectedMember, replaced: DeployedTemplate): Match[] {
  const isMatched = ({ container }: Match) =>
    matches.some((each) => each.container === container && !each.isVersionFree);
  return [
    ...outdatedMatches({ matches }),
    ...replaced.matches
      .filter((match) => hasVersion(match) && !isMatched(match))
      .map((match) => ({ ...inTemplate(match, template), expectedImage: match.image })),
  ];
}

function issueOf({ replaced, template, why, isRollback, isDuringCommand, lost }: Succession): Issue {
  const versionOf = ({ image, expectedImage, reference }: Match) => {
    if (!image) return 'a template without that container';
    return expectedImage && !sameRepository(expectedImage, image) ? reference : formatVersion(image);
  };
  // Where no version is expected, the images that changed still tell most.
  const changed = lost.length
    ? lost
    : replaced.matches
        .map((match) => inTemplate(match, template))
        .filter((match, index) => match.reference !== replaced.matches[index]?.reference);
  const from = some(unique(changed.map(({ expected }) => formatVersion(expected))));
  const to = some(unique(changed.map(versionOf))) || `${isRollback ? 'an earlier' : 'another'} pod template`;
  const outcome = isRollback ? `rolled back to ${to}` : `superseded by a deploy of ${to}`;
  const subject = `The deploy${from && ` of ${from}`}`;
  const cause = why && (isRollback || !isStillStarting(why)) ? why : undefined;
  return {
    code: isRollback ? 'rolled-back' : 'superseded',
    ends: 'grace',
    isPast: true,
    components: unique(replaced.matches.map((each) => each.component)),
    undone: isRollback ? { template: replaced.template, cause: cause?.code } : undefined,
    message: cause
      ? `${cause.message.replace(/[^.]$/, '$&.')} ${subject} was then ${outcome}.`
      : `${subject} was applied, and then ${outcome}.`,
    nextStep: isRollback ? adviceAfterRollback(cause, isDuringCommand) : undefined,
    ...(cause && { retells: cause.code, pods: cause.pods, container: cause.container }),
  };
}

function adviceAfterRollback(cause: Issue | undefined, isDuringCommand: boolean): string | undefined {
  // It is too late to wait for, or to resume, a rollout that has been undone.
  if (cause && !CODES[cause.code].time && cause.code !== 'rollout-paused')
    return `${cause.nextStep ?? CODES[cause.code].nextStep} Then deploy again.`;
  return isDuringCommand
    ? "It was rolled back while the deploy command ran, as Helm does under --atomic. Read the command's output for the reason, then deploy again."
    : undefined;
}

function wentBack(
  template: Template,
  revisions: readonly RevisionOf[] | undefined,
  replaced: DeployedTemplate,
  hasOtherImages: boolean,
): boolean {
  if (replaced.earlierTemplates.includes(template.hash)) return true;
  if (!revisions) return hasOtherImages && replaced.oldImages.includes(imagesKey(template, template.containers));
  // A restart after the rollback makes a new revision, and changes nothing else.
  const mayBeRestarted = !sameButForRestart(template, replaced.template);
  return revisions
    .filter((each) => each.isCurrent || (mayBeRestarted && sameButForRestart(template, each.template)))
    .some(({ created }) => isSurelyBefore(timeOf(created), replaced.seenAt));
}
