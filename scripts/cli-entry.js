#!/usr/bin/env node
import { fileURLToPath } from 'node:url';

/** From Node 22 on, the compiled bundle is kept for later starts. Not in the temporary folder, which others can write to. */
async function loadBundle() {
  const { XDG_CACHE_HOME, HOME = '' } = process.env;
  const cache = XDG_CACHE_HOME || `${HOME}/.cache`;
  const builtIn = process.getBuiltinModule;
  const hasHome = builtIn?.('fs').existsSync(XDG_CACHE_HOME || HOME);
  if (!hasHome || !builtIn('module').enableCompileCache?.(`${cache}/kube-rollcall`).directory)
    return import('./bundle/index.js');

  // Node keeps only what is compiled as a file is loaded, so all of it is. Its own modules want the usual flags.
  for (const name of ['tls', 'http2', 'zlib', 'child_process']) builtIn(name);
  const { setFlagsFromString } = builtIn('v8');
  setFlagsFromString('--no-lazy');
  return import('./bundle/index.js').finally(() => setFlagsFromString('--lazy'));
}

const folder = fileURLToPath(new URL('.', import.meta.url));
const { exit, runCli } = await loadBundle();
await exit(await runCli(process.argv.slice(2), { version: '$VERSION', folder }));
