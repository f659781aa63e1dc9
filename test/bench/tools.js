// The command lines that are compared.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { clusterFile } from '../cluster/api.js';
import { ROOT } from '../support/programs.js';

/** The commit of the latest release, whose dist/ this build is held to. */
const RELEASED = process.env.RELEASED ?? 'd0cb4fc';

function releasedRoot() {
  const folder = clusterFile(`released-${RELEASED}`);
  if (existsSync(folder)) return folder;
  const input = execFileSync('git', ['archive', RELEASED, 'dist', 'package.json'], { cwd: ROOT, maxBuffer: 2 ** 26 });
  mkdirSync(folder);
  execFileSync('tar', ['-x', '-C', folder], { input });
  return folder;
}

export const ROOTS = { 'kube-rollcall': () => ROOT, released: releasedRoot };
export const cliIn = (root = ROOT) => [process.execPath, join(root, 'dist/cli.js')];
export const BUILDS = Object.fromEntries(Object.entries(ROOTS).map(([build, root]) => [build, () => cliIn(root())]));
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

export const TOOLS = {
  'kube-rollcall': (crowd) => [...cliIn(), ...flags(crowd)],
  released: (crowd) => [...cliIn(releasedRoot()), ...flags(crowd)],
  'all namespaces': (crowd) => TOOLS['kube-rollcall']({ ...crowd, namespace: '*' }),
  'traffic unchecked': (crowd) => [...TOOLS['kube-rollcall'](crowd), '--ignore', 'service-broken,route-broken'],
  uncached: (crowd) => ['env', 'NODE_DISABLE_COMPILE_CACHE=1', ...TOOLS['kube-rollcall'](crowd)],
  kubernify: (crowd) => ['kubernify', ...flags(crowd)],
  kubectl: ({ namespace }) => ['kubectl', 'rollout', 'status', 'deployment', '-n', namespace, '--timeout=900s'],
};

export const isInstalled = (tool) => existsSync(join(process.env.TEST_CLUSTER_BIN, tool));
