import { badInput } from '../model/errors.js';
import type { Version } from '../model/image.js';
import { quoted } from '../text/words.js';
import { type Pair, readNameMap } from './name-map.js';

const TAG = /^\w[\w.-]{0,127}$/;
const DIGEST = /^(sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128})$/;
/** The report has entries of its own under these. */
const RESERVED = ['_missing_components', '_missing_workloads'];

export function parseManifest(given: unknown, what: string): Map<string, Version> {
  const pairs = readNameMap(given, what);
  if (!pairs.length)
    throw badInput(
      `${what} is empty, so there is nothing to verify.`,
      'Name at least one component and its version, such as {"api": "v2"}.',
    );
  const reserved = pairs.find(({ name }) => RESERVED.includes(name));
  if (reserved)
    throw badInput(`${what} uses the reserved name ${reserved.name}${reserved.place}.`, 'Choose another name.');
  return new Map(pairs.map((pair) => [pair.name, parseVersion(pair, what)]));
}

export function parseAliases(given: unknown): Map<string, string> {
  return new Map(
    given === undefined ? [] : readNameMap(given, 'component-aliases').map(({ name, value }) => [name, value]),
  );
}

function parseVersion({ name, value, place }: Pair, what: string): Version {
  const bare = value.replace(/^@/, '');
  if (DIGEST.test(bare)) return { digest: bare };
  const [tag = '', digest, more] = value.split('@');
  if (TAG.test(tag) && more === undefined && (digest === undefined || DIGEST.test(digest))) return { tag, digest };
  throw badInput(
    `${what} gives ${quoted(name)}${place} the version ${quoted(value)}, which cannot be a tag or a digest.`,
    fixFor(value),
  );
}

function fixFor(value: string): string {
  if (value.includes('$')) return 'It looks like a variable that was not expanded.';
  if (/sha\d+:/i.test(value))
    return 'A digest is sha256: and 64 hexadecimal digits in lower case, alone or as tag@sha256:….';
  if (/[/:]/.test(value)) return 'Give only the tag, without the name of the image.';
  return 'A tag is up to 128 letters, digits, dots, dashes and underscores, and does not start with a dot or a dash.';
}
