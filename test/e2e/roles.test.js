// Each role that an ERROR prints is applied, and must then be enough for the same run.
import { load } from 'js-yaml';
import { describe, expect, test } from 'vitest';
import { clusterFile, defineType, kubectl } from '../cluster/api.js';
import { answering, crashing, render } from '../scenarios/pods.js';
import { runCli, scratchFile } from '../support/programs.js';
import { codesOf } from '../support/recordings.js';
import { Stage } from './stage.js';

/**
 * Runs with an account that has no rights, and grants it each role that is printed until the ERROR is gone.
 * The command itself deploys as the administrator.
 */
async function withPrintedRoles(s, inputs) {
  const kubeconfig = await s.accountWith({ verbs: 'get', resources: 'limitranges' });
  const account = (await s.kubectl('get', 'rolebindings', '-o', 'jsonpath={..subjects[0].name}')).trim();
  const printed = [];
  while (printed.length < 4) {
    const { report } = await runCli(
      { namespace: s.namespace, timeout: 60, 'fail-fast-grace': 2, 'restart-threshold': 1, ...inputs },
      { env: { KUBECONFIG: kubeconfig }, seconds: 120 },
    );
    const denial = report.findings.find(({ code }) => code === 'access-denied');
    if (!denial) return { report, printed };
    const role = load(denial.next_step.slice(denial.next_step.indexOf('\n')));
    const { namespace, name } = role.metadata;
    const kind = role.kind.toLowerCase();
    printed.push(role);
    // Tests that run side by side would share one ClusterRole.
    role.metadata.name = namespace ? name : s.namespace;
    await kubectl(['apply', '-f', '-'], JSON.stringify(role));
    const binding = [`--${kind}=${role.metadata.name}`, `--serviceaccount=${s.namespace}:${account}`];
    await kubectl([
      'create',
      `${kind}binding`,
      role.metadata.name,
      ...binding,
      ...(namespace ? ['-n', namespace] : []),
    ]);
    await s.pause(1);
  }
  throw new Error(`These roles were not enough: ${JSON.stringify(printed)}`);
}

async function stage(name, { onTestFinished }) {
  const s = await new Stage(name).open();
  onTestFinished(() => s.close());
  return s;
}

const broken = (s, kind) => s.workload(kind, 'db', s.container('db:v2', crashing('cannot open its files')));
const asAdministrator = (s, ...objects) =>
  `KUBECONFIG=${clusterFile('kubeconfig')} kubectl -n ${s.namespace} apply -f ${scratchFile(render(...objects))}`;

/** Nothing was passed over for want of rights, and the log was read. */
function expectWholeFailure(report) {
  expect([report.status, codesOf(report)]).toEqual(['FAIL', expect.not.arrayContaining(['not-checked'])]);
  expect(JSON.stringify(report.findings)).toContain('cannot open its files');
}

// It sees every namespace, so nothing else may be deployed meanwhile.
test('the ClusterRole for every namespace shows a crashing StatefulSet', async (context) => {
  const s = await stage('role-everywhere', context);
  const objects = [s.deployment('api', 'api:v2'), broken(s, 'StatefulSet')];
  await Promise.all(s.pushed.values());
  const { report, printed } = await withPrintedRoles(s, { namespace: '*', run: asAdministrator(s, ...objects) });
  expect(printed.map(({ kind }) => kind)).toEqual(['ClusterRole']);
  expect(JSON.stringify(printed)).not.toContain('secrets');
  expectWholeFailure(report);
});

describe.concurrent('the printed Role', () => {
  test.for(['StatefulSet', 'DaemonSet', 'Job'])('shows a failing %s of a command', async (kind, context) => {
    const s = await stage(`role-${kind.toLowerCase()}`, context);
    const objects = [s.deployment('api', 'api:v2'), broken(s, kind)];
    if (kind === 'Job') objects[1].spec.backoffLimit = 0;
    await Promise.all(s.pushed.values());
    const { report, printed } = await withPrintedRoles(s, { run: asAdministrator(s, ...objects) });
    expect(printed).toHaveLength(1);
    expectWholeFailure(report);
  });

  test('shows a failing StatefulSet that has the tag, in the second of two namespaces', async (context) => {
    const [s, second] = [await stage('role-first', context), await stage('role-second', context)];
    await s.settle(s.deployment('api', 'api:v2'));
    await second.apply(broken(second, 'StatefulSet'));
    const { report, printed } = await withPrintedRoles(s, { namespace: 'role-first,role-second', tag: 'v2' });
    expect(printed.map(({ metadata }) => metadata.namespace).sort()).toEqual(['role-first', 'role-second']);
    expectWholeFailure(report);
  });

  test('is enough for strict, wait-for and http, with one more each for the cluster and the proxy', async (context) => {
    const s = await stage('role-checks', context);
    await defineType('roles.example.com', { kind: 'Gadget', plural: 'gadgets' }, { name: 'v1' });
    await s.apply(s.service('api', { app: 'api' }), {
      apiVersion: 'roles.example.com/v1',
      kind: 'Gadget',
      metadata: { name: 'one' },
      status: { conditions: [{ type: 'Ready', status: 'True' }] },
    });
    await s.settle(s.deployment('api', s.container('api:v2', answering('v2'))));
    const { report, printed } = await withPrintedRoles(s, {
      tag: 'v2',
      strict: true,
      'wait-for': 'gadget/one condition=Ready\nnode/node-1 condition=Ready',
      http: 'service/api/version',
    });
    expect([report.status, codesOf(report)]).toEqual(['PASS', expect.not.arrayContaining(['not-checked'])]);
    expect(printed).toHaveLength(3);
  });
});
