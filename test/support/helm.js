import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { clusterFile } from '../cluster/api.js';
import { CHART } from './chart.js';
import { run, scratch } from './programs.js';

export const hasHelm = !process.env.CORE && existsSync(join(process.env.TEST_CLUSTER_BIN ?? '', 'helm'));

/** Installs or upgrades the release `shop` in a stage's namespace. */
export async function helmUpgrade(stage, image, ...flags) {
  await stage.push(image);
  const path = scratch(CHART);
  const words = ['upgrade', '--install', 'shop', path('chart'), '--set', `image=${stage.image(image)}`];
  const { code, stderr } = await run('helm', [...words, '-n', stage.namespace, ...flags], {
    env: { HOME: path(), KUBECONFIG: clusterFile('kubeconfig') },
  });
  if (code) throw new Error(`helm ${words.join(' ')}: ${stderr}`);
}
