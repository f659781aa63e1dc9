// What it costs to look for a deploy's other objects, on a cluster with many types and many objects.
import { setTimeout as sleep } from 'node:timers/promises';
import { call, defineType, simulateStatus } from '../cluster/api.js';
import { isReady } from '../scenarios/pods.js';
import { chartOf } from '../support/helm.js';
import { eventually } from '../support/programs.js';
import { measured } from './process.js';
import { inTurns, listsServed, passing } from './sampling.js';
import { BUILDS, isInstalled, TOOLS } from './tools.js';

const TYPES = 300;
const TYPES_IN_A_GROUP = 10;
const AT_ONCE = 20;
const groupOf = (index) => `vendor-${Math.floor(index / TYPES_IN_A_GROUP)}.example.com`;

/** With kubectl's output in view, the receipts say that there is nothing to look for. Without it, or with Helm, every type is listed. */
const COMMANDS = {
  'output in view': { redirect: '', waits: false },
  'output hidden': { redirect: '>/dev/null', waits: false },
  'output hidden, waits for its pod': { redirect: '>/dev/null', waits: true },
  ...(isInstalled('helm') && { 'with Helm, waits for its pod': { redirect: '', waits: true, withHelm: true } }),
};

async function inBatches(from, to, make) {
  for (let start = from; start < to; start += AT_ONCE)
    await Promise.all(Array.from({ length: Math.min(AT_ONCE, to - start) }, (_, index) => make(start + index)));
}

let areTypesInstalled = false;

export async function installTypes() {
  if (areTypesInstalled) return;
  await inBatches(0, TYPES, (index) =>
    defineType(
      groupOf(index),
      { kind: `Part${index}`, plural: `part${index}s` },
      { name: 'v1', subresources: { status: {} } },
    ),
  );
  await sleep(20_000);
  areTypesInstalled = true;
}

export async function manyTypes(crowd) {
  await installTypes();
  const ofManifest = await inTurns(
    Object.keys(BUILDS),
    () => 11,
    async (build) => {
      const before = await listsServed();
      const { seconds } = await passing(measured(TOOLS[build](crowd)), performance.now());
      return { 'settled s': seconds, reads: (await listsServed()) - before };
    },
  );
  print({ objects: 0, command: 'none, with manifest' }, ofManifest);
  for (const command of Object.keys(COMMANDS)) await compare(crowd, command, 0);

  for (const [from, to] of [
    [0, 1000],
    [1000, 10_000],
  ]) {
    await inBatches(from, to, (index) =>
      call('POST', `/apis/${groupOf(0)}/v1/namespaces/${crowd.namespace}/part0s`, {
        apiVersion: `${groupOf(0)}/v1`,
        kind: 'Part0',
        metadata: { name: `stranger-${index}`, labels: { app: `app-${index}` } },
        spec: { settings: 'x'.repeat(1000) },
      }),
    );
    await sleep(10_000);
    await compare(crowd, 'output hidden, waits for its pod', to);
  }
}

async function compare(crowd, command, objects) {
  const times = await inTurns(
    Object.keys(BUILDS),
    () => 7,
    (build) => addPod(crowd, build, COMMANDS[command]),
  );
  print({ objects, command }, times);
}

function print(row, times) {
  for (const [tool, figures] of Object.entries(times))
    console.log(JSON.stringify({ types: TYPES, ...row, tool, ...figures }));
}

/** The pod turns Ready two seconds after it is made, and the lag counts from then. */
async function addPod({ namespace, podsPath, pods }, build, { redirect, waits, withHelm }) {
  const { app } = pods[0].metadata.labels;
  const scale = `kubectl scale -n ${namespace} deployment/${app} --replicas=${pods.length + 1} ${redirect}`;
  const settings = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'settings' } };
  const upgrade = withHelm ? `helm upgrade --install shop ${chartOf([settings])} -n ${namespace}; ` : '';
  const script = `${upgrade}${scale}${waits ? '; cat' : ''}`;
  const run = measured([...BUILDS[build](), '-n', namespace, '--', 'sh', '-c', script], ['pipe', 'ignore', 'ignore']);
  const listed = async () => (await call('GET', podsPath)).items;
  const added = await eventually(async () => (await listed()).find((pod) => !isReady(pod)), 60, 100);
  await sleep(2000);
  await simulateStatus(added);
  run.child.stdin.end();
  const { seconds, peak } = await passing(run, performance.now());

  await call('PATCH', `/apis/apps/v1/namespaces/${namespace}/deployments/${app}`, { spec: { replicas: pods.length } });
  await eventually(async () => (await listed()).length === pods.length, 60, 100);
  await sleep(1000);
  return { 'lag s': seconds, 'peak MiB': peak };
}
