import type { Criteria } from '../../judge/criteria.js';
import { hasName, releaseOf, type Unfound } from '../../judge/deploy/narrowing.js';
import { deployedObject, titleOf, type Workload } from '../../judge/workloads.js';
import { finding } from '../../model/errors.js';
import { didYouMean } from '../../text/nearest.js';
import { some, unique } from '../../text/words.js';
import type { Finding } from '../../types.js';
import { type Hint, whyOutOfScope } from './hints.js';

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
        : 'Nothing here was installed by Helm. For what helm template printed, use rendered.';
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
