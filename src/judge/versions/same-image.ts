import type { Pod } from '../../model/objects.js';
import { NODES } from '../../model/surroundings.js';
import { unique } from '../../text/words.js';
import type { Lookups } from '../lookups.js';

const MOST_NODES = 10;

/**
 * The digests that name the same image as `digest`, itself included. A rebuild with provenance gives unchanged content a new
 * one, and the runtime reports whichever sorts first. The nodes of `pods` list them together, up to 30 seconds late.
 */
export function digestsOfImage(digest: string, pods: readonly Pod[], lookups: Lookups): Set<string> {
  const groups = unique(pods.flatMap((pod) => pod.spec.nodeName ?? []))
    .slice(0, MOST_NODES)
    .flatMap((name) => lookups.list(NODES, { name, every: 5000 }) ?? [])
    .flatMap((node) => node.status.sameImages ?? []);
  const same = new Set([digest]);
  for (const known of same)
    for (const group of groups) if (group.includes(known)) for (const each of group) same.add(each);
  return same;
}
