// Where kube-rollcall promises to do as kubectl does, the real one is asked too.
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { clusterFile, defineType } from '../cluster/api.js';
import { certificate } from '../support/certificates.js';
import { fakeApi } from '../support/fake-api.js';
import { kubeconfigOf } from '../support/kubeconfig.js';
import { KUBECONFIG_CASES, seenFor } from '../support/kubeconfig-cases.js';
import { ROOT, run, runAction, runCli, scratch, scratchFile } from '../support/programs.js';
import { WAIT_CASES, WIDGETS } from '../support/wait-cases.js';
import { Stage } from './stage.js';

test.concurrent.for(Object.entries(KUBECONFIG_CASES))('kubectl with %s', async ([, [setUp, expected]], context) => {
  expect(await seenFor(context, setUp, (flags, options) => run('kubectl', ['get', 'pods', ...flags], options))).toEqual(
    expected,
  );
});

test("a root in the machine's store is trusted where the kubeconfig names no authority", async (context) => {
  const api = await fakeApi(context, { tls: {} });
  const env = { KUBECONFIG: scratchFile(kubeconfigOf({ server: api.url }, { token: 'one' }, { namespace: 'shop' })) };
  const store = scratch({ 'ca-certificates.crt': certificate('ca').cert })();
  // Only these two programs see the store replaced.
  const withStore = (...command) =>
    run('unshare', ['--mount', 'sh', '-c', 'mount --bind "$0" /etc/ssl/certs && exec "$@"', store, ...command], {
      env,
    });
  const theirs = await withStore('kubectl', 'get', 'pods');
  const ours = await withStore(process.execPath, join(ROOT, 'dist/cli.js'), '--manifest=api=v2', '--anchor=shop');
  expect([theirs.code, ours.code], theirs.stderr + ours.stderr).toEqual([0, 0]);
});

describe('on the cluster', () => {
  const s = new Stage('side-by-side');
  const inputs = () => ({
    manifest: 'api=v2',
    namespace: s.namespace,
    'dry-run': true,
    kubeconfig: clusterFile('kubeconfig'),
  });

  beforeAll(async () => {
    await s.open();
    await defineType('example.com', { kind: 'Widget', plural: 'widgets', shortNames: ['wg'] }, { name: 'v1' });
    await s.settle(s.deployment('api', 'api:v2'));
    for (const size of [1, 2]) await s.apply(...WIDGETS.map((each) => ({ ...each, spec: { size } })));
  });
  afterAll(() => s.close());

  const LIVE_ONLY = [
    ['wg/fresh', 'condition=Ready', true],
    ['no/node-1', 'condition=Ready', true],
    ['ns/absent', 'create', false],
  ];
  test.concurrent.for([...WAIT_CASES, ...LIVE_ONLY])('wait-for %s %s', async ([object, condition, holds]) => {
    const kubectlSays = await s.kubectl('wait', object, `--for=${condition}`, '--timeout=5s').then(
      () => true,
      () => false,
    );
    const { report } = await runCli({ ...inputs(), 'wait-for': `${object} ${condition}` });
    expect([kubectlSays, report.status]).toEqual([holds, holds ? 'PASS' : 'FAIL']);
  });

  test("a pod's own account is used where there is no kubeconfig", async () => {
    await s.kubectl('create', 'role', 'ci', '--verb=list', '--resource=pods,deployments,replicasets');
    await s.kubectl('create', 'rolebinding', 'ci', '--role=ci', `--serviceaccount=${s.namespace}:default`);
    // /run is the test cluster's own.
    const folder = '/var/run/secrets/kubernetes.io/serviceaccount';
    const mount = `mkdir -p ${folder} && cd ${folder} && cat > token && cp ${clusterFile('ca.crt')} . && printf ${s.namespace} > namespace`;
    await run('sh', ['-c', mount], { stdin: (await s.kubectl('create', 'token', 'default')).trim() });
    const env = { KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_SERVICE_PORT: '6443' };
    const [ours, theirs] = [
      await runAction({ manifest: 'api=v2' }, { env }),
      await run('kubectl', ['get', 'deploy', '-o', 'name'], { env }),
    ];
    await run('rm', ['-r', folder]);
    expect(ours.report).toMatchObject({ status: 'PASS', context: 'in-cluster', namespace: s.namespace });
    expect(theirs.stdout).toBe('deployment.apps/api\n');
  });
});
