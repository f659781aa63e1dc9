import { dump } from 'js-yaml';
import { expect, test } from 'vitest';
import { parseDocuments } from '../../src/files/yaml.js';
import { expectOnlyRefusals } from '../support/parsers.js';
import { runCli, scratch, scratchFile } from '../support/programs.js';
import { codesOf, DUMP, judgeObjects, shop } from '../support/recordings.js';

function written(kind, name, image, metadata) {
  const template = { spec: { containers: [{ name, image: `registry.example.com/acme/shop/${image}` }] } };
  return { apiVersion: 'apps/v1', kind, metadata: { name, ...metadata }, spec: { template } };
}
const api = written('Deployment', 'api', 'api:v2');
const db = written('StatefulSet', 'db', 'db:v2');
const service = { apiVersion: 'v1', kind: 'Service', metadata: { name: 'absent' } };
const documents = (...objects) => objects.map((each) => dump(each)).join('---\n');
const judge = (rendered) => judgeObjects(shop().items, { manifest: '', anchor: '', rendered });

test.for([
  ['documents, some empty', () => scratchFile(`---\n# Source: chart\n---\n${documents(api, service, db)}---\n`)],
  ['a List in JSON', () => scratchFile({ apiVersion: 'v1', kind: 'List', items: [api, db] })],
  [
    'JSON objects one after another',
    () => scratchFile(`${JSON.stringify(api, null, 2)}\n${JSON.stringify(db, null, 2)}`),
  ],
  [
    'a folder',
    () => scratch({ 'api.yml': documents(api), 'data/db.json': db, 'README.md': '{{', '.git/x.json': '{{' })(),
  ],
  ['a list of files', () => `${scratchFile(api)}\n${scratchFile(db)}, ${scratchFile(db)}`],
  [
    'a Helm hook',
    () =>
      scratchFile(documents(api, db, written('Deployment', 'x', 'x:1', { annotations: { 'helm.sh/hook': 'test' } }))),
  ],
])('%s', async ([, make]) => {
  const { status, details } = await judge(make());
  expect([status, Object.keys(details)]).toEqual(['PASS', ['api', 'db']]);
});

test('the CLI reads standard input', async () => {
  const { code, report } = await runCli(['--rendered', '-', '--replay', DUMP], { stdin: documents(api, db) });
  expect([code, report.summary.passing_components]).toEqual([0, 2]);
});

test.for([
  ['another tag', written('Deployment', 'api', 'api:v3'), 'version-mismatch'],
  ['another image with the same tag', written('Deployment', 'api', 'gateway:v2'), 'version-mismatch'],
  ['another kind', written('DaemonSet', 'api', 'api:v2'), 'workload-missing'],
  ['another namespace', written('Deployment', 'api', 'api:v2', { namespace: 'other' }), 'workload-missing'],
])('%s does not pass', async ([, object, code]) => {
  expect(codesOf(await judge(scratchFile(object)))).toContain(code);
});

const laughs = Array.from({ length: 12 }, (_, level) => `a${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`);

test.for([
  ['nothing but a Secret', 'apiVersion: v1\nkind: Secret\nmetadata: { name: db }', 'holds no workload'],
  ['a template', 'kind: Deployment\nspec:\n  {{- include "x" . }}\n  a: b', 'rendered first'],
  ['one workload at two versions', documents(api, written('Deployment', 'api', 'api:v1')), 'twice'],
  ['aliases that explode', `a0: &a0 [x]\n${laughs.join('\n')}`, 'aliases that add more than 1000000'],
  ['too many aliases', `a: &a x\nb: [${'*a,'.repeat(10_001)}]`, 'maxAliases'],
  ['deep nesting', '['.repeat(200) + ']'.repeat(200), 'more than 100 deep'],
  ['more than 64 MiB', Buffer.alloc(2 ** 26 + 1), 'limit of 64 MiB'],
])('%s is an ERROR', async ([, text, words]) => {
  const { status, findings } = await judge(scratchFile(text));
  expect([status, findings[0].message + findings[0].next_step]).toEqual(['ERROR', expect.stringContaining(words)]);
});

test('files with no workload are an ERROR where all other objects are ignored', async () => {
  const inputs = { manifest: '', anchor: '', rendered: scratchFile(service), ignore: 'object-not-ready' };
  const { status, findings } = await judgeObjects(shop().items, inputs);
  expect([status, findings[0].message]).toEqual(['ERROR', expect.stringContaining('ignore leaves out')]);
});

test.for(['rendered', 'helm-release'])(
  'the other objects in a file of kubectl get are judged with %s',
  async (input) => {
    const metadata = {
      name: 'shop',
      namespace: 'shop',
      uid: 'a',
      annotations: { 'meta.helm.sh/release-name': 'shop' },
    };
    const status = { conditions: [{ type: 'Ready', status: 'False', reason: 'Denied' }] };
    const certificate = { apiVersion: 'cert-manager.io/v1', kind: 'Certificate', metadata, status };
    const inputs = { manifest: '', anchor: '', [input]: input === 'rendered' ? scratchFile(certificate) : 'shop' };
    const report = await judgeObjects([...shop().items, certificate], inputs);
    expect([report.status, codesOf(report)]).toEqual(['FAIL', ['object-not-ready']]);
    expect(report.findings[0].commands.inspect).toBe('kubectl describe certificates.cert-manager.io/shop -n shop');
  },
);

test('any text is read or refused', () => {
  expectOnlyRefusals(
    (text) => parseDocuments(text, 'rendered'),
    ['a', ': ', '\n', '  ', '- ', '&x ', '*x', '<<', '{', '}', '[', '---', '"'],
  );
});
