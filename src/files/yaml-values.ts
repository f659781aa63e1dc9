// What a piece of YAML means to kubectl, whose parser follows neither YAML 1.1 nor 1.2 to the letter.
import {
  boolYaml11Tag,
  defineMappingTag,
  defineScalarTag,
  defineSequenceTag,
  FAILSAFE_SCHEMA,
  mapTag,
  NOT_RESOLVED,
  nullCoreTag,
  type Schema,
} from 'js-yaml';

const STANDARD = 'tag:yaml.org,2002:';
const FOR_READING = { identify: () => false };
const FOR_ANY_TAG = { ...FOR_READING, matchByTagPrefix: true };
const INTEGER = /^([-+]?)(0x[\da-f]+|0b[01]+|0o?[0-7]+)$/i;
const DECIMAL = /^[-+]?(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?$/i;

/** `0644` is octal, and `1_000` a number. `1:30`, a date and a number that is too large are text. */
function numberOf(source: string): number | typeof NOT_RESOLVED {
  if (source.startsWith('.') && /\D_|_(\D|$)/.test(source)) return NOT_RESOLVED;
  const plain = source.replaceAll('_', '');
  const [, sign, digits] = INTEGER.exec(plain) ?? [];
  if (digits) {
    const size = BigInt(digits.replace(/^0(?=\d)/, '0o'));
    if (size < (sign ? 2n ** 63n + BigInt(sign === '-') : 2n ** 64n)) return Number(sign === '-' ? -size : size);
  }
  return DECIMAL.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) + 0 : NOT_RESOLVED;
}

const SCALARS = [
  nullCoreTag,
  boolYaml11Tag,
  defineScalarTag(`${STANDARD}float`, {
    ...FOR_READING,
    implicit: true,
    implicitFirstChars: [...'+-.0123456789'],
    resolve: numberOf,
  }),
  defineScalarTag(`${STANDARD}int`, { ...FOR_READING, resolve: numberOf }),
  defineScalarTag(`${STANDARD}binary`, {
    ...FOR_READING,
    resolve: (source) => Buffer.from(source, 'base64').toString(),
  }),
];

type Mapping = Record<string, unknown>;

export function isRecord(value: unknown): value is Mapping {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** For one text, in which `<<` may copy `mostMergedKeys` in all. */
export function kubectlSchema(mostMergedKeys: number): Schema {
  let mergedKeys = 0;
  // Unlike in the standard, what `<<` brings replaces the keys that stand before it.
  const addPair = (mapping: Mapping, key: unknown, value: unknown): string => {
    if (key !== '<<' || typeof value !== 'object' || value === null) return mapTag.addPair(mapping, key, value);
    for (const source of [value].flat().reverse()) {
      if (!isRecord(source)) return 'only maps can be merged';
      const entries = Object.entries(source);
      mergedKeys += entries.length + 1;
      if (mergedKeys > mostMergedKeys) return `merge keys exceeded maxTotalMergeKeys (${mostMergedKeys})`;
      for (const [name, merged] of entries) mapTag.addPair(mapping, name, merged);
    }
    return '';
  };
  const mapping = { create: (): Mapping => ({}), addPair, has: mapTag.has, keys: mapTag.keys, get: mapTag.get };
  return FAILSAFE_SCHEMA.withTags(
    ...SCALARS,
    defineMappingTag(mapTag.tagName, { ...FOR_READING, ...mapping }),
    // Any other tag is passed over.
    defineScalarTag('', { ...FOR_ANY_TAG, resolve: (source) => source }),
    defineMappingTag('', { ...FOR_ANY_TAG, ...mapping }),
    defineSequenceTag('', {
      ...FOR_ANY_TAG,
      create: (): unknown[] => [],
      addItem: (items, item) => void items.push(item),
    }),
  );
}
