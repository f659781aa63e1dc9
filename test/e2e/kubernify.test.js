// One command line, given to both tools: what `jq` reads from Kubernify's report has to read the same from ours.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { clusterFile } from '../cluster/api.js';
import { isReady, NEVER_READY } from '../scenarios/pods.js';
import { run, runCli } from '../support/programs.js';
import { Stage } from './stage.js';

/** Leaves out the differences that docs/kubernify.md lists. */
function comparable({ timestamp: _, ...report }) {
  const withoutWording = (key, value) => (key === 'errors' ? undefined : value);
  return JSON.parse(JSON.stringify(report, withoutWording));
}

describe.runIf(existsSync(join(process.env.TEST_CLUSTER_BIN, 'kubernify')))('beside Kubernify', () => {
  const s = new Stage('beside-kubernify');

  beforeAll(async () => {
    await s.open();
    await s.settle(
      s.deployment('api', 'api:v2', { replicas: 2 }),
      s.deployment('web', ['web:v8', s.container('proxy:v1', { script: 'sleep 999' })]),
      s.deployment('idle', 'idle:v1', { replicas: 0 }),
      s.workload('StatefulSet', 'db', 'db:v3'),
    );
    await s.apply(s.deployment('sick', s.container('sick:v1', { readinessProbe: NEVER_READY })));
    await s.until((pods) => pods.some((pod) => pod.status.phase === 'Running' && !isReady(pod)));
  });
  afterAll(() => s.close());

  test.concurrent.for([
    ['a pass', { api: 'v2', web: 'v8', db: 'v3' }, '--include-statefulsets'],
    ['a wrong version', { api: 'v3', web: 'v8' }],
    ['a missing component', { api: 'v2', absent: 'v1' }],
    ['a missing workload', { api: 'v2' }, '--required-workloads', 'web,absent'],
    ['an unready pod', { api: 'v2', sick: 'v1' }],
    ['zero replicas', { idle: 'v1' }],
    ['zero replicas that are allowed', { idle: 'v1' }, '--allow-zero-replicas-for', 'idle'],
    ['an alias', { front: 'v8' }, '--component-aliases', '{"front": "web"}'],
    ['a skipped container', { web: 'v8' }, '--skip-containers', 'proxy'],
  ])('%s', async ([, manifest, ...more]) => {
    const flags = [
      ...['--context', 'test', '--anchor', 'shop', '--namespace', s.namespace, '--dry-run', '--min-uptime', '0'],
      ...['--manifest', JSON.stringify(manifest), ...more],
    ];
    const options = { env: { KUBECONFIG: clusterFile('kubeconfig') } };
    const [ours, theirs] = await Promise.all([runCli(flags, options), run('kubernify', flags, options)]);
    expect(ours.report).toMatchObject(comparable(JSON.parse(theirs.stdout)));
    expect(ours.code).toBe(theirs.code);
  });
});
