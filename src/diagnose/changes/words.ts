import { formatVersion, type Image, parseImage } from '../../model/image.js';
import { shownValue } from '../../model/template/describe.js';
import { placeOf } from '../../model/template/fields.js';
import { canonicalQuantity } from '../../model/template/quantity.js';
import { count, withShortDigests } from '../../text/words.js';
import type { TemplateChange } from '../../types.js';

const MOST_IN_A_SENTENCE = 3;

/** "lowered the memory limit from 512Mi to 24Mi, and changed the image from v1 to v2" */
export function describeChanges(changes: readonly TemplateChange[], hasOneContainer: boolean): string {
  const shown = changes.slice(0, MOST_IN_A_SENTENCE).map((change) => describeChange(change, hasOneContainer));
  if (changes.length > shown.length) shown.push(`made ${count(changes.length - shown.length, 'more change')}`);
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')}, and ${shown.at(-1)}` : shown.join();
}

function describeChange({ field, change, from, to }: TemplateChange, hasOneContainer: boolean): string {
  const { container, path: inner } = placeOf(field);
  const subject = `${subjectOf(inner)}${inner !== field && !hasOneContainer ? ` of container ${container}` : ''}`;
  if (change !== 'changed') return `${change} ${subject}${(to ?? from) ? ` (${to ?? from})` : ''}`;
  if (from === undefined || to === undefined) return `changed ${subject}`;
  const [was, is] = inner === 'image' ? shortImages(from, to) : [from, to].map(shownValue);
  const rise = /resources\.|sizeLimit$/.test(inner)
    ? Number.parseFloat(canonicalQuantity(to)) - Number.parseFloat(canonicalQuantity(from))
    : 0;
  return `${rise > 0 ? 'raised' : rise < 0 ? 'lowered' : 'changed'} ${subject} from ${was} to ${is}`;
}

function subjectOf(field: string): string {
  const [, bound, resource] = /^resources\.(limit|request)s\.(.+)$/.exec(field) ?? [];
  if (bound) return `the ${resource} ${bound}`;
  const [, list = '', key] = /^(env|label|annotation|volume|port|container)s?\[([^\]]*)\]$/.exec(field) ?? [];
  if (key) return `${list} ${key}`;
  return /^(image|command|args|\w+Probe)$/.test(field) ? `the ${field}` : field;
}

function shortImages(...references: [string, string]): string[] {
  const [a, b] = references.map(parseImage) as [Image, Image];
  const isOneRepository = a.host === b.host && a.path.join() === b.path.join();
  return (isOneRepository ? [a, b].map(formatVersion) : references).map(withShortDigests);
}
