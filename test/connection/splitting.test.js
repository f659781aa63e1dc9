import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ListReader, MalformedReply, splitLines } from '../../src/cluster/http/splitting.js';
import { soupOf } from '../support/parsers.js';
import { shop } from '../support/recordings.js';

const awkward = soupOf(['"', '\\', '{', '}', '[', ']', ',', 'ü', '🚀', '\n', '"managedFields":[{', '}],"']);
const named = fc.record({ metadata: fc.record({ name: awkward }) }, { noNullPrototype: true });
/** Some of the fields, in any order, as a gateway that writes the JSON anew may send them. */
const inAnyOrder = (fields) =>
  fc
    .tuple(fc.record(fields), fc.shuffledSubarray(Object.keys(fields), { minLength: 2 }))
    .map(([values, keys]) => Object.fromEntries(keys.map((key) => [key, values[key]])));
const entries = fc.array(fc.record({ a: awkward, b: fc.array(named, { maxLength: 1 }) }), { maxLength: 2 });
const metadata = inAnyOrder({ name: awkward, uid: fc.constant('u'), managedFields: entries, ownerReferences: entries });
const object = fc.oneof(
  {
    weight: 3,
    arbitrary: inAnyOrder({ metadata, spec: inAnyOrder({ metadata, containers: entries }), kind: awkward }),
  },
  named,
  // Within it stands what otherwise parts two items.
  fc.record({ metadata: fc.record({ name: awkward }), claims: fc.array(named, { maxLength: 3 }) }),
  fc.constantFrom(
    ...shop().items.map(({ metadata: { name, ...rest }, spec }) => ({ metadata: { name, ...rest }, spec })),
  ),
  fc.constantFrom(...shop().items),
  fc.record({
    metadata: fc.record({
      uid: awkward,
      managedFields: fc.array(fc.dictionary(awkward, fc.array(fc.record({ a: awkward })))),
      name: awkward,
    }),
  }),
  fc.dictionary(awkward, fc.jsonValue({ maxDepth: 2 })),
);
const cuts = fc.array(fc.nat(), { maxLength: 30 });

function chunksOf(text, offsets) {
  const bytes = Buffer.from(text);
  const edges = [0, ...offsets.map((each) => each % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return edges.slice(1).map((end, index) => bytes.subarray(edges[index], end));
}

function readList(chunks) {
  const items = [];
  const reader = new ListReader((item) => items.push(item));
  for (const chunk of chunks) reader.write(chunk);
  return { metadata: reader.end(), items };
}

test('a list reads as JSON.parse reads it, wherever it is cut into chunks', () => {
  fc.assert(
    fc.property(
      fc.array(object, { maxLength: 4 }),
      awkward,
      cuts,
      fc.constantFrom(0, 2),
      (items, token, offsets, indent) => {
        const text = JSON.stringify({ items, metadata: { continue: token } }, null, indent);
        expect(JSON.stringify(readList(chunksOf(text, offsets)))).toBe(
          JSON.stringify({ metadata: { continue: token }, items }),
        );
      },
    ),
  );
});

test('a list that is cut short is never taken for a shorter one', () => {
  fc.assert(
    fc.property(fc.array(object, { maxLength: 3 }), fc.nat(), (items, cut) => {
      const bytes = Buffer.from(JSON.stringify({ metadata: {}, items }));
      expect(() => readList([bytes.subarray(0, cut % bytes.length)])).toThrow(MalformedReply);
    }),
  );
});

test('watch events are whole, wherever the chunks end', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(object, { maxLength: 4 }), cuts, async (events, offsets) => {
      const lines = events.map((each) => JSON.stringify(each));
      expect(await Array.fromAsync(splitLines(chunksOf(lines.join('\n'), offsets)))).toEqual(lines);
    }),
  );
});
