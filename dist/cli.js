#!/usr/bin/env node
import { fileURLToPath } from 'node:url';
import { runCli } from './bundle/index.js';

const code = await runCli(process.argv.slice(2), { version: '1.0.0', folder: fileURLToPath(new URL('.', import.meta.url)) });
for (const stream of [process.stdout, process.stderr]) await new Promise((done) => stream.write('', done));
process.exit(code);
