// Receipts in what kubectl, Helm and helmfile really printed.

import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CAPTURED, inShort, readerFor, receiptsOf } from './support.js';

const api = (action) => `deployment.apps/api ${action} in shop`;
const worker = (action) => `deployment.apps/worker ${action} in shop`;
const role = (action) => `role.rbac.authorization.k8s.io/shop:reader ${action} in shop`;
const overlay = (action) => [
  `configmap/settings-t82mkhg8fd ${action} in shop`,
  `deployment.apps/web ${action} in shop`,
];
const ERROR = 'errors: 1';

const KUBECTL = {
  create: [api('created'), 'service/api created in shop', role('created')],
  'apply again': [api('unchanged'), 'service/api unchanged in shop', role('unchanged')],
  'apply a change': [api('configured')],
  'client dry run': [],
  'server dry run': [],
  'server-side apply': [api('applied')],
  'apply as names': ['incomplete'],
  'create without apply': [worker('created'), worker('configured')],
  replace: [worker('applied')],
  'replace by force': [worker('deleted'), worker('applied')],
  patch: [api('configured')],
  'patch again': [api('unchanged')],
  'set image': [api('configured')],
  'set image again': [api('unchanged')],
  'set env': [api('configured')],
  'set env again': [api('unchanged')],
  'set resources': [api('configured')],
  'set serviceaccount': [api('configured')],
  'set selector': ['service/api configured in shop'],
  scale: [api('applied')],
  restart: [api('restarted')],
  undo: [api('configured')],
  'undo to the same': [worker('unchanged')],
  'pause and resume': [api('applied')],
  expose: ['service/worker created in shop'],
  autoscale: ['horizontalpodautoscaler.autoscaling/worker created in shop'],
  run: ['pod/once created in shop'],
  'kustomize built in': overlay('created'),
  'kustomize piped': overlay('unchanged'),
  prune: [api('configured'), 'service/api unchanged in shop', 'deployment.apps/web deleted in shop'],
  label: [],
  listings: [],
  waits: [],
  delete: ['service/worker deleted in shop', role('deleted')],
  'delete by force': ['pod/once deleted in shop'],
  'delete as a dry run': [],
  'create what exists': [],
  'create a Secret twice': ['secret/key created in shop'],
  'create a ConfigMap twice': ['configmap/key created in shop'],
  'create a Deployment that exists': [],
  'read what is absent': [],
  'delete what is absent': [worker('deleted')],
  'change what is absent': [ERROR, 'incomplete'],
  'apply to an absent namespace': [ERROR],
  invalid: [ERROR],
  'two invalid': ['errors: 2'],
  'unknown kind': [ERROR],
  'unknown field': [ERROR],
  'absent file': [ERROR],
  'absent container': [ERROR, 'incomplete'],
  forbidden: [ERROR],
  'no server': [ERROR, 'incomplete'],
};

const HELM = {
  install: ['shop@1 in shop'],
  upgrade: ['shop@2 in shop'],
  'plain install': ['ledger@1 in billing'],
  'generated name': [expect.stringMatching(/^chart-\d+@1 in billing\?$/), 'incomplete'],
  'dry run': [],
  'as JSON': ['shop in shop', 'incomplete'],
  rollback: ['shop in shop'],
  status: [],
  test: [],
  'get all': [],
  'get metadata': [],
  listings: [],
  refused: ['shop in shop', ERROR],
  'absent chart': ['shop in shop', ERROR],
  'upgrade what is absent': ['absent in shop', ERROR],
  'install what exists': ['shop in shop'],
  'read what is absent': [],
  'uninstall what is absent': [],
  uninstall: [],
};

const HELMFILE = {
  sync: ['api@1 in shop', 'ledger@1 in billing', 'plain@1 in default'],
  'sync again': ['api@2 in shop', 'ledger@2 in billing', 'plain@2 in default'],
  'apply nothing': ['api in shop', 'ledger in billing', 'plain'],
  'apply one change': ['api@3 in shop', 'ledger in billing', 'plain'],
  quiet: ['api in shop', 'ledger in billing', 'plain', 'incomplete'],
  diff: [],
  status: [],
  refused: ['api in shop', 'ledger@3 in billing', 'plain@3 in default', ERROR],
  'apply a removal': ['api in shop', 'plain'],
  destroy: [],
};

const EXPECTED = { kubectl: KUBECTL, helm: HELM, helmfile: HELMFILE };
const ALL = CAPTURED.flatMap(([, runs]) => Object.values(runs));
const eachLine = (run, change) => ({
  ...run,
  stdout: run.stdout.replace(/^.+/gm, change),
  stderr: run.stderr.replace(/^.+/gm, change),
});

describe.each(CAPTURED)('%s', (file, runs) => {
  test.each(Object.keys(runs))('%s', (name) => {
    expect(inShort(receiptsOf(runs[name]))).toEqual(EXPECTED[file.split('-')[0]][name]);
  });
});

