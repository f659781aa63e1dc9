import type { Pod } from '../../model/objects.js';
import type { View } from '../../model/snapshot.js';
import { NODES } from '../../model/surroundings.js';
import { some, unique } from '../../text/words.js';
import type { Issue } from '../issue.js';
import type { Match } from '../selection/matches.js';
import { runsOf } from './versions.js';

export interface DigestSplit {
  issue?: Issue;
  /** Nodes whose architecture could explain the difference, and is not known. */
  unknownNodes: string[];
}

/** One tag that runs as several digests among pods of one revision. */
export function findSplit(match: Match, pods: readonly Pod[], view: View): DigestSplit {
  const runs =
    match.skipped || match.image?.digest
      ? []
      : runsOf(match, pods, true).filter((run) => run.digest && run.tag === match.image?.tag);
  const digests = unique(runs.map((run) => run.digest)).sort();
  if (digests.length < 2) return { unknownNodes: [] };

  const nodeOf = ({ pod }: { pod: Pod }) => pod.spec.nodeName ?? '';
  const architecture = (node: string) => view.named(NODES, '', node)?.labels?.['kubernetes.io/arch'];
  const differWithin = (groupOf: (run: { pod: Pod }) => string | undefined) =>
    unique(runs.map((run) => `${groupOf(run)} ${run.digest}`)).length > unique(runs.map(groupOf)).length;
  const unknownNodes = differWithin(nodeOf) ? [] : unique(runs.map(nodeOf)).filter((node) => !architecture(node));
  if (!unknownNodes.length && !differWithin((run) => architecture(nodeOf(run)))) return { unknownNodes };

  const groups = digests.map(
    (digest) => `${digest} in ${some(runs.filter((run) => run.digest === digest).map((run) => run.pod.name))}`,
  );
  const doubt = unknownNodes.length
    ? ' The nodes could not be read: if their architectures differ this is normal, and allow-mixed-digests accepts it.'
    : '';
  const message = `The tag ${match.image?.tag} of ${match.component} runs as ${digests.length} different images: ${groups.join('; ')}.${doubt}`;
  return {
    unknownNodes,
    issue: { code: 'mixed-digests', message, component: match.component, container: match.container },
  };
}
