/** The bundler's one entry, so that the library, the CLI and the Action share one copy of the engine. */

export { runCli } from './cli/main.js';
export { discover, verify } from './index.js';

export const loadAction = () => import('./action/main.js');

/** Ending the process closes kept connections at once. A pipe may still hold output, so that is awaited first. */
export async function exit(code: number): Promise<never> {
  for (const stream of [process.stdout, process.stderr]) await new Promise((done) => stream.write('', done));
  process.exit(code);
}
