import { describePods, endsUnlessOperated } from '../status/kinds/replicas.js';
import type { Selected } from './members.js';
import type { Source } from './source.js';

/** Held pods that run the expected images pass, but an input that speaks of the whole template knows that they lack the rest. */
export const byHeldPods: Source = (subject) => {
  const {
    object,
    state: { held = [], observed },
  } = subject;
  if (!held.length || !observed || !comparesTemplates(subject)) return undefined;
  return {
    arrival: 'arrived',
    issues: [
      {
        code: 'template-differs',
        severity: 'warning',
        ends: endsUnlessOperated(object),
        topic: 'held pods',
        pods: held,
        message: `OnDelete or a partition holds pods on an earlier template: ${describePods(held)}.`,
        nextStep: 'Delete those pods one at a time, or lower the partition.',
      },
    ],
  };
};

export function comparesTemplates({ written, change }: Selected): boolean {
  return written !== undefined || change?.how === 'template';
}
