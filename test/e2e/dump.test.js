import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { clusterFile } from '../cluster/api.js';
import { runCli, scratchFile } from '../support/programs.js';
import { DUMP } from '../support/recordings.js';
import { Stage } from './stage.js';

test('discover and verify say the same of a live namespace as of what kubectl get prints', async ({
  onTestFinished,
}) => {
  const s = await new Stage('shop', 'acme').open();
  onTestFinished(() => s.close());
  await s.apply(s.workload('CronJob', 'report', 'report:v2'));
  await s.settle(
    s.deployment('api', 'api:v1', { replicas: 2 }),
    s.deployment('web', s.container('web:v8', { env: [{ name: 'MODE', value: 'never-to-be-seen' }] })),
    s.workload('StatefulSet', 'db', 'db:v2'),
    s.workload('DaemonSet', 'agent', 'agent:v2'),
    s.workload('Job', 'migrate', s.container('migrate:v2', { script: 'true' })),
  );
  await s.settle(s.deployment('api', 'api:v2', { replicas: 2 }));
  await s.until((pods) => pods.length === 6);

  const get = (format) =>
    s.kubectl('get', 'deploy,rs,sts,ds,jobs,cronjobs,pods', '--show-managed-fields', '-o', format);
  const [json, yaml] = [await get('json'), await get('yaml')];
  for (const source of [
    `--kubeconfig=${clusterFile('kubeconfig')}`,
    `--replay=${scratchFile(json)}`,
    `--replay=${scratchFile(yaml)}`,
  ]) {
    const flags = [source, '--namespace=shop', '--include-kinds=all'];
    const { stdout } = await runCli(['discover', ...flags]);
    expect(JSON.parse(stdout)).toEqual({ agent: 'v2', api: 'v2', db: 'v2', migrate: 'v2', report: 'v2', web: 'v8' });
    expect((await runCli([`--manifest=${stdout}`, ...flags])).report.status).toBe('PASS');
  }
  if (process.env.RECORD) writeFileSync(DUMP, gzipSync(JSON.stringify(JSON.parse(json))));

  await s.apply(s.deployment('api', 'api:v3', { replicas: 2, paused: true }));
  const { code, stderr } = await runCli(['discover', `--kubeconfig=${clusterFile('kubeconfig')}`, '--namespace=shop']);
  expect([code, stderr]).toEqual([1, expect.stringContaining('api runs at several versions (v2, v3)')]);
});
