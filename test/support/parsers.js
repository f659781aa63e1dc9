import fc from 'fast-check';
import { expect } from 'vitest';

/** The message and the fix that bad input is refused with. */
export function refusalOf(parse) {
  try {
    parse();
  } catch (error) {
    expect(error.code, error.stack).toBe('invalid-input');
    return `${error.message} ${error.nextStep}`;
  }
  throw new Error('It was not refused.');
}

export const soupOf = (tokens) =>
  fc.array(fc.constantFrom(...tokens), { maxLength: 14 }).map((parts) => parts.join(''));

/** Whatever the text, a parser gives a value or an error with a fix. */
export function expectOnlyRefusals(parse, tokens) {
  fc.assert(
    fc.property(fc.oneof(soupOf(tokens), fc.string({ unit: 'binary' })), (text) => {
      try {
        parse(text);
      } catch (error) {
        expect(error.code, error.stack).toMatch(/^(invalid-input|kubeconfig-invalid)$/);
        expect(error.nextStep).toBeTruthy();
      }
    }),
    { numRuns: 5 * fc.readConfigureGlobal().numRuns },
  );
}
