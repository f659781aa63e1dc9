// How soon a verdict comes.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { call, kubectl, simulateStatus } from '../cluster/api.js';
import { isReady } from '../scenarios/pods.js';
import { eventually, scratch, scratchFile } from '../support/programs.js';
import { addServices } from './crowd.js';
import { measured } from './process.js';
import { inTurns, listsServed, passing, round, waiting } from './sampling.js';
import { BUILDS, cliIn, TOOLS } from './tools.js';

const QUICK = ['kube-rollcall', 'released', 'all namespaces'];

/** On a finished deploy, and from the last Ready pod. */
export async function race(tools, crowd) {
  const settled = await inTurns(
    tools,
    (tool) => (QUICK.includes(tool) || crowd.size <= 100 ? 11 : 3),
    async (tool) => {
      const before = await listsServed();
      const started = performance.now();
      const { seconds, peak } = await passing(measured(TOOLS[tool](crowd)), started);
      return { 'settled s': seconds, 'peak MiB': peak, reads: (await listsServed()) - before };
    },
  );
  const lags = await inTurns(
    tools.filter((tool) => tool !== 'uncached'),
    (tool) => (QUICK.includes(tool) ? 5 : 3),
    async (tool) => {
      // A random moment of Kubernify's ten-second poll.
      const moment = Math.random() * (tool === 'kubernify' ? 10 : 2);
      const run = await waiting(tool, crowd, settled[tool]['settled s'] * 1.1 + secondsToWiden(crowd) + moment);
      const connections = run.connections();
      await simulateStatus(crowd.pods.at(-1));
      return { 'lag s': (await passing(run, performance.now())).seconds, connections };
    },
  );
  for (const tool of tools) {
    const share = settled.released && round(settled[tool]['settled s'] / settled.released['settled s']);
    console.log(
      JSON.stringify({ deployments: crowd.size, tool, ...settled[tool], 'of released': share, ...lags[tool] }),
    );
  }
}

/** Enough to list every ReplicaSet, and to open the watches. */
const secondsToWiden = ({ size }) => 2 + size / 200;

export async function withServices(crowd) {
  await addServices(crowd);
  await sleep(5000 + 2 * crowd.pods.length);
  const times = await inTurns(
    ['kube-rollcall', 'traffic unchecked'],
    () => 21,
    (tool) => passing(measured(TOOLS[tool](crowd)), performance.now()),
  );
  console.log(JSON.stringify({ deployments: crowd.size, services: crowd.size, ...times }));
}

/** Under `run`, with a command that adds one pod. It ends at once as kubectl apply does, or waits as Helm can. */
export async function aroundCommand(crowd) {
  const times = await inTurns(
    ['ends at once', 'waits for its pod'],
    () => 5,
    (command) => addPod(crowd, command === 'waits for its pod'),
  );
  for (const [command, figures] of Object.entries(times))
    console.log(JSON.stringify({ deployments: crowd.size, command, ...figures }));
}

async function addPod(crowd, commandWaits) {
  const { namespace, podsPath, pods } = crowd;
  const { app } = pods[0].metadata.labels;
  const ownPods = async () => (await call('GET', `${podsPath}?labelSelector=app=${app}`)).items;
  const { length } = await ownPods();
  const scaleTo = (replicas) => ['scale', '-n', namespace, `deployment/${app}`, `--replicas=${replicas}`];
  const script = `echo under way; kubectl ${scaleTo(length + 1).join(' ')}${commandWaits ? '; cat' : ''}`;

  const launched = performance.now();
  const run = measured([...cliIn(), '-n', namespace, '--', 'sh', '-c', script], ['pipe', 'ignore', 'pipe']);
  let started;
  run.child.stderr.on('data', (chunk) => {
    if (/^under way$/m.test(chunk)) started ??= performance.now();
  });
  const added = await eventually(async () => started && (await ownPods()).find((pod) => !isReady(pod)), 60, 100);
  await sleep(2000 * secondsToWiden(crowd));
  if (run.child.exitCode !== null) throw new Error('It ended while a pod was not Ready.');
  await simulateStatus(added);
  run.child.stdin.end();
  const { seconds, peak } = await passing(run, performance.now());

  await kubectl(scaleTo(length));
  await eventually(async () => (await ownPods()).length === length, 60, 100);
  await sleep(1000);
  return { 'command starts s': (started - launched) / 1000, 'lag s': seconds, 'peak MiB': peak };
}

/** Runs a script under a build, and times its start and its end by the script's own clock readings. */
export async function timedCommand(build, namespace, script) {
  const marks = scratch()('marks');
  // `date` is a harmless program, so the receipts stay complete.
  const mark = `date +%s%3N >>${marks}`;
  const command = [...BUILDS[build](), '-n', namespace, '--', 'sh', '-ec', `${mark}; ${script}; ${mark}`];
  const launched = Date.now();
  const { peak } = await passing(measured(command), 0);
  const ended = Date.now();
  const [start, end] = readFileSync(marks, 'utf8').split('\n').map(Number);
  return {
    'command starts s': (start - launched) / 1000,
    'command takes s': (end - start) / 1000,
    'from its end s': (ended - end) / 1000,
    'peak MiB': peak,
  };
}

/** The same `kubectl apply` again, which changes nothing. */
export async function repeatedDeploy({ namespace, pods, size }) {
  const path = `/apis/apps/v1/namespaces/${namespace}/deployments/${pods[0].metadata.labels.app}`;
  const { apiVersion, kind, metadata, spec } = await call('GET', path);
  const words = [
    'apply',
    '-n',
    namespace,
    '-f',
    scratchFile({ apiVersion, kind, metadata: { name: metadata.name }, spec }),
  ];
  await kubectl(words);
  const times = await inTurns(
    Object.keys(BUILDS),
    () => 11,
    (build) => timedCommand(build, namespace, `kubectl ${words.join(' ')}`),
  );
  for (const [tool, figures] of Object.entries(times))
    console.log(JSON.stringify({ deployments: size, command: 'a repeated apply', tool, ...figures }));
}

const WITHOUT_NEWLINE = (bytes) => `head -c ${bytes} /dev/zero`;
const OUTPUTS = {
  none: 'true',
  '100 MB with no newline': WITHOUT_NEWLINE(1e8),
  '1 GB with no newline': WITHOUT_NEWLINE(1e9),
  '100 MB of log lines': `seq -f 'Step %.0f has finished, and the next one is about to be started' 9999999 | head -c ${1e8}`,
  'a million different receipts': `seq -f 'configmap/part-%.0f unchanged' ${1e6}`,
};

/** What reading receipts costs. Memory must not grow with the output. */
export async function muchOutput({ namespace }) {
  for (const [output, script] of Object.entries(OUTPUTS)) {
    const times = await inTurns(
      Object.keys(BUILDS),
      () => 3,
      (build) => timedCommand(build, namespace, script),
    );
    for (const [tool, { 'command takes s': seconds, 'peak MiB': peak }] of Object.entries(times))
      console.log(JSON.stringify({ output, tool, 'command takes s': seconds, 'peak MiB': peak }));
  }
}
