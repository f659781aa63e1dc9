import { formatVersion, hasMovingTag, lastSegment, namesCommit, parseImage } from '../../model/image.js';
import { imagesIn, timeOf } from '../../model/objects.js';
import { some, unique } from '../../text/words.js';
import { fitsNarrowing } from '../deploy/narrowing.js';
import type { Assessment } from '../status/assessment.js';
import type { Match } from '../versions/match.js';
import { hasVersion } from '../versions/matchers.js';
import { slipBetween, templateFits } from '../versions/versions.js';
import { workloadsIn } from '../workloads.js';
import type { CheckFor, CheckIssue } from './check.js';

/** If nothing runs the tag that the `tag` input gives, a PASS would have checked no version. */
export const tagCheck: CheckFor = (criteria) => {
  const { expected, narrowing } = criteria;
  if (expected.type !== 'tag') return undefined;
  return {
    runs: 'always',
    issues({ assessments, view }) {
      if (assessments.some(({ matches }) => matches.some(hasVersion))) return [];
      const images = workloadsIn(view, criteria)
        .filter((each) => fitsNarrowing(each, narrowing))
        .flatMap(({ template }) => imagesIn(template).map(({ image }) => parseImage(image)));
      const running = unique(images.map((image) => `${lastSegment(image)}:${formatVersion(image)}`)).sort();
      const near = images.find(({ tag }) => slipBetween(expected.tag, tag ?? ''))?.tag;
      const slip = near ? ` ${near} differs from it only in ${slipBetween(expected.tag, near)}.` : '';
      return [
        {
          code: 'version-mismatch',
          awaits: true,
          topic: `the tag ${expected.tag}`,
          message: `No workload runs an image at the tag ${expected.tag}.${running.length ? ` They run ${some(running, 10)}.` : ''}${slip}`,
          nextStep: near && `Tags are compared exactly. If ${near} is what you shipped, expect that.`,
        },
      ];
    },
  };
};

/**
 * A moving tag such as `latest` does not show which build runs. A digest does, and so do new pods that pull it again.
 */
export const buildUnprovenCheck: CheckFor = ({ expected }) => {
  if (expected.type === 'health' || expected.type === 'rendered') return undefined;
  return {
    runs: 'if-strict',
    issues({ assessments, deploy }) {
      const { since, notBefore } = deploy.window;
      // Workflows that gave such a tag through `images` or `manifest` passed under `strict` before this check existed.
      const blocksIfStrict = expected.type === 'tag' || deploy.before !== undefined;
      return assessments.flatMap((workload) =>
        workload.matches.filter(mayHaveMoved).flatMap((match) => {
          // Under `since`, older pods block by themselves.
          const isNew = since > 0 || (notBefore > 0 && hasOnlyNewPods(workload, notBefore));
          return isNew && pullsAlways(workload, match) ? [] : { ...issueOf(match, workload, isNew), blocksIfStrict };
        }),
      );
    },
  };
};

function mayHaveMoved(match: Match): boolean {
  const { tag, digest, otherTags = [] } = match.expected;
  const isAliasOfCommit = !namesCommit(tag) && otherTags.some(namesCommit);
  const moves = tag !== undefined && !digest && (hasMovingTag({ tag }) || isAliasOfCommit);
  return moves && hasVersion(match) && templateFits(match);
}

function hasOnlyNewPods({ state: { current, probablyCurrent = [] } }: Assessment, deployedAt: number): boolean {
  return [...current, ...probablyCurrent].every((pod) => timeOf(pod.created) >= deployedAt);
}

/** Older recordings do not hold the pull policy, and are taken to pull always. */
function pullsAlways({ template }: Assessment, { container, image }: Match): boolean {
  const { fields } = template ?? {};
  const policy =
    fields?.[`containers[${container}].imagePullPolicy`] ?? fields?.[`initContainers[${container}].imagePullPolicy`];
  // A custom resource gets no default, but its pods do.
  return !fields || (policy ?? (image?.tag === 'latest' && 'Always')) === 'Always';
}

function issueOf(
  { component, container, expected: { tag, otherTags } }: Match,
  workload: Assessment,
  isNew: boolean,
): CheckIssue {
  const commit = otherTags?.find(namesCommit);
  const stale = isNew
    ? ' Its pods are new, but their imagePullPolicy is not Always, so a node may have kept an earlier build.'
    : '';
  return {
    code: 'build-unproven',
    severity: 'warning',
    ends: workload.phase === 'done' ? 'grace' : undefined,
    workload,
    component,
    container,
    topic: component,
    message: `${component} runs the tag ${tag}${commit ? ` and not ${commit}` : ''}, so nothing shows which build it is.${stale}`,
  };
}
