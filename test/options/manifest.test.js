import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatVersion } from '../../src/model/image.js';
import { parseManifest } from '../../src/options/manifest.js';
import { expectOnlyRefusals, refusalOf } from '../support/parsers.js';
import { scratchFile } from '../support/programs.js';
import { judgeObjects, shop } from '../support/recordings.js';

const DIGEST = `sha256:${'a'.repeat(64)}`;
const read = (given) =>
  Object.fromEntries([...parseManifest(given, 'manifest')].map(([name, each]) => [name, formatVersion(each)]));

test.for(['1.10', '1e10', '0123456', 'no', 'true', '0x1F', '2026-01-01', '1_000', DIGEST, `v2@${DIGEST}`])(
  '%s stays as typed',
  (version) => {
    for (const text of [`{"api": ${version}}`, `api: ${version}`, `api=${version}`])
      expect(read(text)).toEqual({ api: version });
  },
);

test('every form gives the same map', () => {
  const names = fc.stringMatching(/^[a-z][a-z0-9-]{0,8}(\/[a-z]{1,5})?$/);
  const tags = fc.stringMatching(/^\w[\w.-]{0,12}$/).filter((tag) => !/^null$/i.test(tag));
  const lines = (write) => (map) => Object.entries(map).map(write).join('\n');
  const forms = [
    (map) => map,
    (map) => JSON.stringify(map),
    (map) => JSON.stringify(map, null, '\t').replace('{', '{ // shipped today'),
    (map) =>
      Object.entries(map)
        .map((pair) => pair.join('='))
        .join(', '),
    (map) =>
      `\ufeff---\n# shipped today\n${lines(([name, tag]) => `${name}: ${tag} # note`)(map)}\n`.replaceAll('\n', '\r\n'),
    lines(([name, tag]) => `  "${name}": '${tag}'`),
    lines(([name, tag]) => ` ${name} = "${tag}"\r\n`),
  ];
  fc.assert(
    fc.property(
      fc.dictionary(names, tags, { minKeys: 1, noNullPrototype: true }),
      fc.constantFrom(...forms),
      (map, write) => {
        expect(read(write(map))).toEqual(map);
      },
    ),
  );
});

test('a key may repeat with the same version, and may be any name', () => {
  expect(read('api=v2\napi=v2')).toEqual({ api: 'v2' });
  expect([...parseManifest('{"__proto__": "v1", "constructor": "v2"}', 'manifest').keys()]).toEqual([
    '__proto__',
    'constructor',
  ]);
});

test.for([
  ['{}', 'is empty'],
  ['# only a comment', 'is empty'],
  ['api: v2\nweb:', 'no value for "web" at line 2'],
  ['{"api": null}', 'no value for "api" at line 1'],
  ['{"api": ""}', 'check that it has a value'],
  ['api=', 'no value for "api"'],
  ['{"api": "v1",\n"api": "v2"}', 'as "v1" at line 1 and as "v2" at line 2'],
  ['api:\n  tag: v2', 'nested value for "api" at line 1'],
  ['{"api": ["v2"]}', 'nested value'],
  ['api=acme/api:v2', 'without the name of the image'],
  ['api=$TAG', 'was not expanded'],
  ['api=sha256:abc', '64 hexadecimal digits'],
  ['api=1.0+build', 'cannot be a tag'],
  ['api=v2\nweb', '"web" at line 2'],
  ['{"api": "v2"', 'not valid JSON or YAML'],
  ['api:\u00a0v2\nweb: v8', 'no-break space'],
  ['```yaml\napi: v2\n```', 'code fence'],
  ['versions.json', 'use manifest-file'],
  ['["api"]', 'not a map'],
  [{ api: 1.1 }, 'cannot tell 1.1 from 1.10'],
  [{ api: undefined }, 'no value for "api"'],
])('%j is refused with "%s"', ([given, words]) => {
  expect(refusalOf(() => read(given))).toContain(words);
});

test('size and depth have limits', () => {
  expect(refusalOf(() => read(`api=${'x'.repeat(2 ** 20)}`))).toContain('limit of 1 MiB');
  expect(refusalOf(() => read(`{"api": ${'['.repeat(100_000)}`))).toContain('not valid');
});

test('any text is read or refused', () => {
  expectOnlyRefusals(read, [
    'api',
    'v2',
    ':',
    ' ',
    '=',
    '\n',
    '{',
    '}',
    '"',
    "'",
    ',',
    '#',
    '[',
    '&a',
    '*a',
    '- ',
    '|',
    '---',
    '@',
    '!!',
    '?',
  ]);
});

const utf16 = (text) => Buffer.from(text, 'utf16le');

test.for([
  ['UTF-8 with a BOM', (text) => Buffer.from(`\ufeff${text}`)],
  ['UTF-16LE', (text) => utf16(`\ufeff${text}`)],
  ['UTF-16BE', (text) => utf16(`\ufeff${text}`).swap16()],
  ['UTF-16 with no BOM', utf16],
  ['gzip', gzipSync],
])('a file in %s is read', async ([, encode]) => {
  const report = await judgeObjects(shop().items, {
    manifest: '',
    'manifest-file': scratchFile(encode('api: v2\r\nweb: v8\r\n')),
  });
  expect([report.status, report.summary.total_components]).toEqual(['PASS', 2]);
});
