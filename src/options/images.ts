import { parseJsonValues } from '../files/yaml.js';
import type { Images } from '../judge/criteria.js';
import { type Anchor, nameOf } from '../judge/versions/anchor.js';
import { badInput } from '../model/errors.js';
import { DIGEST, fullPath, type Image, parseImage, TAG, type Version } from '../model/image.js';
import { groupBy, quoted, shortestNames, unique } from '../text/words.js';
import { list, type ValueType } from './values.js';

const COMPONENT = '[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*';
const PATH = new RegExp(`^${COMPONENT}(?:/${COMPONENT})*$`);
const HOST = /^([\w.-]+|\[[\da-f:]+\])(:\d+)?$/i;
const MAX_LENGTH = 600;
const REFERENCE_LIST = list('REFERENCES', { needsItem: true });

/** Reads a list of references, or the `tags` of docker/metadata-action's `json` output. */
export const references: ValueType<string[]> = {
  ...REFERENCE_LIST,
  read(value, input) {
    const texts = [value].flat();
    return REFERENCE_LIST.read(
      texts.map((each) => (typeof each === 'string' ? withTagsForJson(each) : each)),
      input,
    );
  },
};

function withTagsForJson(text: string): string {
  const objects = /^\s*\{/.test(text) ? parseJsonValues(text.trim()) : undefined;
  const lists = objects?.map(({ value }) => (value as { tags?: unknown }).tags);
  if (!lists) return text;
  if (lists.every(Array.isArray)) return JSON.stringify(lists.flat());
  throw badInput(
    'images is a JSON object with no list of tags.',
    "Give references, or docker/metadata-action's json output. For a map of names to versions, use manifest.",
  );
}

/** Parses full image references. Several references to one repository are taken as names of the same build. */
export function parseImages(items: readonly string[], anchor: Anchor | undefined): Images {
  const builds = [...groupBy(items.map(parseReference), (image) => `${image.host}/${fullPath(image)}`).values()].map(
    (images) => ({ image: images[0], version: versionOf(images) }),
  );
  // One build is often pushed to several registries.
  const groups = [
    ...groupBy(builds, ({ image, version }) =>
      JSON.stringify([fullPath(image), version.digest, [version.tag, ...(version.otherTags ?? [])].sort()]),
    ).values(),
  ];
  const nameFor = shortestNames(groups, ([{ image }]) => [
    nameOf(image, anchor).name,
    image.path.join('/'),
    [image.host, ...image.path].join('/'),
  ]);
  return {
    type: 'images',
    repositories: groups.map((group) => ({
      component: nameFor(group),
      names: group.map(({ image }) => image),
      version: group[0].version,
    })),
  };
}

function parseReference(reference: string): Image {
  const written = parseImage(reference);
  // `github.repository` may have capitals, which no registry accepts.
  const image = { ...written, host: written.host?.toLowerCase(), path: written.path.map((each) => each.toLowerCase()) };
  const fix =
    reference.length > MAX_LENGTH ? `A reference has at most ${MAX_LENGTH} characters.` : faultOf(reference, image);
  if (fix) throw badInput(`images has ${quoted(reference)}, which is not an image reference.`, fix);
  return image;
}

function faultOf(reference: string, { host, path, tag, digest }: Image): string | undefined {
  if (/[${}<>%]/.test(reference)) return 'It looks like a variable that was not expanded.';
  if (reference.includes('='))
    return 'Give references alone, such as registry.example.com/acme/api:v2. For name=version lines, use manifest.';
  if (reference.includes('://')) return 'Leave out the scheme.';
  if (/^@?sha\d+:/.test(reference)) return 'A digest needs its repository: registry.example.com/acme/api@sha256:….';
  if (tag === '' || digest === '')
    return 'Its tag or digest is empty. If that comes from an expression or a variable, check that it has a value.';
  if (!PATH.test(path.join('/')) || (host && !HOST.test(host)))
    return 'A repository is letters, digits, dots, dashes and underscores, with slashes between its parts.';
  if (tag !== undefined && !TAG.test(tag)) return 'A tag is up to 128 letters, digits, dots, dashes and underscores.';
  if (digest !== undefined && (!DIGEST.test(digest) || reference.split('@').length > 2))
    return 'A digest is sha256: and 64 hexadecimal digits in lower case.';
  return undefined;
}

function versionOf(images: readonly [Image, ...Image[]]): Version {
  const [tag, ...otherTags] = unique(images.flatMap((each) => each.tag ?? []));
  const [digest, other] = unique(images.flatMap((each) => each.digest ?? []));
  if (other)
    throw badInput(
      `images gives ${images[0].path.join('/')} two digests: ${digest} and ${other}.`,
      'Give the one that was deployed. For an image with several platforms, that is the digest of its index.',
    );
  return { tag, digest, otherTags };
}
