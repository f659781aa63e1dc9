// npm run bench -- [SIZE...] [churn]. docs/performance.md has the method and the figures.
import { existsSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { adminAgent, call, SERVER, simulateStatus } from '../cluster/api.js';
import { ROOT } from '../support/programs.js';
import { crowdOf } from './crowd.js';
import { measured } from './process.js';

const flags = ({ manifest, namespace }) => [
  '--manifest',
  manifest,
  '--anchor',
  'shop',
  '--namespace',
  namespace,
  '--timeout',
  '900',
];
const TOOLS = {
  'kube-rollcall': (crowd) => [process.execPath, join(ROOT, 'dist/cli.js'), ...flags(crowd)],
  kubernify: (crowd) => ['kubernify', ...flags(crowd)],
  kubectl: ({ namespace }) => ['kubectl', 'rollout', 'status', 'deployment', '-n', namespace, '--timeout=900s'],
};
const round = (number) => Number(number.toPrecision(3));

async function medians(times, sample) {
  const samples = [];
  while (samples.length < times) samples.push(await sample());
  const middle = (name) => round(samples.map((each) => each[name]).sort((a, b) => a - b)[times >> 1]);
  return Object.fromEntries(Object.keys(samples[0]).map((name) => [name, middle(name)]));
}

async function passing(run, since) {
  const { code, at, peak } = await run.ended;
  if (code !== 0) throw new Error(`${run.child.spawnfile} did not pass.`);
  return { seconds: (at - since) / 1000, peak };
}

/** Starts a tool while one pod is not Ready. */
async function waiting(tool, crowd, seconds) {
  await simulateStatus(crowd.pods.at(-1), { ready: false });
  await sleep(1000);
  const run = measured(TOOLS[tool](crowd));
  await sleep(seconds * 1000);
  if (run.child.exitCode !== null) throw new Error(`${tool} ended while a pod was not Ready.`);
  return run;
}

/** The API server's own count of reads in namespaces. While nothing changes, its controllers make none. */
async function listsServed() {
  const metrics = await text(
    await new Promise((resolve) => get(`${SERVER}/metrics`, { agent: adminAgent() }, resolve)),
  );
  const lines = metrics.match(/^apiserver_request_total\{.*scope="(namespace|resource)".*verb="(LIST|GET)".*/gm) ?? [];
  return lines
    .filter((line) => !/resource="(leases|endpoints|endpointslices|namespaces|nodes|services)"/.test(line))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

async function race(tool, crowd) {
  const isSlow = tool !== 'kube-rollcall' && crowd.pods.length > 1000;
  const settled = await medians(isSlow ? 1 : 7, async () => {
    const before = await listsServed();
    const started = performance.now();
    const { seconds, peak } = await passing(measured(TOOLS[tool](crowd)), started);
    return { 'settled s': seconds, 'peak MiB': peak, reads: (await listsServed()) - before };
  });
  const lag = await medians(isSlow ? 1 : 3, async () => {
    // A random moment of Kubernify's ten-second poll.
    const run = await waiting(tool, crowd, settled['settled s'] * 1.5 + 3 + Math.random() * 10);
    await simulateStatus(crowd.pods.at(-1));
    return { 'lag s': (await passing(run, performance.now())).seconds };
  });
  return { ...settled, ...lag };
}

/** A quiet minute, ten minutes in which pods are replaced, and then a cancellation. */
async function churn(crowd) {
  const run = await waiting('kube-rollcall', crowd, 10);
  const [cpu, reads] = [run.cpuSeconds(), await listsServed()];
  await sleep(60_000);
  console.log(`A quiet minute: ${round(run.cpuSeconds() - cpu)} s of CPU, ${(await listsServed()) - reads} reads.`);

  const apps = [...new Set(crowd.pods.map(({ metadata }) => metadata.labels.app))].slice(0, -1);
  let replaced = 0;
  for (let minute = 1; minute <= 10; minute++) {
    for (const until = performance.now() + 60_000; performance.now() < until; replaced += 3) {
      const path = `${crowd.podsPath}?labelSelector=app=${apps[(replaced / 3) % apps.length]}`;
      await call('DELETE', path);
      await sleep(500);
      for (const pod of (await call('GET', path)).items) await simulateStatus(pod);
    }
    console.log(`Minute ${minute}: ${replaced} pods replaced, ${round(run.resident())} MiB resident.`);
  }
  const cancelled = performance.now();
  run.child.kill('SIGINT');
  console.log(`From SIGINT to exit: ${round(((await run.ended).at - cancelled) / 1000)} s.`);
}

const wanted = process.argv.length > 2 ? process.argv.slice(2) : ['1', '92', '920'];
const tools = Object.keys(TOOLS).filter(
  (tool) => tool === 'kube-rollcall' || existsSync(join(process.env.TEST_CLUSTER_BIN, tool)),
);
for (const size of wanted) {
  const crowd = await crowdOf(size === 'churn' ? 92 : Number(size));
  // The controllers are still busy with their own queues.
  await sleep(5000 + 5 * crowd.pods.length);
  if (size === 'churn') await churn(crowd);
  else
    for (const tool of tools)
      console.log(JSON.stringify({ deployments: Number(size), tool, ...(await race(tool, crowd)) }));
}
process.exit();
