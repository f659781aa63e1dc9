/** The one answer to "has the deploy reached this workload?". */

import { blocks, type Issue } from '../issue.js';
import { byRendered, isAsRendered } from './as-rendered.js';
import { byCommand } from './command.js';
import { byHeldPods } from './held.js';
import { replacementOf } from './rollback.js';
import { bySince } from './since.js';
import { awaited, type Source, type Subject } from './source.js';
import { byTag } from './tag.js';

export interface Arrival {
  state: 'awaited' | 'arrived' | 'replaced';
  /** It has arrived, or may have. The journal then remembers its template and its troubles as the deploy's. */
  mayBeDeploy: boolean;
  /** Whether its template has all that the rendered files give. False without them. */
  isAsRendered: boolean;
}

const byVersions: Source = ({ versions }) => (versions.every((each) => each.fits) ? undefined : awaited());

const SOURCES: readonly Source[] = [byVersions, byTag, byRendered, byHeldPods, bySince, byCommand];

export function arrivalOf(subject: Subject): { arrival: Arrival; issues: Issue[] } {
  const words = SOURCES.flatMap((source) => source(subject) ?? []);
  const replacement = replacementOf(subject);
  const known = { isAsRendered: isAsRendered(subject) };
  // That the new template is not the expected one goes without saying.
  if (replacement && blocks(replacement))
    return { arrival: { ...known, state: 'replaced', mayBeDeploy: false }, issues: [replacement] };
  return {
    arrival: {
      ...known,
      state: words.every(({ arrival }) => arrival === 'arrived') ? 'arrived' : 'awaited',
      mayBeDeploy: words.every(({ arrival }) => arrival !== 'awaited'),
    },
    issues: [...[...subject.versions, ...words].flatMap((each) => each.issues), ...(replacement ? [replacement] : [])],
  };
}
