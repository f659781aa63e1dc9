/** The bundler's one entry, so that the library, the CLI and the Action share one copy of the engine. */

export { runCli } from './cli/main.js';
export { discover, verify } from './index.js';

export const loadAction = () => import('./action/main.js');
