/** The fields other than images that rendered files set in a pod template. */

import { type KubeObject, type Template, timeOf } from '../../model/objects.js';
import { type Difference, RESTART } from '../../model/template/compare.js';
import { type Fields, fieldName, isHidden, PRESENT, placeOf, shownValue } from '../../model/template/fields.js';
import {
  isRaisedByAutopilot,
  isSecretChecksum,
  unmetFields,
  withoutFlaggerChanges,
} from '../../model/template/unmet.js';
import { some } from '../../text/words.js';
import type { RenderedWorkload } from '../criteria.js';
import type { Issue } from '../issue.js';
import { isIgnored } from '../policy.js';
import type { ArrivalRule, InspectedMember } from './deploy.js';

const MOST_FIELDS = 8;

/** Admission can change a template, so one that differs may be the deploy all the same. It is, if it is as new as the job. */
export const byRendered: ArrivalRule = (member) => {
  const { written, deploy } = member;
  const { unmet, notes } = withoutHarmless(unmetFieldsOf(member) ?? [], member.object);
  if (!written || !unmet.length) return notes.length ? { arrival: 'arrived', issues: notes } : undefined;
  const hasArrived = isMadeSince(member, deploy.window.jobBeganAt);
  return { arrival: hasArrived ? 'arrived' : 'unsure', issues: [templateDiffers(unmet, written), ...notes] };
};

/** Above 0 where the first template is further from the files than the second, whatever is ignored. */
export function compareWithFiles({ written }: InspectedMember, a: Template, b: Template): number {
  const wanted = written?.template?.fields;
  if (!wanted || !a.fields || !b.fields) return 0;
  const [first, second] = [withoutFlaggerChanges(a.fields), withoutFlaggerChanges(b.fields)];
  const files = withoutFlaggerChanges(wanted);
  const unmet = (fields: Fields) => unmetFields(fields, files).length;
  // A deploy may do nothing but drop a setting. So surplus list items and commands count too, which the server never adds as defaults.
  const surplus = (fields: Fields) =>
    Object.keys(fields).filter(
      (field) => !(field in files) && field !== RESTART && (fields[field] === PRESENT || isHidden(field)),
    ).length;
  return unmet(first) - unmet(second) || surplus(first) - surplus(second);
}

export function isAsRendered(member: InspectedMember): boolean {
  const all = unmetFieldsOf(member);
  return all !== undefined && !withoutHarmless(all, member.object).unmet.length;
}

/** Undefined where there is nothing to compare, or the versions differ already. */
function unmetFieldsOf({
  written,
  template,
  target,
  object,
  versions,
  criteria,
}: InspectedMember): Difference[] | undefined {
  const wanted = written?.template?.fields;
  const live = wanted && template?.fields;
  if (!live || !wanted || !versions.every((each) => each.fits)) return undefined;
  const skipped = versions.filter(({ match }) => match.skipped).map(({ match }) => match.container);
  const unmet = target
    ? unmetFields(withoutFlaggerChanges(live), withoutFlaggerChanges(wanted))
    : unmetFields(live, wanted);
  return unmet.filter(
    ({ field }) =>
      !isIgnored(criteria, 'template-differs', [field, object.name]) &&
      !skipped.some((name) => name === placeOf(field).container),
  );
}

function templateDiffers(unmet: readonly Difference[], { file }: RenderedWorkload): Issue {
  const more = unmet.length > MOST_FIELDS ? `; and ${unmet.length - MOST_FIELDS} more` : '';
  return {
    code: 'template-differs',
    severity: 'warning',
    message: `The live template differs from ${file}: ${unmet.slice(0, MOST_FIELDS).map(describe).join('; ')}${more}.`,
  };
}

function describe({ field, from: live, to: written = '' }: Difference): string {
  const name = fieldName(field);
  if (written === PRESENT || (isHidden(field) && live === undefined)) return `${name} is missing`;
  if (isHidden(field)) return `${name} has another value`;
  return `${name} is ${live === undefined ? 'unset' : shownValue(live)}, not ${shownValue(written)}`;
}

/** Parts the differences from the rendered files into those that count, and notes on those that a healthy deploy has. */
export function withoutHarmless(
  all: readonly Difference[],
  object: KubeObject,
): { unmet: Difference[]; notes: Issue[] } {
  const raised = all.filter((each) => isRaisedByAutopilot(each, object));
  const rest = all.filter((each) => !raised.includes(each));
  // Beside another difference, a checksum is one more sign that the files were not applied.
  const checksums = rest.every(isSecretChecksum) ? rest : [];
  return {
    unmet: checksums.length ? [] : rest,
    notes: [
      ...noteOn(
        raised,
        'GKE Autopilot raised',
        'Nothing. This note goes away if your files ask for the amounts that Autopilot set.',
      ),
      ...noteOn(
        checksums,
        'The live template differs only in the checksum of a secret, which many charts make anew each time:',
        'To compare it too, give rendered the output of `helm get manifest`, and not of `helm template`.',
      ),
    ],
  };
}

function noteOn(differences: readonly Difference[], words: string, nextStep: string): Issue[] {
  const [first] = differences;
  const message = `${words} ${some(differences.map(({ field }) => fieldName(field)))}.`;
  return first ? [{ code: 'template-differs', severity: 'info', topic: first.field, message, nextStep }] : [];
}

/** Whether the live template is known to have been made at or after a time. One that this run saw come has been. */
export function isMadeSince({ kind, object, template, history, context }: InspectedMember, time: number): boolean {
  const hasCome = history?.templates.some((hash) => hash !== template?.hash);
  if (hasCome || timeOf(object.created) >= time) return true;
  return timeOf(kind.revisions?.(object, context)?.find((each) => each.isCurrent)?.created) >= time;
}
