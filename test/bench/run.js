// npm run bench -- [SIZE...] [namespaces] [churn]. docs/performance.md has the method and the figures.
import { existsSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { adminAgent, call, SERVER, simulateStatus } from '../cluster/api.js';
import { ROOT } from '../support/programs.js';
import { addServices, crowdOf, rejectedIn, spreadOver } from './crowd.js';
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
  uncached: (crowd) => ['env', 'NODE_DISABLE_COMPILE_CACHE=1', ...TOOLS['kube-rollcall'](crowd)],
  kubernify: (crowd) => ['kubernify', ...flags(crowd)],
  kubectl: ({ namespace }) => ['kubectl', 'rollout', 'status', 'deployment', '-n', namespace, '--timeout=900s'],
};
/** kube-rollcall, with the checks of traffic on and off. */
const TRAFFIC = {
  checked: TOOLS['kube-rollcall'],
  unchecked: (crowd) => [...TOOLS['kube-rollcall'](crowd), '--ignore', 'service-broken,route-broken'],
};
const round = (number) => Number(number.toPrecision(3));

function medians(samples) {
  const middle = (name) => round(samples.map((each) => each[name]).sort((a, b) => a - b)[samples.length >> 1]);
  return Object.fromEntries(Object.keys(samples[0]).map((name) => [name, middle(name)]));
}

/** The tools take turns, so that a machine's slow minutes fall on all of them alike. */
async function inTurns(tools, timesFor, sample) {
  const samples = Object.fromEntries(tools.map((tool) => [tool, []]));
  for (let turn = 0; turn < Math.max(...tools.map(timesFor)); turn++) {
    for (const tool of tools) if (turn < timesFor(tool)) samples[tool].push(await sample(tool));
  }
  return Object.fromEntries(tools.map((tool) => [tool, medians(samples[tool])]));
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
    .filter(
      (line) =>
        !/resource="(leases|endpoints|namespaces|nodes)"|resource="(endpointslices|services)".*verb="GET"/.test(line),
    )
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

async function race(tools, crowd) {
  const atMost = (times) => (tool) => (tool !== 'kube-rollcall' && crowd.size > 100 ? 3 : times);
  const settled = await inTurns(tools, atMost(11), async (tool) => {
    const before = await listsServed();
    const started = performance.now();
    const { seconds, peak } = await passing(measured(TOOLS[tool](crowd)), started);
    return { 'settled s': seconds, 'peak MiB': peak, reads: (await listsServed()) - before };
  });
  const lags = await inTurns(
    tools.filter((tool) => tool !== 'uncached'),
    (tool) => (tool === 'kube-rollcall' ? 5 : atMost(3)(tool)),
    async (tool) => {
      // A random moment of Kubernify's ten-second poll.
      const run = await waiting(
        tool,
        crowd,
        settled[tool]['settled s'] * 1.1 + 5 + Math.random() * (tool === 'kubernify' ? 10 : 2),
      );
      const connections = run.connections();
      await simulateStatus(crowd.pods.at(-1));
      return { 'lag s': (await passing(run, performance.now())).seconds, connections };
    },
  );
  for (const tool of tools)
    console.log(JSON.stringify({ deployments: crowd.size, tool, ...settled[tool], ...lags[tool] }));
}

async function withServices(crowd) {
  await addServices(crowd);
  await sleep(5000 + 2 * crowd.pods.length);
  const times = await inTurns(
    Object.keys(TRAFFIC),
    () => 21,
    (which) => passing(measured(TRAFFIC[which](crowd)), performance.now()),
  );
  console.log(JSON.stringify({ deployments: crowd.size, services: crowd.size, ...times }));
}

/** Five minutes in which the kubelet rejects every pod, and nothing may end the wait. */
async function rejections() {
  const crowd = await rejectedIn('rejected');
  const run = measured([...TOOLS['kube-rollcall'](crowd), '--restart-threshold=-1'], ['ignore', 'ignore', 'pipe']);
  let lines = 0;
  createInterface(run.child.stderr).on('line', () => lines++);
  for (let minute = 1; minute <= 5; minute++) {
    await sleep(60_000);
    const { remainingItemCount } = (await call('GET', `${crowd.podsPath}?limit=1`)).metadata;
    console.log(
      `Minute ${minute}: ${remainingItemCount} pods rejected, ${round(run.resident())} MiB resident, ${lines} lines of log.`,
    );
  }
  run.child.kill('SIGINT');
  await run.ended;
  await call('DELETE', `/api/v1/namespaces/${crowd.namespace}`);
}

/** A quiet minute, five minutes in which pods are replaced, a cancellation, and then rejected pods. */
async function churn(crowd) {
  const run = await waiting('kube-rollcall', crowd, 10);
  const [cpu, reads] = [run.cpuSeconds(), await listsServed()];
  await sleep(60_000);
  console.log(`A quiet minute: ${round(run.cpuSeconds() - cpu)} s of CPU, ${(await listsServed()) - reads} reads.`);

  const apps = [...new Set(crowd.pods.map(({ metadata }) => metadata.labels.app))].slice(0, -1);
  let replaced = 0;
  for (let minute = 1; minute <= 5; minute++) {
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
  await rejections();
}

const wanted = process.argv.length > 2 ? process.argv.slice(2) : ['1', '92', '920'];
const tools = Object.keys(TOOLS).filter(
  (tool) => ['kube-rollcall', 'uncached'].includes(tool) || existsSync(join(process.env.TEST_CLUSTER_BIN, tool)),
);
for (const part of wanted) {
  const crowd = await (part === 'namespaces'
    ? spreadOver(100)
    : part === 'churn'
      ? crowdOf(92, 'churn')
      : crowdOf(Number(part)));
  // The controllers are still busy with their own queues.
  await sleep(5000 + 15 * crowd.size);
  // The others take one namespace.
  if (part === 'namespaces') await race(['kube-rollcall'], crowd);
  else if (part === 'churn') await churn(crowd);
  else {
    await race(tools, crowd);
    if (crowd.size > 1) await withServices(crowd);
  }
}
process.exit();
