import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { matchesLabels } from '../../src/model/objects.js';
import { parseSelector } from '../../src/options/narrowing.js';
import { readOptions } from '../../src/options/settings.js';
import { camelCase, OPTIONS } from '../../src/options/table.js';
import { expectOnlyRefusals, refusalOf } from '../support/parsers.js';
import { scratchFile } from '../support/programs.js';
import { judgeObjects, shop } from '../support/recordings.js';

test('an empty value is unset', () => {
  const blank = Object.fromEntries(Object.keys(OPTIONS).map((name) => [name, ' ']));
  expect(readOptions(blank)).toEqual(readOptions({}));
  expect(readOptions(blank)).toMatchObject({
    timeout: 300_000,
    'restart-window': 600_000,
    'fail-fast': true,
    'fail-fast-grace': 60_000,
    advisories: 'warn',
    'log-lines': 100,
  });
});

test('booleans take any letter case, and lists take commas and lines', () => {
  expect(readOptions({ 'dry-run': 'TRUE', 'fail-fast': ' False', namespace: 'a, b\r\nc,\na' })).toMatchObject({
    'dry-run': true,
    'fail-fast': false,
    namespace: ['a', 'b', 'c'],
  });
});

test('a duration is the sum of its parts', () => {
  fc.assert(
    fc.property(fc.nat(99), fc.nat(99), fc.nat(99), (hours, minutes, seconds) => {
      const total = hours * 3600 + minutes * 60 + seconds;
      for (const timeout of [
        `${hours}h${minutes}m${seconds}s`,
        `${hours}H ${minutes}M ${seconds}S`,
        total,
        `${total}`,
      ]) {
        expect(readOptions({ timeout }).timeout).toBe(total * 1000);
      }
    }),
  );
  expect(readOptions({ timeout: '1d12h' }).timeout).toBe(36 * 3_600_000);
  expectOnlyRefusals((timeout) => readOptions({ timeout }), ['1', '0', '.', 'h', 'm', 's', ' ', '-', 'e']);
});

test.for([
  [{ timeout: 'five' }, '90s, 5m, 1h30m'],
  [{ timeout: '-1' }, 'not a duration'],
  [{ timeout: '1m30' }, 'not a duration'],
  [{ timeout: '3000000' }, 'not milliseconds'],
  [{ timeout: '8d' }, 'limit of 7 days'],
  [{ 'dry-run': 'yes' }, 'true or false'],
  [{ 'restart-threshold': '-2' }, 'from -1'],
  [{ 'include-kinds': 'rollout' }, 'Did you mean rollouts?'],
  [{ 'advisories-ignore': 'single-replicas' }, 'Did you mean single-replica?'],
  [{ namespace: '../secrets' }, 'not a valid name'],
  [{ context: 'a', 'gke-project': 'b' }, 'cannot be used together'],
  [{ manifest: 'a=1', rendered: 'b' }, 'cannot be used together'],
  [{ 'allow-zero-replicas': true, 'allow-zero-replicas-for': 'b' }, 'cannot be used together'],
  [{ selector: 'app in shop' }, 'kubectl -l'],
  [{ selector: 'a,'.repeat(6000) }, 'limit of 10000'],
])('bad input %# is refused', ([inputs, words]) => {
  expect(refusalOf(() => readOptions(inputs))).toContain(words);
});

test('an output never overwrites an input', async () => {
  const file = scratchFile('api=v2');
  const report = await judgeObjects(shop().items, { manifest: '', 'manifest-file': file, 'output-file': file });
  expect([report.status, readFileSync(file, 'utf8')]).toEqual(['ERROR', 'api=v2']);
});

test("the library's types name every option", () => {
  const types = readFileSync('src/types.ts', 'utf8');
  expect(Object.keys(OPTIONS).filter((name) => !types.includes(`  ${camelCase(name)}?:`))).toEqual([]);
});

describe('a selector', () => {
  test('means all of its requirements', () => {
    const [key, value] = [fc.constantFrom('app', 'example.com/tier'), fc.constantFrom('1', '2', '3')];
    const requirement = fc.tuple(key, value, value, fc.nat(7)).map(
      ([name, a, b, form]) =>
        [
          [`${name}=${a}`, (labels) => labels[name] === a],
          [`${name} == ${a}`, (labels) => labels[name] === a],
          [`${name}!=${a}`, (labels) => labels[name] !== a],
          [`${name} in (${a}, ${b})`, (labels) => [a, b].includes(labels[name])],
          [`${name} notin (${a},${b})`, (labels) => ![a, b].includes(labels[name])],
          [`${name}>${a}`, (labels) => labels[name] > a],
          [name, (labels) => name in labels],
          [`!${name}`, (labels) => !(name in labels)],
        ][form],
    );
    fc.assert(
      fc.property(fc.array(requirement, { minLength: 1, maxLength: 3 }), fc.dictionary(key, value), (all, labels) => {
        const selector = parseSelector(all.map(([text]) => text).join(', '));
        expect(matchesLabels(selector, labels)).toBe(all.every(([, holds]) => holds(labels)));
      }),
    );
  });

  test('is read or refused', () =>
    expectOnlyRefusals(parseSelector, ['app', '=', '!', ' in ', '(', ')', ',', '/', '>', '1', ' ']));
});
