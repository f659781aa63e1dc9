import type { Template } from '../../../model/objects.js';
import { type Difference, differences } from '../../../model/template/compare.js';
import { PRESENT } from '../../../model/template/fields.js';

/** OpenShift overwrites these two labels, and Argo Rollouts adds to the affinity. */
const SET_BY_CONTROLLER = /^(labels\[deployment(config)?\]|affinity\.podAntiAffinity\.)/;

/**
 * Whether a revision is known to have been made from another template than the workload's. Equality cannot tell for a
 * custom resource: the revision gets defaults and labels that its workload lacks.
 */
export function isFromOtherTemplate(revision: Template | undefined, workload: Template | undefined): boolean {
  if (!revision?.fields || !workload?.fields) return false;
  return differences(workload.fields, revision.fields).some(isChange);
}

function isChange({ field, from: wanted, to: made = '' }: Difference): boolean {
  if (SET_BY_CONTROLLER.test(field)) return false;
  // No default is an item of a list, or a command.
  if (!wanted) return made === PRESENT || /\.(command|args|value)$/.test(field);
  return !field.endsWith('.image') || !isSameImage(wanted, made);
}

/** Admission may have given the revision a mirror, or a pin. */
function isSameImage(wanted: string, made: string): boolean {
  const nameOf = (image: string) => `${image.trim().split('/').at(-1)}@`;
  return nameOf(made).startsWith(nameOf(wanted));
}
