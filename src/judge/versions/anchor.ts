import { type Image, lastSegment, looksLikeHost } from '../../model/image.js';

/**
 * The part of an image's path that marks it as the user's own, such as `shop` in `ghcr.io/acme/shop/api`. What follows
 * it names the component.
 */
export type Anchor = readonly string[];

export interface ImageName {
  name: string;
  anchored: boolean;
}

export function parseAnchor(text: string): Anchor | undefined {
  const segments = text
    .replace(/^\w+:\/\//, '')
    .split('/')
    .map((each) => each.trim())
    .filter(Boolean);
  return segments.length ? segments : undefined;
}

export function nameOf(image: Image, anchor: Anchor | undefined): ImageName {
  const rest = anchor && afterAnchor(image, anchor);
  return { name: rest?.join('/') || lastSegment(image), anchored: rest !== undefined };
}

function afterAnchor({ host, path }: Image, anchor: Anchor): string[] | undefined {
  const exact = after([host ?? '', ...path], anchor);
  // A mirror changes the host, so an anchor that names one also matches without it.
  return exact ?? (anchor.length > 1 && looksLikeHost(anchor[0] ?? '') ? after(path, anchor.slice(1)) : undefined);
}

function after(segments: string[], part: Anchor): string[] | undefined {
  const start = segments.findIndex((_, at) => part.every((segment, offset) => segments[at + offset] === segment));
  return start < 0 ? undefined : segments.slice(start + part.length);
}

/** For `a/b/c`, gives `a/b/c`, `a/b` and `a`. */
export function prefixesOf(name: string): string[] {
  const segments = name.split('/');
  return segments.map((_, dropped) => segments.slice(0, segments.length - dropped).join('/'));
}
