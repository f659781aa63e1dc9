// The printed way back, pasted into a shell as it stands.
import { describe, expect, test } from 'vitest';
import { clusterFile } from '../cluster/api.js';
import { allOn } from '../scenarios/pods.js';
import { container } from '../support/chart.js';
import { hasHelm, helmUpgrade } from '../support/helm.js';
import { run, runCli, scratch } from '../support/programs.js';
import { Stage } from './stage.js';

const env = () => ({ HOME: scratch()(), KUBECONFIG: clusterFile('kubeconfig') });
const verify = (s, image, inputs) =>
  runCli({ images: s.image(image), namespace: s.namespace, timeout: 150, ...inputs }, { env: env() });

async function open(name, { onTestFinished }) {
  const s = await new Stage(`way-back-${name}`).open();
  onTestFinished(() => s.close());
  return s;
}

/** Sees `broken` fail, takes the way back, and sees api:v1 pass. Gives the command. */
async function goBack(s, broken) {
  const { report, stderr } = await verify(s, broken, { 'restart-threshold': 0 });
  const command = report.findings[0].commands?.rollback;
  expect([report.status, stderr]).toEqual(['FAIL', expect.stringContaining(command)]);
  const pasted = await run('sh', ['-c', command], { env: env() });
  expect(pasted.code, pasted.stderr).toBe(0);
  const after = await verify(s, 'api:v1');
  expect(after.report.status, after.stderr).toBe('PASS');
  expect(await s.pods()).toSatisfy(allOn('v1', 1));
  return command;
}

describe.concurrent('the way back restores the old version', () => {
  test.for([
    ['Deployment', ['api:broken']],
    ['Deployment', ['api:broken', 'api:broken-too']],
    ['StatefulSet', ['api:broken']],
  ])('of a %s after kubectl has set %j', async ([kind, images], context) => {
    const s = await open(`${kind.toLowerCase()}-${images.length}`, context);
    await Promise.all(['api:v1', ...images].map((image) => s.push(image)));
    await s.settle(s.workload(kind, 'api', container(s.image('api:v1'))));
    for (const image of images) {
      await s.kubectl('set', 'image', `${kind}/api`, `api=${s.image(image)}`);
      await s.until((pods) => pods.some(({ spec }) => spec.containers[0].image === s.image(image)));
    }
    expect(await goBack(s, images.at(-1))).toMatch(/^kubectl rollout undo .*--to-revision=1 /);
  });

  async function upgraded(images, context) {
    const s = await open(`helm-${images.length}`, context);
    await helmUpgrade(s, 'api:v1', '--wait');
    for (const image of images) {
      await helmUpgrade(s, image);
      await s.until((pods) => pods.some(({ spec }) => spec.containers[0].image === s.image(image)));
    }
    return s;
  }

  test.runIf(hasHelm)('after a Helm upgrade', async (context) => {
    expect(await goBack(await upgraded(['api:broken'], context), 'api:broken')).toMatch(/^helm rollback shop /);
  });

  test.runIf(hasHelm)('or is given in words, where the Helm revision before is broken too', async (context) => {
    const s = await upgraded(['api:broken', 'api:broken-too'], context);
    const [{ commands, way_back: words }] = (await verify(s, 'api:broken-too', { 'restart-threshold': 0 })).report
      .findings;
    expect([commands?.rollback, words]).toEqual([undefined, expect.stringContaining('helm history shop')]);
  });
});
