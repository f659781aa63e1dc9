import type { Code } from '../../model/codes.js';
import { type Difference, differences } from '../../model/template/compare.js';
import { fieldName } from '../../model/template/describe.js';
import { type Fields, isHidden, PRESENT } from '../../model/template/fields.js';
import { clip, groupBy } from '../../text/words.js';
import type { TemplateChange } from '../../types.js';

const PROBES = [/Probe/, /\.ports\[/];
const IMAGES = [/\.image$|\.image\.reference$/];
const PULLS = [...IMAGES, /imagePull|serviceAccount/];
const REFERENCES = /secret|configMap/i;
const SECURITY = [/securityContext|serviceAccount|^host/, /resources/];

/** For each cause, the fields that could explain it, the likeliest first. */
const SUSPECTS: Partial<Record<Code, RegExp[]>> = {
  'out-of-memory': [/limits\.memory/, /memory/i, /\.env|\.args$/],
  'container-crashing': [/\.env/, /\.(command|args)$/, /[vV]olume|securityContext/],
  'too-many-restarts': [/\.env/, /memory|livenessProbe/],
  'container-start-error': [/\.(command|args|workingDir)$|lifecycle/, /[vV]olume|securityContext/],
  'hook-not-returned': [/lifecycle/],
  'container-config-error': [REFERENCES, /\.env|securityContext/],
  'liveness-probe-failing': [/(liveness|startup)Probe/, ...PROBES],
  'readiness-probe-failing': [/readinessProbe/, ...PROBES, /\.env/],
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
export function changesBetween(before: Fields, after: Fields, cause: Code): TemplateChange[] {
  const wholeOf = ({ field }: Difference) => {
    const whole = WHOLE.exec(field)?.[0];
    const isIn = (fields: Fields) => Object.keys(fields).some((each) => each.startsWith(`${whole}.`));
    return whole && isIn(before) !== isIn(after) ? whole : field;
  };
  const order = [...(SUSPECTS[cause] ?? []), ...IMAGES, /^(?!labels|annotations)/, /^/];
  const ranked = [...groupBy(differences(before, after), wholeOf)].map(([field, [first]]) => {
    const change = changeOf(field, first, before, after);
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
