import { execFileSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { describe, expect, test } from 'vitest';
import { unknownInputs } from '../../src/action/inputs.js';
import { MIB, readText } from '../../src/files/read.js';
import { parseImages } from '../../src/options/images.js';
import { parseManifest } from '../../src/options/manifest.js';
import { readOptions } from '../../src/options/settings.js';
import { verifyWith } from '../../src/verify.js';
import { refusalOf } from '../support/parsers.js';
import { scratch } from '../support/programs.js';

test('a repository is lower-cased, and its tag is not', () => {
  expect(parseImages(['R.test/Shop/API:RC1']).repositories).toMatchObject([
    { names: [{ host: 'r.test', path: ['shop', 'api'] }], version: { tag: 'RC1' } },
  ]);
});

test("images takes metadata-action's JSON, once or several times", () => {
  const json = (name) => ({ tags: [`r.test/${name}:v2`], 'tag-names': ['v2'], labels: { title: 'a, b # c' } });
  const images = `${JSON.stringify(json('api'))}\n${JSON.stringify(json('web'), null, 2)}`;
  expect(readOptions({ images }).images).toEqual(['r.test/api:v2', 'r.test/web:v2']);
  expect(refusalOf(() => readOptions({ images: '{"tags": []}' }))).toContain('names nothing');
  expect(refusalOf(() => readOptions({ images: '{"api": "v2"}' }))).toContain('use manifest');
});

test.for([
  ['---\napiVersion: apps/v1\nkind: Deployment\nmetadata:\n  name: api', 'in the input rendered'],
  ['{"apiVersion":"v1","kind":"List","items":[]}', 'in the input rendered'],
  ['k8s/api.yaml', 'use rendered'],
  ['v1.2.3', 'Give it in the input tag'],
])('the manifest %j points to another input', ([text, words]) =>
  expect(refusalOf(() => parseManifest(text, 'manifest'))).toContain(words),
);

test('an input that the Action does not have gets its near miss', () => {
  const names = ['IMAGE', 'HELM_RELEASE', 'IMAGE-TAG', 'RELEASE', 'TIMEOUT', 'COLOUR'];
  const env = { ...Object.fromEntries(names.map((name) => [`INPUT_${name}`, 'x'])), INPUT_WORKLOAD: '', IMAGE: 'x' };
  expect(unknownInputs(env).map((each) => /mean (.+)\?/.exec(each)[1])).toEqual([
    'images',
    'helm-release',
    'tag',
    'helm-release',
  ]);
});

describe('a named pipe', () => {
  const newPipe = () => {
    const path = scratch()('pipe');
    execFileSync('mkfifo', [path]);
    return path;
  };

  test('is read to its end, though its writer comes later', async () => {
    const [path, text] = [newPipe(), 'a'.repeat(200_000)];
    const reading = readText('rendered', path, MIB, AbortSignal.timeout(20_000));
    await writeFile(path, text);
    expect(await reading).toBe(text);
  });

  test.for([
    [(path) => ({ rendered: path }), 'no writer'],
    [(path) => ({ http: 'http://127.0.0.1:1/', 'http-headers': path }), 'a silent writer'],
  ])('does not outlive the timeout with $1', async ([inputsOf, writer], { onTestFinished }) => {
    const path = newPipe();
    const held = writer === 'no writer' ? undefined : openSync(path, 'r+');
    onTestFinished(() => held && closeSync(held));
    const { status, findings } = await verifyWith(() => ({ ...inputsOf(path), timeout: '200ms' }));
    expect([status, findings[0].message]).toEqual(['ERROR', expect.stringContaining('had not ended')]);
  });
});
