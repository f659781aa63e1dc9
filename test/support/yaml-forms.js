// YAML as people and templates write it. Each form is the value of a key `data` at the left margin.
import fc from 'fast-check';

/** [name, the text after `data:`, what kubectl makes of it] */
export const YAML_CASES = [
  ['a closing bracket level with its key', '\n  a: [\n    b,\n  ]\n  c: {\n    d: 1\n  }', { a: ['b'], c: { d: 1 } }],
  ['items at the margin', '\n  - a: [b\nc, # it\'s "d\n"e"]', [{ a: ['b c', 'e'] }]],
  ['quotes that go on at the indent of their key', '\n  a: "b\n  c"\n  d: \'e\n\nf\'', { a: 'b c', d: 'e\nf' }],
  ['a tag on a line of its own', ' [!!str\n1]', ['1']],
  ['tabs in brackets', '\n  a:\t[b,\tc,\n\td]', { a: ['b', 'c', 'd'] }],
  ['comments with no space before them', '\n  a: "b"#c\n  d: [e]#f\n  g: |#h\n    i', { a: 'b', d: ['e'], g: 'i\n' }],
  ['a dash in brackets', ' [-f, -]', ['-f', '-']],
  ['a colon before a bracket', " [echo, it's:]", ['echo', "it's:"]],
  ['an escaped single quote', ' "it\\\'s"', "it's"],
  ['an empty line after a backslash', ' "a\\\n\n  b"', 'a\nb'],
  ['a block header level with its key', '\n  a:\n  |\n    b', { a: 'b\n' }],
  ['an alias as a key', '\n  a: &x b\n  *x: c', { a: 'b', b: 'c' }],
  [
    'quotes and brackets that are only text',
    '\n  a: |\n    b: "c\n    d: [-]\n  e: f\n    "g [h:]\n  i: [\n  ]',
    { a: 'b: "c\nd: [-]\n', e: 'f "g [h:]', i: [] },
  ],
  ['booleans', ' [yes, No, ON, off, y, N, yEs, "yes"]', [true, false, true, false, true, false, 'yEs', 'yes']],
  ['integers', ' [0644, 0o17, 0x1F, -0b11, 1_000, +5, 089]', [420, 15, 31, -3, 1000, 5, 89]],
  ['fractions', ' [1.10, .5, 1e3, 1., 1_0.5]', [1.1, 0.5, 1000, 1, 10.5]],
  [
    'what only looks like a number',
    ' [1:30, 2024-01-02, 12e4567, 1.2.3, 0x]',
    ['1:30', '2024-01-02', '12e4567', '1.2.3', '0x'],
  ],
  ['keys that are no text', ' {on: a, 010: b}', { true: 'a', 8: 'b' }],
  [
    'tags',
    ' [!!binary aGk=, !!str 1, !!int "2", !!float 3, !mine 4, !mine [a], !!set {b}]',
    ['hi', '1', 2, 3, '4', ['a'], { b: null }],
  ],
  ['a merge after a key', ' {a: 1, b: 1, <<: [{a: 2, b: 2}, {a: 3, c: 3}], b: 4}', { a: 2, b: 4, c: 3 }],
  ['a repeated key', ' {a: 1, a: 2}', { a: 2 }],
];

const pick = fc.constantFrom;
const joined = (part, maxLength) => fc.array(part, { minLength: 1, maxLength }).map((parts) => parts.join(''));
const inTurn = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));
const anyIndent = fc.nat(7).map((width) => `\n${' '.repeat(width)}`);

const word = fc.oneof(
  pick(...'a yes No ON y n ~ null True oFf - -f a: a:b a#b it\'s a"b <a> = 1:30 2024-01-02 é $(A) *x'.split(' ')),
  inTurn(pick('', '', '-', '+', '.', '0', '0x', '0o', '0b'), joined(pick(...'0011789_.eF'), 5)),
  pick('18446744073709551615', '0xffffffffffffffffff', '0777777777777777777777777', '1e999', '-0', '0X1f'),
);
const inQuotes = (...more) => joined(fc.oneof(pick('a', ' ', '#', ': ', '[', '}', '\t', '- ', ...more), anyIndent), 6);
const scalar = inTurn(
  pick('', '', '', '', '', '', '&x ', '!!str ', '!mine '),
  fc.oneof(
    word,
    inTurn('"', inQuotes("'", '\\"', "\\'", '\\n', '\\\\', '\\\n', '\\u00e9', '\\x41', '\\ '), '"'),
    inTurn("'", inQuotes("''", '"', '\\'), "'"),
  ),
);
const key = pick('a', 'b', 'c', 'on', '010', '"d e"', "'f'", 'g h', 'i.j/k');
const gap = fc.oneof(pick('', '', ' ', '\t'), anyIndent, inTurn(pick(' # "c', ' #]'), anyIndent));
const lineEnd = pick('', '', '', ' ', " # it's [", '#c', '\n', '\n# "c', '\t');

function flow(depth) {
  if (!depth) return scalar;
  const items = (item) =>
    inTurn(fc.array(inTurn(gap, item, gap), { maxLength: 3 }).map(String), fc.oneof(pick(''), gap));
  const value = flow(depth - 1);
  const pair = fc.oneof(inTurn(key, pick(': ', ' : ', ':\t'), value), pick('<<: {a: 1, b: 2}', '"a":1', 'b:', 'c'));
  return fc.oneof(scalar, inTurn('[', items(value), ']'), inTurn('{', items(pair), '}'));
}

/** What follows a key or a dash that stands in `column`. */
function block(column, depth) {
  const under = (extra) => `\n${' '.repeat(column + extra)}`;
  const textLine = pick('a', '"b', 'c: [-]', "d: 'e", '# f', '', ' g', '\th', '- i:]', 'j \\');
  const leaves = [
    inTurn(pick(' ', ' ', '\t', under(2)), flow(2), lineEnd),
    inTurn(
      ' ',
      pick('|', '>', '|-', '>+', '|+', '|2', '>-2'),
      pick('', ' # c', '#c'),
      joined(inTurn(under(2), textLine), 4),
    ),
    inTurn(' a', joined(inTurn(under(1), pick('b', '"c', '[d:]', '- e', '')), 2)),
  ];
  if (!depth) return fc.oneof(...leaves);
  const entry = (at) => inTurn(key, ':', block(at, depth - 1));
  const item = (at) => fc.oneof(block(at, 0), inTurn(' ', entry(at + 2)));
  return fc.oneof(
    fc.oneof(...leaves),
    joined(inTurn(under(2), entry(column + 2)), 3),
    ...[0, 2].map((extra) => joined(inTurn(under(extra), '-', item(column + extra)), 3)),
  );
}

/** Texts for after `data:`. kubectl refuses some of them. */
export const yamlForms = block(0, 2);
