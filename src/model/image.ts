export interface Version {
  tag?: string;
  digest?: string;
  /** These are further names of the same build. A pod may run any of them. */
  otherTags?: readonly string[];
}

export interface Image extends Version {
  host?: string;
  path: string[];
}

export const TAG = /^\w[\w.-]{0,127}$/;
export const DIGEST = /^(sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128})$/;
const DOCKER_HUB = new Set([undefined, 'docker.io', 'index.docker.io', 'registry-1.docker.io']);

export function looksLikeHost(segment: string): boolean {
  return segment === 'localhost' || /[.:]/.test(segment);
}

/** Accepts any text, as the API server does. Only the kubelet refuses a bad reference. */
export function parseImage(reference: string): Image {
  const [name = '', digest] = reference.trim().split('@');
  const colon = name.lastIndexOf(':');
  const tagged = colon > name.lastIndexOf('/');
  const path = (tagged ? name.slice(0, colon) : name).split('/');
  const host = path.length > 1 && looksLikeHost(path[0] ?? '') ? path.shift() : undefined;
  return { host, path, tag: tagged ? name.slice(colon + 1) : digest ? undefined : 'latest', digest };
}

export function formatVersion({ tag, digest }: Version): string {
  return [tag, digest].filter((part) => part !== undefined).join('@');
}

/** Without an `@`, an imageID is a local config id, which no registry knows. */
export function digestOfImageId(imageID: string | undefined): string | undefined {
  return imageID?.split('@')[1];
}

export function lastSegment(image: Image): string {
  return image.path.at(-1) ?? '';
}

/** Whether `running` is `wanted`, also where a mirror serves it from another host or under a prefix. */
export function sameRepository(wanted: Image, running: Image): boolean {
  const [wantedPath, runningPath] = [fullPath(wanted), fullPath(running)];
  if (wantedPath === runningPath || wanted.path.join('/') === running.path.join('/')) return true;
  return wanted.host !== running.host && wantedPath.includes('/') && runningPath.endsWith(`/${wantedPath}`);
}

export function sameHost(a: Image, b: Image): boolean {
  return a.host?.toLowerCase() === b.host?.toLowerCase() || (DOCKER_HUB.has(a.host) && DOCKER_HUB.has(b.host));
}

export function fullPath({ host, path }: Image): string {
  return (DOCKER_HUB.has(host) && path.length === 1 ? ['library', ...path] : path).join('/');
}

/** Whether a tag is, or ends in, a commit's id. Digits alone are more likely a date or a build number. */
export function namesCommit(tag: string | undefined): boolean {
  return /(^|[-_.])(sha-[0-9a-f]{7,}|g?(?=\d*[a-f])[0-9a-f]{7,64})($|[-_.])/.test(tag ?? '');
}

/** This is the expected version if only health is judged. No tag can be spelt like this. */
export const ANY_VERSION = 'any version';

/** A tag with no digit, such as `latest` or `main`, is mostly pushed again for each build. */
export function hasMovingTag({ tag = 'latest', digest }: Pick<Image, 'tag' | 'digest'>): boolean {
  return !digest && !/\d/.test(tag) && !namesCommit(tag);
}
