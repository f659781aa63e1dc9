// test/e2e/yaml.test.js holds the same cases, and generated ones, to kubectl itself.
import fc from 'fast-check';
import { dump } from 'js-yaml';
import { expect, test } from 'vitest';
import { standardize } from '../../src/files/kubectl-yaml.js';
import { lineOf, parseDocuments } from '../../src/files/yaml.js';
import { expectOnlyRefusals, refusalOf } from '../support/parsers.js';
import { YAML_CASES, yamlForms } from '../support/yaml-forms.js';

const parse = (text) => parseDocuments(text, 'It');

test.for(YAML_CASES)('reads %s', ([, form, data]) => {
  expect(parse(`data:${form}\n`)).toEqual([{ data }]);
  expect(parse(`data:${form}\n`.replaceAll('\n', '\r\n'))).toEqual([{ data }]);
});

test.for([
  ['a comment that touches the separator', 'a: 1\n---# next\nb: 2'],
  ['JSON objects with nothing between them', '{"a": 1}{"b": 2}'],
  ['JSON and then YAML', '{"a": 1}\n---\nb: 2'],
])('reads %s as two documents', ([, text]) => {
  expect(parse(text)).toEqual([{ a: 1 }, { b: 2 }]);
});

test('standard YAML keeps its value, and any YAML its lines', () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab \n\t\'"\\#:-[]{},|&*!') });
  const value = fc.dictionary(text, fc.oneof(text, fc.array(fc.oneof(text, fc.dictionary(text, text)))));
  fc.assert(
    fc.property(value, fc.integer({ min: -1, max: 2 }), (data, flowLevel) => {
      const written = dump(data, { flowLevel, lineWidth: 10 });
      expect(parse(standardize(written))).toEqual([data]);
    }),
  );
  fc.assert(
    fc.property(yamlForms, (form) => {
      expect(standardize(`data:${form}`).split('\n')).toHaveLength(form.split('\n').length);
    }),
  );
});

test.for([
  ['a fault after a form that only kubectl reads', 'a: [\n]\nb: c\n d: e', 'line 4'],
  ['a quote that is never closed', 'a: "b\nc: d\n---\ne: "f"', 'line 3'],
  ['a merge of text', 'a: {<<: [b]}', 'only maps can be merged'],
  [
    'merges without end',
    `a: &a {${Array.from({ length: 1000 }, (_, key) => `k${key}`)}}\nb: {<<: [${'*a,'.repeat(1001)}]}`,
    'maxTotalMergeKeys',
  ],
])('refuses %s', ([, text, words]) => {
  expect(refusalOf(() => parse(text))).toContain(words);
});

test('any mix of those forms is read or refused', () => {
  expectOnlyRefusals(parse, [
    'a',
    ':',
    ' ',
    '\n',
    '\t',
    '-',
    '[',
    ']',
    '{',
    ',',
    '"',
    "'",
    '\\',
    '#',
    '|',
    '!',
    '*',
    '&',
  ]);
});

test.for([
  ['YAML', 'x: 1\n---\na: [\n]\nb:\n- c: 1\n- d: 1\n  c: 2', 8],
  ['JSON', '{"x": 1}\n{"b": [\n\t{"c": 1},\n\t{"d": 1,\n\t"c": 2}]}', 5],
])('finds the line of a key in %s', ([, text, line]) => {
  const documents = parse(text);
  expect(lineOf(text, documents, documents[1].b[1], 'c')).toBe(line);
  expect(lineOf(text, documents, documents[1].b[1], 'absent')).toBe(line - 1);
});