describe('a script that is not seen', () => {
  const behindScript = (file, name) =>
    inShort(receiptsOf({ ...CAPTURED.find(([each]) => each.startsWith(file))[1][name], script: './deploy.sh' }));

  test.each([
    ['kubectl', 'apply a change', ['deployment.apps/api configured']],
    ['kubectl', 'invalid', [ERROR]],
    ['kubectl', 'absent file', [ERROR]],
    ['kubectl', 'change what is absent', []],
    ['helm-3', 'upgrade', ['shop@2 in shop']],
    ['helm-4', 'install', ['shop@1 in shop']],
    ['helm-3', 'dry run', []],
    ['helm-4', 'dry run', []],
    ['helm-4', 'status', ['shop@4 in shop?']],
    ['helm-4', 'refused', [ERROR]],
    ['helmfile', 'apply nothing', HELMFILE['apply nothing']],
  ])('%s: %s', (file, name, expected) => {
    expect(behindScript(file, name)).toEqual([...expected, 'incomplete']);
  });
});

test.each([
  ['colours', (line) => line.replace(/\S+/g, '\x1b[1;32m$&\x1b[0m')],
  ['CRLF', (line) => `${line}\r`],
  ['a time', (line) => `2026-01-02T03:04:05Z ${line}`],
  ['a label', (line) => `[deploy] ${line}`],
  ['a column', (line) => `deploy | ${line}`],
])('%s makes no difference', (_, change) => {
  for (const run of ALL) expect(receiptsOf(eachLine(run, change)), run.script).toEqual(receiptsOf(run));
});

test('the text of errors is kept apart from the receipts', () => {
  const reader = readerFor('kubectl apply -f . || true');
  reader.note(Buffer.from('The Secret "key" is invalid: hunter2\n'), 'stderr');
  expect(JSON.stringify(reader.finish(0))).not.toContain('hunter2');
  expect(reader.errorLines).toEqual(['The Secret "key" is invalid: hunter2']);
});

test.each([
  ['git pull; kubectl apply -f .', 'error: cannot pull with rebase'],
  ['kubectl apply -f .; kubectl logs job/migrate', 'Error: retrying'],
  ['kubectl apply -f .; kubectl describe pods', '  Warning  Failed  2s  kubelet  Error: ImagePullBackOff'],
  ['echo "Error: none"', 'Error: none'],
])("another program's error does not count: %s", (script, stdout) => {
  expect(receiptsOf({ script, stdout }).errors).toBe(0);
});

test.each([
  ['a verb of a later kubectl', 'deployment.apps/api reconciled'],
  ['text that runs into a receipt', 'Applying...deployment.apps/api configured'],
  ['a line too long to read', `${'.'.repeat(5000)} deployment.apps/api configured`],
])('%s leaves the receipts incomplete', (_, stdout) => {
  expect(inShort(receiptsOf({ script: 'kubectl apply -f .', stdout }))).toEqual(['incomplete']);
});

test('the number of receipts is bounded', () => {
  const stdout = Array.from({ length: 6000 }, (_, index) => `service/s${index} created\n`).join('');
  const { objects, isComplete } = receiptsOf({ script: 'kubectl apply -f .', stdout });
  expect([objects.length, isComplete]).toEqual([5000, false]);
});

test('output that is cut at any bytes gives the same receipts, however its streams take turns', () => {
  const cuts = fc.array(fc.record({ isError: fc.boolean(), length: fc.integer({ min: 1, max: 90 }) }), {
    size: 'large',
  });
  fc.assert(
    fc.property(fc.constantFrom(...ALL), cuts, (run, pieces) => {
      const reader = readerFor(run.script);
      const rest = [run.stdout, run.stderr].map((text) => Buffer.from(text));
      for (const { isError, length } of pieces) {
        reader.note(rest[+isError].subarray(0, length), +isError);
        rest[+isError] = rest[+isError].subarray(length);
      }
      for (const [stream, bytes] of rest.entries()) reader.note(bytes, stream);
      expect(inShort(reader.finish(0))).toEqual(inShort(receiptsOf(run)));
    }),
  );
});

test('output that comes byte by byte gives the same receipts', () => {
  for (const run of ALL) {
    const reader = readerFor(run.script);
    for (const stream of ['stdout', 'stderr'])
      for (const byte of Buffer.from(run[stream])) reader.note(Buffer.of(byte), stream);
    expect(reader.finish(0)).toEqual(receiptsOf(run));
  }
});

test('real output with some bytes overwritten gives no crash, and no name that is not in it', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 });
  fc.assert(
    fc.property(fc.constantFrom(...ALL), damage, (run, edits) => {
      const stdout = Buffer.from(`${run.stdout}\n${run.stderr}`);
      for (const [at, byte] of edits) stdout[at % stdout.length] = byte;
      const { objects, releases } = receiptsOf({ script: './deploy.sh', stdout });
      for (const { name } of [...objects, ...releases])
        expect(stripVTControlCharacters(String(stdout))).toContain(name);
    }),
  );
});

test('arbitrary bytes give no receipts', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 10_000, size: 'max' }), (stdout) => {
      expect(receiptsOf({ script: 'kubectl apply -f .', stdout })).toMatchObject({
        objects: [],
        releases: [],
        errors: 0,
      });
    }),
  );
});
