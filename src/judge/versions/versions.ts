import {
  digestOfImageId,
  formatVersion,
  type Image,
  lastSegment,
  parseImage,
  sameRepository,
  type Version,
} from '../../model/image.js';
import { imagesIn, type Pod } from '../../model/objects.js';
import { statusOf } from '../../model/pods.js';
import { NODES } from '../../model/surroundings.js';
import { count, unique } from '../../text/words.js';
import type { Issue } from '../issue.js';
import type { Lookups } from '../lookups.js';
import type { RolloutState } from '../status/kinds/kind.js';
import { POLL_SOMETIMES } from '../timing.js';
import type { Match } from './match.js';
import { hasVersion } from './matchers.js';

export interface VersionCheck {
  match: Match;
  /** Whether the template and its pods are known to have the expected version. */
  fits: boolean;
  /** The version that the template or a pod has in place of the expected one. */
  found?: string;
  running: string[];
  digests: string[];
  issues: Issue[];
}

/** The version that one container runs in one pod. */
interface RunningVersion extends Version {
  pod: Pod;
  image: Image;
  tagWasReplaced: boolean;
}

export function runsOf(match: Match, pods: readonly Pod[], ofThisTemplate: boolean): RunningVersion[] {
  return pods.flatMap((pod) => {
    const container = imagesIn(pod.spec).find((each) => each.name === match.container);
    if (!container) return [];
    const image = match.image && container.image === match.reference ? match.image : parseImage(container.image);
    const isTemplatesImage = match.image?.digest === undefined || match.image.digest === image.digest;
    const tagWasReplaced = ofThisTemplate && image.tag === undefined && isTemplatesImage;
    const digest = image.digest ?? digestOfImageId(statusOf(pod, match.container)?.imageID);
    return [{ pod, image, tagWasReplaced, digest, tag: tagWasReplaced ? match.image?.tag : image.tag }];
  });
}

/** Whether a pod runs the expected version, even if it belongs to another revision. */
export function runsExpected(match: Match, pod: Pod): boolean {
  const [run] = runsOf(match, [pod], false);
  return match.skipped || match.reference === 'auto' || (run !== undefined && runFits(match, run));
}

/** Whether a pod of the current revision runs another version than the expected one. */
export function runsOtherVersion(match: Match, pod: Pod): boolean {
  return hasVersion(match) && runsOf(match, [pod], true).some((run) => !runFits(match, run));
}

export function templateFits({ expected, expectedImage, image, isVersionFree }: Match): boolean {
  if (isVersionFree) return true;
  if (!image || (expectedImage && !sameRepository(expectedImage, image))) return false;
  return tagFits(expected, image) && !digestDiffers(expected, image);
}

export function checkVersion(match: Match, state: RolloutState, lookups: Lookups): VersionCheck {
  const current = runsOf(match, [...state.current, ...(state.versionOnly ?? [])], true);
  const probablyCurrent = runsOf(match, state.probablyCurrent ?? [], true);
  const accepted = [...current, ...probablyCurrent];
  const all = [...accepted, ...runsOf(match, [...state.old, ...state.oldTerminating], false)];
  const shown = (run: RunningVersion) =>
    formatVersion({ tag: run.tag, digest: match.expected.digest || !run.tag ? run.digest : undefined });
  const check: VersionCheck = {
    match,
    fits: true,
    running: unique(all.map(shown)).sort(),
    digests: unique(all.flatMap((run) => run.digest ?? [])).sort(),
    issues: [],
  };
  if (match.skipped || match.isVersionFree) return check;

  const raise = (issue: Issue) =>
    check.issues.push({ ...issue, component: match.component, container: match.container });
  if (!templateFits(match)) {
    raise(templateIssue(match));
    return { ...check, fits: false, found: match.image ? formatVersion(match.image) : 'no such container' };
  }
  acceptEquivalentDigests(match, accepted, lookups);
  const wrong = accepted.filter((run) => !runFits(match, run));
  check.found =
    unique(all.filter((run) => !runFits(match, run)).map(shown))
      .sort()
      .join(', ') || undefined;
  // Until the controller has seen the template, the pods it calls current are the old ones.
  if (wrong.length && state.observed) raise(podIssue(match, wrong, unique(wrong.map(shown))));
  check.fits = !current.some((run) => !runFits(match, run));

  const needsDigest = match.expected.digest && !match.image?.digest;
  const resolved = accepted.length ? undefined : state.resolvedDigests?.get(match.container);
  if (needsDigest && resolved) {
    check.digests = [resolved];
    check.fits = resolved === match.expected.digest;
    const message = `${match.component} is expected as ${match.expected.digest}, but its tag was resolved to ${resolved}.`;
    if (!check.fits) raise({ code: 'digest-mismatch', message });
  } else if (needsDigest && state.reportsNoDigest) {
    // If no tag is expected either, a template that pins the digest may still arrive.
    check.fits &&= match.expected.tag !== undefined;
    const message = `${match.component} is expected as ${match.expected.digest}, which cannot be checked: the template pins no digest, and this kind reports none.`;
    raise({ code: 'digest-unknown', ends: 'now', message });
  } else if (needsDigest) {
    const unknown = accepted.filter((run) => !run.digest);
    if (match.expected.tag === undefined && unknown.length === accepted.length) check.fits = false;
    if (unknown.length || !accepted.length) {
      const message = `${match.component} is expected as ${match.expected.digest}, but ${unknown.length ? `no digest is reported for ${count(unknown.length, 'pod')}` : 'the template pins no digest and no pod shows one'}.`;
      raise({ code: 'digest-unknown', message });
    }
  } else if (!state.resolvesTags && !match.image?.digest && accepted.some((run) => run.tagWasReplaced)) {
    const message = `Pods run ${match.component} by digest, in place of the template's tag ${match.image?.tag}. This run assumes that the digest belongs to that tag.`;
    raise({ code: 'tag-replaced-by-digest', severity: 'warning', message });
  }
  return check;
}

