// How long a deploy command waits to be started, on a cluster with many types.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/programs.js';
import { measured } from './process.js';
import { inTurns } from './sampling.js';
import { cliIn, ROOTS } from './tools.js';
import { installTypes } from './types.js';

/** The builds differ by less than one run differs from the next. */
const RUNS = 201;

/** The words that run a script. Without a namespace, the script has to be read first to find one. */
const ENTRIES = {
  Action: (root, script, namespace = '') => [
    'env',
    `INPUT_RUN=${script}`,
    `INPUT_NAMESPACE=${namespace}`,
    process.execPath,
    join(root, 'dist/action.js'),
  ],
  CLI: (root, script, namespace) => [
    ...cliIn(root),
    ...(namespace ? ['-n', namespace] : []),
    ...['--', 'sh', '-c', script],
  ],
};

export async function commandStart(crowd) {
  await installTypes();
  const mark = scratch()('mark');
  // The script reads the clock itself. It then fails, which ends either build's run at once.
  const script = `date +%s%3N >${mark}; exit 1`;
  for (const [entry, wordsFor] of Object.entries(ENTRIES)) {
    for (const namespace of [crowd.namespace, undefined]) {
      const sample = async (build) => {
        const words = wordsFor(ROOTS[build](), script, namespace);
        const launched = Date.now();
        await measured(words).ended;
        const started = Number(readFileSync(mark, 'utf8'));
        if (!(started > launched)) throw new Error(`The ${entry} of ${build} did not start its command.`);
        return { 'command starts ms': started - launched };
      };
      for (const [tool, figures] of Object.entries(await inTurns(Object.keys(ROOTS), () => RUNS, sample)))
        console.log(JSON.stringify({ entry, 'namespace given': Boolean(namespace), tool, ...figures }));
    }
  }
}
