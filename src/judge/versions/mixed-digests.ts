import { namesCommit, parseImage, sameRepository } from '../../model/image.js';
import type { Pod } from '../../model/objects.js';
import { statusOf } from '../../model/pods.js';
import { NODES } from '../../model/surroundings.js';
import { some, unique } from '../../text/words.js';
import type { Criteria } from '../criteria.js';
import type { Issue } from '../issue.js';
import type { Lookups } from '../lookups.js';
import type { RolloutState } from '../status/kinds/kind.js';
import type { Match } from './match.js';
import { digestsOfImage, runsOf } from './versions.js';

/**
 * Reports a tag that runs as several digests among the pods of one revision. `progress` are the rollout's other issues.
 */
export function splitIssues(
  matches: readonly Match[],
  { current, probablyCurrent = [], old, runsToCompletion }: RolloutState,
  progress: readonly Issue[],
  lookups: Lookups,
  { allowMixedDigests }: Criteria,
): Issue[] {
  if (runsToCompletion) return [];
  const isSettled = !old.length && !progress.some((each) => each.code === 'rollout-incomplete');
  return matches
    .flatMap((match) => findSplit(match, [...current, ...probablyCurrent], lookups) ?? [])
    .map((issue) =>
      allowMixedDigests
        ? { ...issue, severity: 'warning', blocksIfStrict: false }
        : { ...issue, ends: isSettled ? 'grace' : undefined },
    );
}

function findSplit(match: Match, live: readonly Pod[], lookups: Lookups): Issue | undefined {
  const runs =
    match.skipped || match.isVersionFree || match.image?.digest
      ? []
      : runsOf(match, live, true).filter((run) => run.digest && run.tag === match.image?.tag);
  const digests = unique(runs.map((run) => run.digest)).sort();
  if (digests.length < 2) return undefined;

  const nodeOf = ({ pod }: { pod: Pod }) => pod.spec.nodeName ?? '';
  // Nodes are read only when their architectures could explain the difference.
  const architecture = (node: string) =>
    lookups.list(NODES)?.find(({ name }) => name === node)?.labels?.['kubernetes.io/arch'];
  const differWithin = (groupOf: (run: { pod: Pod }) => string | undefined) =>
    unique(runs.map((run) => `${groupOf(run)} ${run.digest}`)).length > unique(runs.map(groupOf)).length;
  const unknownNodes = differWithin(nodeOf) ? [] : unique(runs.map(nodeOf)).filter((node) => !architecture(node));
  if (!differWithin(nodeOf) && !unknownNodes.length && !differWithin((run) => architecture(nodeOf(run))))
    return undefined;

  const pods = runs.map((run) => run.pod);
  const same = digestsOfImage(digests[0] as string, pods, lookups);
  if (digests.every((digest) => same.has(digest as string))) return undefined;
  // Either sign makes it likely that this is one image under several digests, of which a node reports only the first.
  const isLikelyOne = namesCommit(match.image?.tag) || pods.some((pod) => reportsOtherTag(pod, match));

  const groups = digests.map(
    (digest) => `${digest} in ${some(runs.filter((run) => run.digest === digest).map((run) => run.pod.name))}`,
  );
  const doubt = unknownNodes.length
    ? ' The nodes could not be read: if their architectures differ this is normal, and allow-mixed-digests accepts it.'
    : '';
  const message = `The tag ${match.image?.tag} of ${match.component} runs as ${digests.length} different images: ${groups.join('; ')}.${doubt}${isLikelyOne ? ' They may be one image that was built twice.' : ''}`;
  return {
    code: 'mixed-digests',
    severity: isLikelyOne ? 'warning' : undefined,
    blocksIfStrict: true,
    message,
    component: match.component,
    container: match.container,
  };
}

function reportsOtherTag(pod: Pod, { container, image }: Match): boolean {
  const reported = parseImage(statusOf(pod, container)?.image ?? '');
  return (
    image !== undefined && reported.tag !== undefined && reported.tag !== image.tag && sameRepository(image, reported)
  );
}
