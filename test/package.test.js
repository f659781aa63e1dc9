import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run, scratch } from './support/programs.js';

const USE = `import { type Report, verify } from 'kube-rollcall';
const report: Report = await verify({ manifest: { api: 'v2' } });
// @ts-expect-error
await verify({ manifets: '' });
console.log(report.findings[0]?.code);`;

test('the tarball holds only what users need, and its CLI, library and types work', async () => {
  const compilerOptions = { strict: true, module: 'nodenext', types: [] };
  const path = scratch({ 'package.json': { type: 'module' }, 'tsconfig.json': { compilerOptions }, 'use.ts': USE });
  const call = async (program, ...args) => {
    const { code, stdout, stderr } = await run(program, args, {
      cwd: path(),
      env: { HOME: path(), npm_config_update_notifier: 'false' },
    });
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  const [{ filename, files }] = Object.values(JSON.parse(await call('npm', 'pack', '--json', '--offline', ROOT)));
  expect(
    files
      .map((file) => file.path)
      .filter((name) => !/^dist\/(bundle|demo)\//.test(name))
      .sort(),
  ).toEqual([
    'LICENSE',
    'README.md',
    'dist/cli.js',
    'dist/index.d.ts',
    'dist/index.js',
    'dist/licenses.txt',
    'dist/types.d.ts',
    'docs/report.schema.json',
    'docs/role-http.yaml',
    'docs/role.yaml',
    'package.json',
  ]);

  await call('npm', 'install', '--offline', '--no-audit', filename);
  expect(readdirSync(path('node_modules')).filter((name) => !name.startsWith('.'))).toEqual(['kube-rollcall']);
  expect(await call(path('node_modules/.bin/kube-rollcall'), 'demo')).toContain('PASS');
  await call(process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'));
  expect(await call(process.execPath, 'use.js')).toBe('kubeconfig-invalid\n');
  expect(readFileSync(path('node_modules/kube-rollcall/dist/licenses.txt'), 'utf8')).toContain(
    '@kubernetes/client-node',
  );
});

test('an install from a git URL fetches no development tools', () => {
  const { scripts, workspaces, dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json')));
  // With any of these, npm installs every devDependency in its clone before it packs.
  const triggers = ['build', 'prepare', 'prepack', 'preinstall', 'install', 'postinstall'];
  expect([triggers.filter((name) => name in scripts), workspaces, dependencies]).toEqual([[], undefined, undefined]);
});
