import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseKeepingNumbers, pathMismatch, pathTestOf } from '../../src/model/jsonpath.js';
import { linesOf } from '../../src/options/lines.js';
import { readOptions } from '../../src/options/settings.js';
import { OPTIONS } from '../../src/options/table.js';
import { parseWaitFor } from '../../src/options/wait-for.js';
import { expectOnlyRefusals, refusalOf, soupOf } from '../support/parsers.js';

const read = (name, text) => OPTIONS[name].type.read(text, name);
const inSingleQuotes = (item) => `'${item.replaceAll("'", "''")}'`;

const FORMS_OF_LINES = [
  (items) => items.join('\n'),
  (items) => `\ufeff${items.join(' \r\n\r\n')}\r\n`,
  (items) => `# it's new, and "old:v1"\n${items.map((item) => `${item} # was, a:v1`).join('\n')}`,
  (items) => ['---', ...items.map((item) => `  - ${item}`)].join('\n'),
  (items) => items.map((item) => `- ${JSON.stringify(item)} # don't, b`).join('\n'),
  (items) => items.map(inSingleQuotes).join('\n'),
  (items) => JSON.stringify(items),
  (items) => JSON.stringify(items, null, '\t'),
  (items) => `[ # all\n${items.map((item) => `${inSingleQuotes(item)}, # one`).join('\n')}\n]`,
  (items) => items.map((item) => JSON.stringify([item])).join('\n'),
  (items) => items,
];
const FORMS_OF_LISTS = [
  ...FORMS_OF_LINES,
  (items) => items.join(','),
  (items) => `${items.join(' , ')}, #old,older`,
  (items) => `"${items.join(',')}"`,
  (items) => items.map(inSingleQuotes).join(', '),
  (items) => `[${items.join(', ')}]`,
];
const TOKENS = ['a', '/', ',', ' ', '\n', '"', "'", '#', '[', ']', '- ', '\\', '{', '}'];

function expectEveryForm(name, item, forms) {
  fc.assert(
    fc.property(fc.uniqueArray(item, { minLength: 1, maxLength: 4 }), (items) => {
      for (const form of forms) expect(read(name, form(items)), String(form(items))).toEqual(items);
    }),
  );
}

describe('a list', () => {
  const names = ['images', 'workloads', 'helm-release', 'namespace', 'required-workloads', 'skip-containers'];
  test.for(names)('%s reads the same in every form', (name) =>
    expectEveryForm(name, fc.stringMatching(/^[a-z*][a-z0-9./:@-]{0,9}$/), [
      ...FORMS_OF_LISTS,
      (items) => items.join(' '),
    ]),
  );

  test.for(['rendered', 'ignore'])('an item of %s may hold spaces, brackets and braces', (name) =>
    expectEveryForm(
      name,
      fc.constantFrom('my files/a.yaml', 'k8s/*.{yaml,yml}', 'template-differs=env[A]', 'a#b', '-', String.raw`C:\new`),
      FORMS_OF_LISTS,
    ),
  );

  test('is read or refused', () => expectOnlyRefusals((text) => read('workloads', text), TOKENS));

  test.for([
    [{ 'skip-containers': '["a", "b"' }, 'unmatched quote or bracket'],
    [{ 'required-workloads': '"a, b' }, 'unmatched quote or bracket'],
    [{ workloads: 'api', images: '[]' }, 'names nothing'],
    [{ workloads: '# api' }, 'names nothing'],
  ])('%j is refused', ([inputs, words]) => expect(refusalOf(() => readOptions(inputs))).toContain(words));
});

