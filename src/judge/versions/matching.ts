import { fullPath } from '../../model/image.js';
import type { KubeObject, Template } from '../../model/objects.js';
import type { View } from '../../model/snapshot.js';
import type { Criteria } from '../criteria.js';
import { fitsNarrowing } from '../deploy/narrowing.js';
import type { Journal } from '../journal.js';
import { deployedObject, titleOf, type Workload } from '../workloads.js';
import type { Match } from './match.js';
import { expectedVersions, type Matcher, matcherFor, repositoriesAt, versionFreeMatches } from './matchers.js';

interface Known {
  template: Template | undefined;
  expected: Match[];
  versionFree?: Match[];
}

/** Gives a workload the same matches for as long as it stays the same, so that it need not be assessed again. */
export class Matching {
  private matcher: Matcher;
  /** The repositories to which the `tag` input applies. */
  private ours = new Set<string>();
  private known = new WeakMap<KubeObject, Known>();
  private readonly expectedNames: ReadonlySet<string>;

  constructor(
    private readonly criteria: Criteria,
    private readonly view: View,
  ) {
    this.matcher = matcherFor(criteria);
    this.expectedNames = new Set(expectedVersions(criteria.expected).map(([name]) => name));
  }

  expected(workload: Workload): Match[] {
    return this.knownOf(workload).expected;
  }

  /** The matches of a workload that is judged for its health alone. */
  versionFree(workload: Workload): Match[] {
    const { name } = deployedObject(workload);
    const known = this.knownOf(workload);
    // The workload must not be mistaken for an expected component of the same name.
    known.versionFree ??= versionFreeMatches(workload, this.expectedNames.has(name) ? titleOf(workload) : name);
    return known.versionFree;
  }

  /**
   * Finds the repositories to which `tag` applies. One that this run has seen at the tag stays among them, so that a
   * rollback cannot hide it.
   */
  findOurs(workloads: readonly Workload[], journal: Journal): void {
    const { expected, narrowing } = this.criteria;
    if (expected.type !== 'tag') return;
    const deployed = [...journal.workloads.values(), ...journal.removed].flatMap(({ deploy }) =>
      (deploy?.matches ?? []).flatMap(({ image, isVersionFree }) => (image && !isVersionFree ? fullPath(image) : [])),
    );
    const inScope = workloads.filter((each) => fitsNarrowing(each, narrowing));
    const ours = new Set([...deployed, ...repositoriesAt(expected, inScope)]);
    if (ours.size === this.ours.size && [...ours].every((each) => this.ours.has(each))) return;
    this.ours = ours;
    this.matcher = matcherFor(this.criteria, ours);
    this.known = new WeakMap();
  }

  private knownOf(workload: Workload): Known {
    let known = this.known.get(workload.object);
    if (!known || known.template !== workload.template) {
      const expected = this.matcher(workload).map((match) => withTagOfPin(match, workload, this.view));
      known = { template: workload.template, expected };
      this.known.set(workload.object, known);
    }
    return known;
  }
}

/**
 * Gives a pinned image back the tag that it was resolved from, but only the expected tag: any other would spoil a match
 * by digest.
 */
function withTagOfPin(match: Match, { kind, object }: Workload, view: View): Match {
  const tag = kind.tagOfPin?.(object, match.container, view);
  const { image, expected } = match;
  return tag && image && !image.tag && tag === expected.tag ? { ...match, image: { ...image, tag } } : match;
}

type MatchedWorkload = Workload & { matches: readonly Match[] };

/**
 * Drops the matches that are not `anchored`, for each component that has an anchored one. Returns the workloads that
 * lost any.
 */
export function dropOutranked(entries: readonly MatchedWorkload[]): Set<MatchedWorkload> {
  if (entries.every(({ matches }) => matches.every((match) => match.anchored))) return new Set();
  const hasFinished = ({ kind, object }: MatchedWorkload) => kind.hasFinished?.(object) ?? false;
  const anchoredIn = (some: readonly MatchedWorkload[]) =>
    new Set(some.flatMap(({ matches }) => matches.filter((each) => each.anchored).map((each) => each.component)));
  const [anchored, running] = [anchoredIn(entries), anchoredIn(entries.filter((each) => !hasFinished(each)))];
  const outranked = new Set<MatchedWorkload>();
  for (const entry of entries) {
    // A Job that has finished says nothing of where a running workload gets its image.
    const counts = (match: Match) =>
      match.anchored || !(match.isOnOtherHost && !hasFinished(entry) ? running : anchored).has(match.component);
    if (entry.matches.every(counts)) continue;
    entry.matches = entry.matches.filter(counts);
    outranked.add(entry);
  }
  return outranked;
}
