import { exit, loadAction } from './bundle/index.js';

await exit(await (await loadAction()).runPost());
