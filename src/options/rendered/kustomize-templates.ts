// Which entries of a kustomization can change a pod template.
import { mapsIn } from '../../files/yaml.js';
import { KINDS } from '../../judge/status/kinds/index.js';
import { type Fields, fieldsOf, mapsOf, mapsWithin } from './fields.js';

interface Folder {
  kustomization: Fields;
  workloads(): Fields[];
  /** Those of a patch or a plugin. */
  documentsOf(source: unknown): Promise<unknown[]>;
}

export async function changesTemplates(
  field: string,
  entry: unknown,
  { kustomization, workloads, documentsOf }: Folder,
): Promise<boolean> {
  const { path, patch, target, name, options, includeSelectors, includeTemplates } = fieldsOf(entry);
  switch (field) {
    case 'commonLabels':
    case 'commonAnnotations':
      return Object.keys(fieldsOf(entry)).length > 0;
    case 'labels':
      return Boolean(includeSelectors || includeTemplates);
    case 'configMapGenerator':
    case 'secretGenerator': {
      // Its name gets a hash, in the templates that use it too.
      const keepsName = [options, kustomization.generatorOptions].some((each) => fieldsOf(each).disableNameSuffixHash);
      return !keepsName && workloads().some(({ spec }) => refersTo(spec, name));
    }
    case 'patches':
    case 'patchesJson6902':
    case 'patchesStrategicMerge':
      return mapsIn(await documentsOf(path ?? patch ?? entry)).some((each) =>
        patchChangesTemplates(each, fieldsOf(target)),
      );
    case 'replacements': {
      const replacements = path ? mapsIn(await documentsOf(path)) : [fieldsOf(entry)];
      return replacements
        .flatMap(({ targets }) => mapsOf(targets))
        .some(({ select }) => !isOtherThanWorkload(fieldsOf(select)));
    }
    case 'transformers':
    case 'generators':
      return mapsIn(await documentsOf(entry)).some(
        ({ kind }) => !/^(Namespace|ReplicaCount)Transformer$/.test(String(kind)),
      );
    default:
      return field === 'vars';
  }
}

function patchChangesTemplates(patch: Fields, target: Fields): boolean {
  const subject = target.kind ? target : patch;
  if (isOtherThanWorkload(subject)) return false;
  // A bare pod is its own template.
  if (subject.kind === 'Pod') return true;
  if (patch.op) return patch.op !== 'test' && /^\/spec\/(template|jobTemplate)\//.test(String(patch.path));
  const { template, jobTemplate } = fieldsOf(patch.spec);
  return Boolean(template ?? jobTemplate);
}

/** Whether a workload's spec names a ConfigMap or a Secret. */
function refersTo(spec: unknown, name: unknown): boolean {
  return mapsWithin(spec)
    .flatMap((each) => Object.entries(each))
    .filter(([key]) => /^(configMap|secret)(Ref|KeyRef)?$|^imagePullSecrets$/.test(key))
    .some(([, value]) => mapsWithin(value).some((each) => (each.secretName ?? each.name) === name));
}

export function isWorkload({ kind, apiVersion, group }: Fields): boolean {
  // Knative's Service shares its name with the far more common one.
  if (kind === 'Service') return String(apiVersion ?? group).includes('knative');
  return KINDS.some(({ resource }) => resource.kind === kind);
}

/** A selector may name no kind, or give a regular expression. */
export function isOtherThanWorkload(selector: Fields): boolean {
  return /^\w+$/.test(String(selector.kind ?? '')) && !isWorkload(selector);
}