/**
 * One image can have several digests. If a node shows that a pod's digest names the expected image, the pod is
 * accepted.
 */
function acceptEquivalentDigests({ expected }: Match, runs: readonly RunningVersion[], lookups: Lookups): void {
  const doubtful = runs.filter((run) => !run.image.digest && digestDiffers(expected, run));
  if (!expected.digest || !doubtful.length) return;
  const same = digestsOfImage(
    expected.digest,
    doubtful.map((run) => run.pod),
    lookups,
  );
  for (const run of doubtful) if (same.has(run.digest ?? '')) run.digest = expected.digest;
}

function runFits({ expected, image }: Match, run: RunningVersion): boolean {
  return (
    image !== undefined &&
    lastSegment(run.image) === lastSegment(image) &&
    tagFits(expected, { tag: run.tag, digest: run.image.digest }) &&
    !digestDiffers(expected, run)
  );
}

/** An image without a tag fits if it is pinned to the expected digest, which proves more than a tag could. */
function tagFits(expected: Version, actual: Version): boolean {
  if (expected.tag === undefined || expected.tag === actual.tag) return true;
  if (actual.tag !== undefined && expected.otherTags?.includes(actual.tag)) return true;
  return actual.tag === undefined && expected.digest !== undefined && expected.digest === actual.digest;
}

function digestDiffers(expected: Version, actual: Version): boolean {
  return expected.digest !== undefined && actual.digest !== undefined && expected.digest !== actual.digest;
}

function templateIssue({ component, container, expected, expectedImage, image, reference }: Match): Issue {
  if (!image) return { code: 'version-mismatch', message: `The live template has no container ${container}.` };
  const wanted = formatVersion(expected);
  if (expectedImage && !sameRepository(expectedImage, image)) {
    return {
      code: 'version-mismatch',
      message: `Container ${container} should run ${expectedImage.path.join('/')} at ${wanted}, but the template has ${reference}.`,
    };
  }
  if (image.tag === undefined && expected.digest === undefined) {
    return {
      code: 'tag-unconfirmed',
      message: `${component} is expected at ${wanted}, which cannot be confirmed: the template has only a digest (${reference}).`,
    };
  }
  const message = `${component} is expected at ${wanted}, but the template has ${formatVersion(image)} (${reference}).`;
  const slip = slipBetween(expected.tag ?? '', image.tag ?? '');
  if (!slip) return { code: 'version-mismatch', message };
  return {
    code: 'version-mismatch',
    message: `${message} They differ only in ${slip}.`,
    nextStep: `Tags are compared exactly. If ${image.tag} is what you shipped, expect that.`,
  };
}

export function slipBetween(a: string, b: string): string | undefined {
  if (a === b) return undefined;
  if (a.toLowerCase() === b.toLowerCase()) return 'letter case';
  const bare = (tag: string) => tag.toLowerCase().replace(/^v/, '');
  if (bare(a) === bare(b)) return 'the "v" prefix';
  const [short = '', long = ''] = [a, b].map((tag) => tag.replace(/^sha-/, '')).sort((x, y) => x.length - y.length);
  if (short === long) return 'the "sha-" prefix';
  const isShortened = /^([0-9a-f]{40}|[0-9a-f]{64})$/.test(long) && short.length >= 7 && long.startsWith(short);
  return isShortened ? `length: ${short} is the first ${short.length} characters of that commit SHA` : undefined;
}

function podIssue({ component, expected }: Match, wrong: RunningVersion[], found: string[]): Issue {
  const pods = wrong.map((run) => run.pod);
  const message = `${component} is expected at ${formatVersion(expected)}, but ${found.join(', ')} runs in ${count(pods.length, 'pod')}.`;
  if (
    wrong.every(
      (run) => !run.image.digest && tagFits({ ...expected, digest: undefined }, run) && digestDiffers(expected, run),
    )
  ) {
    return {
      code: 'digest-mismatch',
      pods,
      message: `${message} The tag has moved since the image was pulled, or the node knows the same image under an earlier multi-platform digest.`,
    };
  }
  return {
    code: 'version-mismatch',
    pods,
    message,
    nextStep:
      'The template is right but its pods differ. Look for a webhook or an edit that changes their image, then replace them.',
  };
}

const MOST_NODES = 10;

/**
 * The digests that name the same image as `digest`, including itself. A rebuild with provenance gives unchanged content
 * a new digest, and the runtime reports whichever sorts first. The status of a node lists them together, up to 30
 * seconds late.
 */
export function digestsOfImage(digest: string, pods: readonly Pod[], lookups: Lookups): Set<string> {
  const groups = unique(pods.flatMap((pod) => pod.spec.nodeName ?? []))
    .slice(0, MOST_NODES)
    .flatMap((name) => lookups.list(NODES, { name, every: POLL_SOMETIMES }) ?? [])
    .flatMap((node) => node.status.sameImages ?? []);
  const same = new Set([digest]);
  for (const known of same)
    for (const group of groups) if (group.includes(known)) for (const each of group) same.add(each);
  return same;
}

/** The containers whose template lacks the version that is expected of them. */
export function outdatedMatches({ matches }: { matches: readonly Match[] }): Match[] {
  return matches.filter((match) => !match.skipped && !templateFits(match));
}
