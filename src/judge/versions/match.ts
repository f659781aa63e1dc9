import type { Image, Version } from '../../model/image.js';

/** A container that was matched to a component, with the version that it has to run. */
export interface Match {
  component: string;
  container: string;
  /** The template's image. Undefined if a container of the rendered files is not in the live template. */
  image: Image | undefined;
  reference: string;
  expected: Version;
  /** The whole expected image, if rendered files give it. */
  expectedImage?: Image;
  /**
   * False for an image outside the anchor, or on another host than the listed one. Such a match counts only if there is
   * no better one.
   */
  anchored: boolean;
  /** The image has the listed repository's path on another host, such as a mirror. */
  isOnOtherHost?: boolean;
  skipped: boolean;
  /** No input gives a version for this container. `expected` is then what the template has. */
  isVersionFree?: boolean;
}
