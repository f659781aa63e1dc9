/** OpenShift writes the digest of an image stream's tag into a DeploymentConfig's template, and drops the tag. */

import type { RawObject, RawTemplate } from '../../../model/trim.js';

export interface Trigger {
  type?: string;
  imageChangeParams?: {
    containerNames?: string[];
    from?: { kind?: string; name?: string };
    lastTriggeredImage?: string;
  };
}

export interface ResolvedTag {
  container: string;
  tag: string;
  image: string;
}

/** Only those whose image is still the one that the trigger wrote. */
export function resolvedTagsOf({ spec }: RawObject): ResolvedTag[] {
  const pod = (spec?.template as RawTemplate | undefined)?.spec;
  const triggers = (spec?.triggers ?? []) as Trigger[];
  return [...(pod?.initContainers ?? []), ...(pod?.containers ?? [])].flatMap(({ name, image }) => {
    const from = triggers
      .map((each) => each.imageChangeParams)
      .find((each) => each?.containerNames?.includes(name) && each.lastTriggeredImage === image)?.from;
    const tag = from?.kind === 'ImageStreamTag' ? from.name?.split(':')[1] : undefined;
    return tag && image ? [{ container: name, tag, image }] : [];
  });
}

/** A ReplicationController carries the DeploymentConfig as it was when it was made. */
export function resolvedTagsAtRollout({ metadata }: RawObject): ResolvedTag[] | undefined {
  const encoded = metadata?.annotations?.['openshift.io/encoded-deployment-config'];
  try {
    return encoded ? resolvedTagsOf(JSON.parse(encoded)) : undefined;
  } catch {
    return undefined;
  }
}
