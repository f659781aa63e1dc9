// npm run bench -- [namespaces] [SIZE[:ROW,...]...] [output] [churn] [rejections] [start] [types]. docs/performance.md has the method and the figures.
import { setTimeout as sleep } from 'node:timers/promises';
import { churn, rejections } from './churn.js';
import { crowdOf, spreadOver } from './crowd.js';
import { aroundCommand, muchOutput, race, repeatedDeploy, withServices } from './speed.js';
import { commandStart } from './start.js';
import { isInstalled } from './tools.js';
import { manyTypes } from './types.js';

/** For one namespace of a size, in this order: the last leaves its Services there. */
const ROWS = {
  released: (crowd) => race(['kube-rollcall', 'released'], crowd),
  run: aroundCommand,
  repeat: repeatedDeploy,
  others: (crowd) => race(['kube-rollcall', 'uncached', ...['kubernify', 'kubectl'].filter(isInstalled)], crowd),
  services: withServices,
};

/** Reads across the cluster would meet the other parts' crowds, so `namespaces` goes first. */
const PARTS = {
  namespaces: async () => race(['kube-rollcall', 'released', 'all namespaces'], await calm(spreadOver(100))),
  output: async () => muchOutput(await calm(crowdOf(1, 'output'))),
  churn: async () => churn(await calm(crowdOf(92, 'churn'))),
  rejections,
  start: async () => commandStart(await calm(crowdOf(1, 'start'))),
  types: async () => manyTypes(await calm(crowdOf(1, 'types'))),
};

/** The controllers are still busy with their own queues. */
async function calm(making) {
  const crowd = await making;
  await sleep(5000 + 15 * crowd.size);
  return crowd;
}

function planOf(part) {
  if (Object.hasOwn(PARTS, part)) return PARTS[part];
  const [size, listed] = part.split(':');
  const rows = listed?.split(',') ?? Object.keys(ROWS);
  if (!/^[1-9]\d*$/.test(size) || !rows.every((row) => Object.hasOwn(ROWS, row))) {
    console.error(
      `There is no part ${part}. Name ${Object.keys(PARTS).join(', ')}, or a number of Deployments, alone or as in 92:${Object.keys(ROWS)}.`,
    );
    process.exit(2);
  }
  return async () => {
    const crowd = await calm(crowdOf(Number(size)));
    for (const [row, measure] of Object.entries(ROWS)) if (rows.includes(row)) await measure(crowd);
  };
}

const wanted = process.argv.length > 2 ? process.argv.slice(2) : ['1', '92', '920'];
const inOrder = wanted.toSorted((a, b) => (b === 'namespaces') - (a === 'namespaces'));
for (const play of inOrder.map(planOf)) await play();
process.exit();
