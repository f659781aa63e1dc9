import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv/dist/2020.js';
import { expect } from 'vitest';
import { ROOT } from './programs.js';

// The shipped schema lets later releases add fields. Here every field has to be in it.
const closed = (_, value) => (value?.properties ? { additionalProperties: false, ...value } : value);
const schema = JSON.parse(readFileSync(join(ROOT, 'docs/report.schema.json'), 'utf8'), closed);
const validate = new Ajv({ allowUnionTypes: true }).compile(schema);

export function expectValidReport(report) {
  validate(JSON.parse(JSON.stringify(report)));
  expect(validate.errors).toBeNull();
}
