// Builds dist/ from src/. With --check it builds elsewhere, and fails if dist/ differs.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { minify } from 'terser';
import { generatedFiles } from './generate.js';
import { licensesOf } from './licenses.js';
import { slimPackages } from './slim-packages.js';

const require = createRequire(import.meta.url);
const ncc = require('@vercel/ncc');
const root = join(import.meta.dirname, '..');
const compiled = join(root, '.build');
const { version } = require('../package.json');
const MOST_BYTES = 2_000_000;

function write(path, content, mode) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
}

/**
 * Each module of the bundle is a function, which V8 would skim at first and parse again when it runs. One in
 * parentheses is parsed once, and the minifier keeps those only around an argument.
 */
function withEagerModules(code) {
  const marked = code.replace(/^\/\*\*\*\/ \(\((.*)\) => \{$/gm, 'eagerly(function ($1) {');
  if (marked === code) throw new Error('ncc no longer wraps modules as this expects.');
  return `${marked}\nfunction eagerly(module) { return module; }\n`;
}

/** Minifies one file of the bundle. A single character outside ASCII would make Node decode all of it the slow way. */
async function quickToLoad(code) {
  const format = { comments: false, wrap_func_args: true, ascii_only: true };
  const options = { module: true, compress: false, keep_classnames: true, format };
  return (await minify(withEagerModules(code), options)).code;
}

async function distFiles() {
  const { code, assets, stats } = await ncc(join(compiled, 'bundle.js'), {
    cache: false,
    quiet: true,
    target: 'es2022',
  });
  const files = new Map([['licenses.txt', licensesOf(stats.compilation.fileDependencies, root)]]);
  // ncc's own minifier passes over the chunks that are loaded on demand.
  for (const [name, { source }] of Object.entries({ ...assets, 'index.js': { source: code } })) {
    files.set(`bundle/${name}`, name.endsWith('.js') ? await quickToLoad(String(source)) : source);
  }
  const action = (name) =>
    `import { exit, loadAction } from './bundle/index.js';\n\nawait exit(await (await loadAction()).${name}());\n`;
  files.set('index.js', "export { discover, verify } from './bundle/index.js';\n");
  files.set('action.js', action('runAction'));
  files.set('post.js', action('runPost'));
  files.set('cli.js', readFileSync(join(root, 'scripts/cli-entry.js'), 'utf8').replace('$VERSION', version));
  for (const name of ['index.d.ts', 'types.d.ts']) files.set(name, readFileSync(join(compiled, name)));
  for (const name of ['crash-loop', 'rolling-update'])
    files.set(`demo/${name}.jsonl.gz`, readFileSync(join(root, `test/recordings/${name}.jsonl.gz`)));
  return new Map([...files].map(([name, content]) => [join('dist', name), Buffer.from(content)]));
}

function staleFiles(files) {
  const present = readdirSync(join(root, 'dist'), { recursive: true, withFileTypes: true }).filter((each) =>
    each.isFile(),
  );
  const extra = present
    .map((each) => relative(root, join(each.parentPath, each.name)))
    .filter((name) => !files.has(name));
  const differs = ([name, content]) => {
    try {
      return !readFileSync(join(root, name)).equals(Buffer.from(content));
    } catch {
      return true;
    }
  };
  return [...extra, ...[...files].filter(differs).map(([name]) => name)];
}

rmSync(compiled, { recursive: true, force: true });
execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc')], { cwd: root, stdio: 'inherit' });
slimPackages(root, compiled);
const dist = await distFiles();
const files = new Map([...dist, ...(await generatedFiles(root, compiled))]);
const size = [...dist.values()].reduce((sum, content) => sum + content.length, 0);
if (size > MOST_BYTES)
  throw new Error(`dist/ has ${size} bytes, and every job downloads it. Keep it under ${MOST_BYTES}.`);

if (process.argv.includes('--check')) {
  const stale = staleFiles(files);
  if (stale.length) console.error(`Out of date: ${stale.join(', ')}. Run npm run dist and commit the result.`);
  process.exitCode = stale.length ? 1 : 0;
} else {
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  for (const [name, content] of files) write(join(root, name), content, name.endsWith('cli.js') ? 0o755 : 0o644);
  console.log(`dist/: ${size} bytes`);
}