describe('lines', () => {
  test.for(['wait-for', 'http'])('%s reads the same in every form', (name) =>
    expectEveryForm(
      name,
      fc.constantFrom(
        'job/a condition=Complete',
        'cm/a jsonpath={.data.b}="x # y, z"',
        'cm/a jsonpath={.data.b}=build #42',
        `pod/a jsonpath='{.status.conditions[?(@.type=="Ready")].status}'=True`,
        'https://shop.test/#top status=200,204',
        "X-Note: it's here",
      ),
      FORMS_OF_LINES,
    ),
  );

  test('any text gives whole lines, in order', () =>
    fc.assert(
      fc.property(soupOf(TOKENS), (text) => {
        const lines = linesOf(text);
        for (const line of lines) expect(line.text).toMatch(/^\S(.*\S)?$/);
        expect(lines.map(({ number }) => number)).toEqual(lines.map(({ number }) => number).sort((a, b) => a - b));
      }),
    ));

  test('keep their numbers', () =>
    expect(linesOf('# a\r\n\r\nb\n[\n"c"\n]\nd').map(({ number }) => number)).toEqual([3, 4, 7]));
});

describe('a wait-for line', () => {
  const rulesOf = (text) => parseWaitFor(read('wait-for', text));

  test.for([
    ['=run -n 5 now', 'run -n 5 now', undefined],
    ['=Running -n "shop"', 'Running', 'shop'],
    ["=Up and running --namespace='shop' # soon", 'Up and running', 'shop'],
    ['="a -n b" -n shop', 'a -n b', 'shop'],
    ['="a --timeout=60s"', 'a --timeout=60s', undefined],
    ['="a, job/b create"', 'a, job/b create', undefined],
    ['=a,b', 'a,b', undefined],
  ])('%s', ([end, value, namespace]) =>
    expect(rulesOf(`cm/a jsonpath={.data.b}${end}`)).toMatchObject([{ namespace, test: { value } }]),
  );

  test('ends at a comma before the next rule', () =>
    expect(rulesOf('-n shop job/a create, job/b delete,')).toMatchObject([
      { name: 'a', namespace: 'shop' },
      { name: 'b', namespace: undefined },
    ]));

  test.for([
    ['=Running --timeout=60s', 'the input timeout'],
    ['=Running --timeout 60s -n shop', 'the input timeout'],
    ['=Running -n $NS', 'does not name one namespace'],
    ['=Running -n ""', 'does not name one namespace'],
    ['=Running -n a -n b', 'does not name one namespace'],
    ['=Running --for=create', 'two tests'],
  ])('%s is refused', ([end, words]) =>
    expect(refusalOf(() => rulesOf(`pod/a jsonpath={.status.phase}${end}`))).toContain(words),
  );
});

test.for([
  ['2026-02-30T12:00:00Z', 'does not have'],
  ['2025-04-31T00:00:00+02:00', 'does not have'],
  [new Date(Date.now() + 2 * 3_600_000).toJSON(), 'Check its zone'],
])('since %# is refused', ([since, words]) => expect(refusalOf(() => readOptions({ since }))).toContain(words));

describe('a number in JSON', () => {
  const mismatchIn = (root, path, value) => pathMismatch(pathTestOf(path, value), root, (found) => `is ${found}`);

  test.for([
    ['1.10', '1.10', undefined],
    ['1.10', '1.1', 'is 1.10'],
    ['1.1', '1.10', 'is 1.1'],
    ['2.0', '2', undefined],
    ['"2.0"', '2', 'is 2.0'],
    ['9007199254740993', '9007199254740992', 'is 9007199254740993'],
  ])('%s against %s', ([written, wanted, expected]) =>
    expect(mismatchIn(parseKeepingNumbers(`{"a": "\\" 1.0", "v": ${written}}`), '.v', wanted)).toBe(expected),
  );

  test('of any length equals itself and not the next, also in a filter', () =>
    fc.assert(
      fc.property(fc.bigInt(), (id) => {
        const root = parseKeepingNumbers(`[{"id": ${id}}, {"id": ${id + 1n}}]`);
        expect(mismatchIn(root, `[?(@.id==${id})].id`, `${id}`)).toBeUndefined();
        expect(mismatchIn(root, '[1].id', `${id}`)).toBe(`is ${id + 1n}`);
      }),
    ));

  test('that was rounded before it came is equal to nothing', () =>
    expect(mismatchIn({ v: 2 ** 53 }, '.v', `${2 ** 53}`)).toContain('too many digits'));
});
