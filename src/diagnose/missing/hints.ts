/** Why a workload or an image that the inputs name was not found, and what may have been meant. */

import type { Criteria, Images } from '../../judge/criteria.js';
import { fitsNarrowing, hasName, releaseOf, type Unfound } from '../../judge/deploy/narrowing.js';
import { matcherFor } from '../../judge/versions/matchers.js';
import { deployedObject, titleOf, type Workload } from '../../judge/workloads.js';
import { finding } from '../../model/errors.js';
import { type Image, lastSegment, namesCommit, parseImage } from '../../model/image.js';
import { imagesIn, matchesLabels } from '../../model/objects.js';
import { didYouMean, nearest } from '../../text/nearest.js';
import { some, unique } from '../../text/words.js';
import type { Finding } from '../../types.js';

export type Hint = [reason: string, nextStep?: string];

/** The search for a near miss goes through every workload, so only the first few of what is missing get one. */
export const MOST_NEAR_MISSES = 20;

/** A workload that runs each component, whether or not it is in scope. */
export function runnersAmong(everything: readonly Workload[], criteria: Criteria): Map<string, Workload> {
  const matcher = matcherFor(criteria);
  return new Map(everything.flatMap((each) => matcher(each).map(({ component }) => [component, each] as const)));
}

export function whyOutOfScope(workload: Workload, { kinds, selector, narrowing }: Criteria): Hint | undefined {
  const { kind } = workload;
  if (!fitsNarrowing(workload, narrowing))
    return [
      `It is in ${titleOf(workload)}, which the input workloads or helm-release leaves out.`,
      'Add the workload to that input, or stop expecting a version of it.',
    ];
  if (!kinds.includes(kind))
    return [
      `It is in ${titleOf(workload)}, a kind that is checked only with ${kind.includedBy}.`,
      `Set ${kind.includedBy}.`,
    ];
  if (selector && !matchesLabels(selector, deployedObject(workload).labels))
    return [`It is in ${titleOf(workload)}, which the selector leaves out.`, 'Widen the selector.'];
  return undefined;
}

/** A name, a release or a pattern that no workload answers to. The near miss is sought among `everything`, if given. */
export function unfoundFinding(unfound: Unfound, criteria: Criteria, everything?: readonly Workload[]): Finding {
  const [reason = '', nextStep] = everything ? hintFor(unfound, criteria, everything) : [];
  const message = `${statementOf(unfound)} ${reason}`.trim();
  return finding('workload-missing', message, nextStep ? { next_step: nextStep } : {});
}

function statementOf({ type, text }: Unfound): string {
  return {
    all: 'There is no workload to judge.',
    required: `No workload matches the required name ${text}.`,
    release: `No workload belongs to the Helm release ${text}.`,
    name: `There is no workload ${text}.`,
  }[type];
}

function hintFor(unfound: Unfound, criteria: Criteria, everything: readonly Workload[]): Hint {
  const { text } = unfound;
  const names = everything.map((each) => deployedObject(each).name);
  const withReason = (outside: Workload | undefined, nearMiss: string): Hint =>
    (outside && whyOutOfScope(outside, criteria)) ?? [nearMiss];
  switch (unfound.type) {
    case 'all':
      return ['', 'Check the namespace, the context and the selector.'];
    case 'required':
      return withReason(
        everything.find(({ object }) => object.name.includes(text)),
        didYouMean(text, names),
      );
    case 'release': {
      const releases = unique(everything.flatMap((each) => releaseOf(each) ?? []));
      const known = releases.length
        ? `The releases here are ${some(releases, 10)}.`
        : 'Nothing here was installed by Helm. If you applied the output of helm template, give that output as the input rendered.';
      return withReason(
        everything.find((each) => releaseOf(each) === text),
        didYouMean(text, releases) || known,
      );
    }
    case 'name': {
      const namesake = everything.find((each) => deployedObject(each).name === unfound.name);
      const known = names.length ? `The workloads here are ${some(unique(names), 10)}.` : '';
      const nearMiss = namesake
        ? `Did you mean ${titleOf(namesake).toLowerCase()}?`
        : didYouMean(unfound.name, names) || known;
      return withReason(
        everything.find((each) => hasName(each, unfound)),
        nearMiss,
      );
    }
  }
}

/** The repositories of `images` that nothing runs, each with the near miss. */
export function missingRepositories(
  missing: ReadonlySet<string>,
  { repositories }: Images,
  criteria: Criteria,
  everything: readonly Workload[],
): Finding[] {
  const runners = runnersAmong(everything, criteria);
  const running = everything.flatMap(({ template }) => imagesIn(template)).map(({ image }) => parseImage(image));
  return repositories
    .filter(({ component }) => missing.has(component))
    .map(({ component, names }, index) => {
      const [runner, listed] = [runners.get(component), names[0] as Image];
      const [
        reason,
        nextStep = 'Check that it was deployed to this namespace, and list in images only what is deployed here.',
      ] =
        (runner && whyOutOfScope(runner, criteria)) ??
        (index < MOST_NEAR_MISSES ? (bareTag(listed, running) ?? nearMiss(listed, running)) : ['']);
      return finding('component-missing', `No workload runs ${repositoryOf(listed)}. ${reason}`.trim(), {
        components: [component],
        next_step: nextStep,
      });
    });
}

/** `v2` is also a valid reference: to the repository v2 on Docker Hub. */
function bareTag({ host, path: [word = '', more], tag }: Image, running: readonly Image[]): Hint | undefined {
  if (host || more || tag !== 'latest') return undefined;
  const isTag =
    /^(v?\d|(main|master|latest)$)/.test(word) ||
    namesCommit(word) ||
    running.some((each) => each.tag?.toLowerCase() === word);
  return isTag
    ? [
        'It looks like a bare tag, not an image.',
        'Give it in the input tag, or write the whole image reference in images.',
      ]
    : undefined;
}

function nearMiss(listed: Image, running: readonly Image[]): Hint {
  const others = running.filter((each) => repositoryOf(each) !== repositoryOf(listed));
  // Most of a reference is the registry and the project, which all images of a team share.
  const name = nearest(lastSegment(listed), others.map(lastSegment));
  const near = others.find((each) => lastSegment(each) === name);
  const names = unique(others.map(repositoryOf));
  if (near) return [`Did you mean ${repositoryOf(near)}? The whole path has to match.`];
  return [names.length ? `The repositories here are ${some(names.sort(), 5)}.` : ''];
}

function repositoryOf({ host, path }: Image): string {
  return [host ?? [], path].flat().join('/');
}
