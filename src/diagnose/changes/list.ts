/** The differences between two pod templates and their settings, as a list and as a sentence. */

import type { Code } from '../../model/codes.js';
import { formatVersion, type Image, parseImage } from '../../model/image.js';
import { canonicalQuantity, type Difference, differences } from '../../model/template/compare.js';
import { type Fields, fieldName, isHidden, PRESENT, placeOf, shownValue } from '../../model/template/fields.js';
import { clip, count, groupBy, some, withShortDigests } from '../../text/words.js';
import type { TemplateChange } from '../../types.js';

const PROBES = [/Probe/, /\.ports\[/];
const IMAGES = [/\.image$|\.image\.reference$/];
const PULLS = [...IMAGES, /imagePull|serviceAccount/];
const REFERENCES = /secret|configMap/i;
const ENV = /\.env|^ConfigMap\//;
const SECURITY = [/securityContext|serviceAccount|^host/, /resources/];

/** For each cause, the fields that could explain it, the likeliest first. */
const SUSPECTS: Partial<Record<Code, RegExp[]>> = {
  'out-of-memory': [/limits\.memory/, /memory/i, /\.env|\.args$/, ENV],
  'container-crashing': [ENV, /\.(command|args)$/, /[vV]olume|securityContext/],
  'too-many-restarts': [ENV, /memory|livenessProbe/],
  'container-start-error': [/\.(command|args|workingDir)$|lifecycle/, /[vV]olume|securityContext/],
  'hook-not-returned': [/lifecycle/],
  'container-config-error': [REFERENCES, /\.env|securityContext/],
  'liveness-probe-failing': [/(liveness|startup)Probe/, ...PROBES],
  'readiness-probe-failing': [/readinessProbe/, ...PROBES, ENV],
  'pod-starting': PROBES,
  'image-missing': PULLS,
  'image-denied': PULLS,
  'image-pull-failing': PULLS,
  'image-wrong-platform': [...IMAGES, /nodeSelector|affinity/],
  unschedulable: [/resources|nodeSelector|affinity|tolerations|topologySpread|hostPort/],
  'quota-exceeded': [/resources/],
  'claim-pending': [/^volumes/],
  'volume-error': [/^volumes/],
  'pod-evicted': [/ephemeral-storage|emptyDir/],
  'pod-rejected': SECURITY,
  'pod-creation-refused': SECURITY,
  'service-broken': [/^labels|\.ports\[/],
  'http-check-failed': [/\.ports\[/],
};

/** A part that is added or removed as a whole is one change. */
const WHOLE = /^.*?\.(\w+Probe|lifecycle\.\w+)(?=\.)|^affinity(?=\.)/;
/** What tells the reader which thing it is. */
const IDENTITY = /(\.|^)(\w*Ref\.name|(configMap|secret)\.name|secretName|claimName|path|port|name)$/;

/** Those that fit the cause come first, then images, and labels and annotations last. */
export function changesBetween(
  before: Fields,
  after: Fields,
  settings: readonly TemplateChange[],
  cause: Code,
): TemplateChange[] {
  const wholeOf = ({ field }: Difference) => {
    const whole = WHOLE.exec(field)?.[0];
    const isIn = (fields: Fields) => Object.keys(fields).some((each) => each.startsWith(`${whole}.`));
    return whole && isIn(before) !== isIn(after) ? whole : field;
  };
  const order = [...(SUSPECTS[cause] ?? []), ...IMAGES, /^(?!labels|annotations)/, /^/];
  const changes = [
    ...[...groupBy(differences(before, after), wholeOf)].map(([field, [first]]) => ({
      field,
      change: changeOf(field, first, before, after),
    })),
    ...settings.map((change) => ({ field: change.field, change })),
  ];
  const ranked = changes.map(({ field, change }) => {
    // An added env name or volume fits by what it refers to.
    const text = [field, ...partsOf(field, after).map(([name]) => name)];
    // Of settings, one that has gone is the likeliest cause.
    return {
      change,
      rank:
        order.findIndex((pattern) => text.some((each) => pattern.test(each))) - (change.change === 'removed' ? 0.5 : 0),
    };
  });
  return ranked.sort((a, b) => a.rank - b.rank).map(({ change }) => change);
}

function changeOf(field: string, { field: leaf, from, to }: Difference, before: Fields, after: Fields): TemplateChange {
  const change = from === undefined ? 'added' : to === undefined ? 'removed' : 'changed';
  const name = fieldName(field);
  if (field !== leaf || from === PRESENT || to === PRESENT) {
    const parts = partsOf(field, change === 'added' ? after : before).filter(([part]) => IDENTITY.test(part));
    const identity = clip(parts.map(([part, value]) => `${part.slice(field.length + 1)}=${value}`).join(', '), 200);
    return { field: name, change, ...(identity && { [change === 'added' ? 'to' : 'from']: identity }) };
  }
  if (isHidden(field)) return { field: name, change: field.endsWith('].value') ? 'changed' : change };
  return {
    field: name,
    change,
    ...(from !== undefined && { from: clip(from, 200) }),
    ...(to !== undefined && { to: clip(to, 200) }),
  };
}

function partsOf(field: string, fields: Fields): [string, string][] {
  return Object.entries(fields).filter(
    ([name, value]) => name.startsWith(`${field}.`) && !isHidden(name) && value !== PRESENT,
  );
}

const MOST_IN_A_SENTENCE = 3;

/** "lowered the memory limit from 512Mi to 24Mi, and changed the image from v1 to v2" */
export function describeChanges(changes: readonly TemplateChange[], hasOneContainer: boolean): string {
  // The keys of a ConfigMap are told together, so that they do not crowd the image out.
  const groups = [...groupBy(changes, (each) => keyOfConfigMap(each)?.group ?? each).values()];
  const shown = groups
    .slice(0, MOST_IN_A_SENTENCE)
    .map((group) => describeKeys(group) ?? describeChange(group[0], hasOneContainer));
  const rest = groups.slice(MOST_IN_A_SENTENCE).flat();
  if (rest.length) shown.push(`made ${count(rest.length, 'more change')}`);
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')}, and ${shown.at(-1)}` : shown.join();
}

function keyOfConfigMap({ field, change }: TemplateChange): { name: string; key: string; group: string } | undefined {
  const [, name, key] = /^ConfigMap\/(.+)\[(.+)\]$/.exec(field) ?? [];
  return name && key ? { name, key, group: `${change} ${name}` } : undefined;
}

function describeKeys(group: [TemplateChange, ...TemplateChange[]]): string | undefined {
  const keys = group.flatMap((each) => keyOfConfigMap(each) ?? []);
  const noun = keys.length === 1 ? 'key' : 'keys';
  return keys[0] && `${group[0].change} ${noun} ${some(keys.map(({ key }) => key))} of ConfigMap ${keys[0].name}`;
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
  if (field.startsWith('Secret/')) return field.replace('/', ' ');
  return /^(image|command|args|\w+Probe)$/.test(field) ? `the ${field}` : field;
}

function shortImages(...references: [string, string]): string[] {
  const [a, b] = references.map(parseImage) as [Image, Image];
  const isOneRepository = a.host === b.host && a.path.join() === b.path.join();
  return (isOneRepository ? [a, b].map(formatVersion) : references).map(withShortDigests);
}
