import { namesCommit } from '../../model/image.js';
import type { Assessment } from '../rollout/assess.js';
import type { Match } from '../selection/matches.js';
import { templateFits } from '../versions/versions.js';
import type { CheckFor, CheckIssue } from './check.js';

/** A tag that moves says nothing of the build behind it, unless a digest or `since` does. */
export const buildUnprovenCheck: CheckFor = ({ expected, since, strict }) => {
  if (since || (expected.type !== 'manifest' && expected.type !== 'images')) return undefined;
  return {
    runs: strict ? 'always' : 'at-verdict',
    issues: ({ assessments }) =>
      assessments.flatMap((workload) => workload.matches.filter(isUnproven).map((match) => issueOf(match, workload))),
  };
};

function isUnproven(match: Match): boolean {
  const { tag, digest, otherTags = [] } = match.expected;
  const moves = tag === 'latest' || (!namesCommit(tag) && otherTags.some(namesCommit));
  return moves && !digest && !match.skipped && templateFits(match);
}

function issueOf({ component, container, expected: { tag, otherTags } }: Match, workload: Assessment): CheckIssue {
  const commit = otherTags?.find(namesCommit);
  return {
    code: 'build-unproven',
    severity: 'warning',
    ends: workload.phase === 'done' ? 'grace' : undefined,
    workload,
    component,
    container,
    topic: component,
    message: `${component} runs the tag ${tag}${commit ? ` and not ${commit}` : ''}, so nothing shows which build it is.`,
  };
}
