import { expect, test } from 'vitest';
import { parseFlags } from '../../src/cli/arguments.js';
import { readExpectation, readOptions } from '../../src/options/settings.js';
import { OPTIONS } from '../../src/options/table.js';
import { runCli, scratch } from '../support/programs.js';
import { DUMP } from '../support/recordings.js';

const repeat = (name, ...values) => values.flatMap((value) => [`--${name}`, value]);
const expectationOf = (words) => readExpectation(readOptions(parseFlags('verify', words)), AbortSignal.timeout(5000));
const tagsOf = ({ versions }) => Object.fromEntries([...versions].map(([name, { tag }]) => [name, tag]));

function warningsOf(words) {
  const warnings = [];
  parseFlags('verify', words, (message) => warnings.push(message));
  return warnings;
}

test('manifests and aliases are merged, in any mix of forms', async () => {
  const expectation = await expectationOf([
    ...repeat('manifest', '', '{"a": "1"}', 'b: 1.10', 'c=3,a=1'),
    ...repeat('component-aliases', 'a=x', '{"b": "y"}', ''),
  ]);
  expect(tagsOf(expectation)).toEqual({ a: '1', b: '1.10', c: '3' });
  expect(Object.fromEntries(expectation.aliases)).toEqual({ a: 'x', b: 'y' });
});

test('manifest files are merged, and none is overwritten', async () => {
  const path = scratch({ 'a,b.json': { a: '1' }, 'b.yaml': 'b: 2', 'c.txt': 'b=3' });
  const flags = repeat('manifest-file', path('a,b.json'), path('b.yaml'));
  expect(tagsOf(await expectationOf(flags))).toEqual({ a: '1', b: '2' });
  await expect(expectationOf([...flags, '--manifest-file', path('c.txt')])).rejects.toThrow(/"2" in .*"3" in /);
  expect(() => expectationOf([...flags, '--record', path('b.yaml')])).toThrow('would overwrite it');
});

test.for([
  [repeat('manifest', 'a=1', '{"a": "2"}'), 'as "1" in --manifest number 1 and as "2" in --manifest number 2'],
  [repeat('manifest', 'a=1', ''), '--manifest number 2 is empty'],
  [repeat('manifest', 'a=1', 'b=2\nc=$C'), '--manifest number 2 gives "c" at line 2'],
  [['--manifest=a=1', ...repeat('component-aliases', 'a=x', 'a: y')], 'component-aliases gives "a" twice'],
])('%j is refused', async ([words, message]) => {
  await expect(expectationOf(words)).rejects.toThrow(message);
});

test.for(Object.keys(OPTIONS))('no value of --%s is dropped in silence', (name) => {
  const words = [`--${name}=first`, `--${name}=second`];
  const isKept = String(parseFlags('verify', words)[name]) === 'first\nsecond';
  expect(warningsOf(words)).toHaveLength(isKept ? 0 : 1);
  let isList = false;
  try {
    isList = Array.isArray(OPTIONS[name].type.read('', name));
  } catch {}
  if (isList) expect(isKept).toBe(true);
});

test('the same value twice, or after an empty one, is not worth a word', () => {
  expect(warningsOf([...repeat('anchor', '', 'a', 'a'), '-v', '--verbose'])).toEqual([]);
});

test('an overridden kubeconfig is not shown', () => {
  expect(warningsOf(repeat('kubeconfig', 'token: one', 'token: two')).join()).toMatch(/^--kubeconfig(?!.*token)/);
});

test('rendered takes the words that a shell made of a glob', () => {
  const path = scratch({ 'a.yaml': '', 'b.yaml': '' });
  const { rendered } = readOptions(parseFlags('verify', ['--rendered', path('a.yaml'), path('b.yaml'), '-v']));
  expect(rendered).toEqual([path('a.yaml'), path('b.yaml')]);
});

test('the program judges every manifest, and says which value it overrode', async () => {
  const words = ['--replay', DUMP, ...repeat('anchor', 'blog', 'shop'), ...repeat('manifest', 'api=v1', 'web=v8')];
  const { code, report, stderr } = await runCli(words);
  expect([code, report.summary.passing_components]).toEqual([1, 1]);
  expect(stderr).toContain('Warning: --anchor is given more than once: "shop" overrides "blog".');
});
