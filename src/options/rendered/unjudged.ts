import { KINDS } from '../../judge/status/kinds/index.js';
import { groupOf } from '../../model/resource.js';
import type { RawObject } from '../../model/trim.js';
import { nearest } from '../../text/nearest.js';
import { isMap } from '../../text/parse.js';
import { quoted } from '../../text/words.js';

/** Kubernetes' own groups have no dot, or end like this. */
const BUILT_IN_GROUP = /^[^.]*$|\.k8s\.io$/;
/** Objects of these groups and kinds mention images, but start no pods. */
const PODLESS_GROUP =
  /(^|\.)(kyverno\.io|gatekeeper\.sh|sigstore\.dev|kubewarden\.io|image\.toolkit\.fluxcd\.io|image\.openshift\.io)$/;
const PODLESS_KIND = /^CustomResourceDefinition$|Policy$/;
const IMAGE_KEY = /^image(Name)?$|[a-z]Image$/;
/** The user chooses the keys of these maps, so a key such as `image` means nothing there. */
const FREE_MAP = /^(labels|annotations|matchLabels|nodeSelector|encryptedData)$/;

/** If an object of a kind that is not judged may run pods, returns a sentence that says why it is left out. */
export function whyUnjudged(raw: RawObject): string | undefined {
  const [kind, apiVersion] = [String(raw.kind ?? ''), String(raw.apiVersion ?? '')];
  const group = groupOf(apiVersion);
  if (PODLESS_GROUP.test(group) || PODLESS_KIND.test(kind)) return undefined;
  const hasPods = holds(raw.spec, isContainerList);
  const isBuiltIn = BUILT_IN_GROUP.test(group);
  const meant = kindMeantBy(kind);
  const isOwnGroup = meant !== undefined && meant.group !== '' && meant.group === group;

  // Other groups have a StatefulSet or a Job of their own, and a Node is no misspelt Pod.
  if (meant && (isOwnGroup || (isBuiltIn && (hasPods || (meant.kind === kind && kind !== 'Service'))))) {
    const right = [meant.group, meant.version].filter(Boolean).join('/');
    if (meant.kind !== kind) return `There is no kind ${quoted(kind)}. Did you mean ${meant.kind}?`;
    const fault = apiVersion ? `Kubernetes serves no ${kind} under ${quoted(apiVersion)}` : 'It has no apiVersion';
    return `${fault}. Did you mean ${right}?`;
  }
  if (!kind) return hasPods ? 'It has a pod template, but no kind.' : undefined;
  if (!hasPods && (isBuiltIn || !holds(raw.spec, isImage))) return undefined;
  return `It holds ${hasPods ? 'a pod template' : 'an image'}, but ${kind} (${apiVersion}) is not a kind that can be judged.`;
}

function kindMeantBy(kind: string) {
  const types = KINDS.map(({ resource }) => resource).filter((type) => Math.abs(type.kind.length - kind.length) <= 3);
  const name = nearest(
    kind,
    types.map((type) => type.kind),
  );
  return types.find((type) => type.kind === name);
}

function isContainerList(key: string, value: unknown): boolean {
  return key === 'containers' && Array.isArray(value) && value.some(isMap);
}

function isImage(key: string, value: unknown): boolean {
  if (!IMAGE_KEY.test(key)) return false;
  return isMap(value)
    ? ['repository', 'name', 'tag'].some((part) => value[part])
    : typeof value === 'string' && !!value;
}

function holds(value: unknown, isWanted: (key: string, value: unknown) => boolean): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return Object.entries(value).some(
    ([key, child]) => !FREE_MAP.test(key) && (isWanted(key, child) || holds(child, isWanted)),
  );
}
