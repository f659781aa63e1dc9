// Rendered files must mean to kube-rollcall what they meant to kubectl.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDocuments, parseJsonValues } from '../../src/files/yaml.js';
import { run, scratch } from '../support/programs.js';
import { YAML_CASES, yamlForms } from '../support/yaml-forms.js';

const fileOf = (form, index) =>
  `apiVersion: example.com/v1\nkind: Form\nmetadata: {name: &x f${index}}\ndata:${form}\n`;

/** By the index of each text that kubectl reads. */
async function readByKubectl(texts) {
  const folder = scratch(Object.fromEntries(texts.map((text, index) => [`${index}.yaml`, text])))();
  const { stdout } = await run('kubectl', ['label', '--local', '-f', folder, '-o', 'json', 'read=yes']);
  return new Map(parseJsonValues(stdout).map(({ value }) => [Number(value.metadata.name.slice(1)), value.data]));
}

function readByUs(text) {
  try {
    return parseDocuments(text, 'It')[0].data;
  } catch (error) {
    return error.message;
  }
}

test('the values that the unit tests expect are those of kubectl', async () => {
  const values = await readByKubectl(YAML_CASES.map(([, form], index) => fileOf(form, index)));
  expect(YAML_CASES.map(([name], index) => [name, values.get(index)])).toEqual(
    YAML_CASES.map(([name, , value]) => [name, value]),
  );
});

test('each generated form that kubectl reads gives the same value', async () => {
  const texts = fc
    .sample(yamlForms, { numRuns: 40 * fc.readConfigureGlobal().numRuns })
    .map(fileOf)
    .map((text, index) => (index % 5 ? text : text.replaceAll('\n', '\r\n')));
  const values = await readByKubectl(texts);
  expect(values.size).toBeGreaterThan(texts.length / 3);
  // As JSON, so that -0 is 0, and with sorted keys.
  const shown = (value) =>
    JSON.stringify(value, (_, each) =>
      each?.constructor === Object ? Object.entries(each).sort().concat('map') : each,
    );
  const differing = [...values]
    .map(([index, value]) => ({ text: texts[index], kubectl: shown(value), ours: shown(readByUs(texts[index])) }))
    .filter(({ kubectl, ours }) => kubectl !== ours)
    .sort((a, b) => a.text.length - b.text.length);
  expect(differing.slice(0, 10), `${differing.length} of ${values.size} differ`).toEqual([]);
});
