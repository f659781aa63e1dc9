/** Differences from a rendered template that a healthy deploy has. In each, `from` is live and `to` is written. */

import type { KubeObject } from '../objects.js';
import type { Difference } from './compare.js';
import { canonicalQuantity } from './compare.js';
import { placeOf } from './fields.js';

interface Resources {
  name?: string;
  requests?: Record<string, unknown>;
  limits?: Record<string, unknown>;
}

type Adjustment = Partial<Record<'input' | 'output', { containers?: Resources[]; initContainers?: Resources[] }>>;

/** Many charts make a new secret each time that they are rendered. */
export function isSecretChecksum({ field, from }: Difference): boolean {
  const key = /^annotations\[(.*)\]$/s.exec(field)?.[1] ?? '';
  return from !== undefined && /checksum/i.test(key) && /secret|token/i.test(key);
}

/** Whether GKE Autopilot's annotation shows that it was given the written amount, and made the live one of it. */
export function isRaisedByAutopilot({ field, from, to }: Difference, { annotations }: KubeObject): boolean {
  const note = annotations?.['autopilot.gke.io/resource-adjustment'];
  const { container, path } = placeOf(field);
  const [, side, resource = ''] = /^resources\.(requests|limits)\.(.+)$/.exec(path) ?? [];
  if (!note || !side || from === undefined || to === undefined) return false;
  try {
    const { input, output } = JSON.parse(note) as Adjustment;
    const [before, after] = [input, output].map((pod) => {
      const found = [...(pod?.containers ?? []), ...(pod?.initContainers ?? [])].find(({ name }) => name === container);
      return canonicalQuantity(String(found?.[side as 'requests' | 'limits']?.[resource]));
    });
    return before === canonicalQuantity(to) && after === canonicalQuantity(from);
  } catch {
    return false;
  }
}
