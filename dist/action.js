import { loadAction } from './bundle/index.js';

const code = await (await loadAction()).runAction();
for (const stream of [process.stdout, process.stderr]) await new Promise((done) => stream.write('', done));
process.exit(code);
