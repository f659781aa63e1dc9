import type { Image, Version } from '../../model/image.js';

/** A container that was matched to a component, with the version that it has to run. */
export interface Match {
  component: string;
  container: string;
  /** The template's image. Undefined where a rendered container is not in the live template. */
  image: Image | undefined;
  reference: string;
  expected: Version;
  /** The whole image, where rendered files give it. */
  expectedImage?: Image;
  /** False for an image that counts only where no better one does: outside the anchor, or on another host. */
  anchored: boolean;
  /** It is the listed repository all the same, where an image outside the anchor is only a namesake. */
  isOnOtherHost?: boolean;
  skipped: boolean;
  /** No version is expected of it. `expected` is then what the template has. */
  isVersionFree?: boolean;
}
