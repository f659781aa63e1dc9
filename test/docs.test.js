import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { load } from 'js-yaml';
import { marked } from 'marked';
import { expect, test } from 'vitest';
import { parseFlags } from '../src/cli/arguments.js';
import { KINDS } from '../src/judge/status/kinds/index.js';
import { parseManifest } from '../src/options/manifest.js';
import { readOptions } from '../src/options/settings.js';
import { parseWaitFor } from '../src/options/wait-for.js';
import { fakeApi } from './support/fake-api.js';
import { ROOT, run, scratch } from './support/programs.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
const PAGES = ['README.md', ...filesIn('docs', '.md')];
const blocks = (language) =>
  PAGES.flatMap((page) => marked.lexer(read(page)).filter(({ lang }) => lang === language)).map(({ text }) => text);

test('every step that uses the Action has inputs that it takes', () => {
  const { inputs } = load(read('action.yml'));
  const stepsIn = (value) =>
    /^(OWNER\/|\.\/$)/.test(value?.uses)
      ? [value]
      : Object.values(typeof value === 'object' ? (value ?? {}) : {}).flatMap(stepsIn);
  const steps = [
    ...blocks('yaml'),
    ...[...filesIn('docs', '.yml'), ...filesIn('.github/workflows', '.yml')].map(read),
  ].flatMap((text) => stepsIn(load(text)));
  expect(steps.length).toBeGreaterThan(10);
  for (const step of steps) {
    expect(Object.keys(inputs)).toEqual(expect.arrayContaining(Object.keys(step.with)));
    const values = readOptions(
      Object.fromEntries(
        Object.entries(step.with).filter(
          ([name, value]) => !String(value).includes('${{') && `${name}: ${value}` !== 'since: job',
        ),
      ),
    );
    if (values.manifest) parseManifest(values.manifest, 'manifest');
    parseWaitFor(values['wait-for'] ?? []);
  }
});

test('every command line has flags that the CLI takes', () => {
  const lines = ['sh', 'yaml', 'groovy']
    .flatMap(blocks)
    .flatMap((text) => [...text.matchAll(/(?:^|npx |\| )kube-rollcall ([^>\n]*)/gm)]);
  expect(lines.length).toBeGreaterThan(8);
  for (const [, line] of lines) {
    const words = line.match(/'[^']*'|"[^"]*"|\S+/g);
    if (words[0] === 'demo') continue;
    readOptions(words[0] === 'discover' ? parseFlags('discover', words.slice(1)) : parseFlags('verify', words));
  }
});

test('the three manifests mean the same', () => {
  const expected = new Map([
    ['api', { tag: 'v2' }],
    ['web', { tag: '1.10' }],
  ]);
  expect(blocks('text manifest').map((text) => parseManifest(text, 'manifest'))).toEqual([
    expected,
    expected,
    expected,
  ]);
});

test("the library's example runs", async (context) => {
  const api = await fakeApi(context);
  const copyTo = (namespace) =>
    api.items.map((each) =>
      JSON.parse(
        JSON.stringify(each)
          .replaceAll('"uid":"', `$&${namespace}`)
          .replace('"namespace":"shop"', `"namespace":"${namespace}"`),
      ),
    );
  api.items.push(...copyTo('staging'), ...copyTo('production'));
  const path = scratch({ 'example.mjs': blocks('js')[0], config: api.kubeconfig() });
  mkdirSync(path('node_modules'));
  symlinkSync(ROOT, path('node_modules/kube-rollcall'));
  expect((await run(process.execPath, [path('example.mjs')], { env: { KUBECONFIG: path('config') } })).stdout).toBe(
    'Left out: []\nPASS\n',
  );
});

/** GitHub makes a heading's anchor by dropping its punctuation. */
const anchorsIn = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.for(PAGES)('the links in %s lead somewhere', (page) => {
  for (const [, file, anchor] of read(page).matchAll(/(?:\]\(|src=")(?!http)([^)#"]*)(?:#([\w-]+))?[)"]/g)) {
    const target = file ? join(dirname(page), file) : page;
    expect(existsSync(join(ROOT, target)), target).toBe(true);
    if (anchor) expect(anchorsIn(target), target).toContain(anchor);
  }
});

test('the Role covers every kind, and only reads', () => {
  const { rules } = load(read('docs/role.yaml'));
  for (const { group, plural } of KINDS.flatMap(({ resource, needs = [] }) => [resource, ...needs])) {
    expect(
      rules.find(({ apiGroups, resources }) => apiGroups.includes(group) && resources.includes(plural))?.verbs,
      plural,
    ).toContain('list');
  }
  expect(new Set(rules.flatMap(({ verbs }) => verbs))).toEqual(new Set(['get', 'list', 'watch']));
});

test('no imports run in a circle, those of types included', () => {
  const importsOf = (file) =>
    [...read(file).matchAll(/(?:from |import\()'(\.[^']*)\.js'/g)].map(([, path]) => join(dirname(file), `${path}.ts`));
  const cleared = new Set();
  const visit = (file, trail) => {
    if (cleared.has(file)) return;
    expect(trail, `${file} is imported in a circle`).not.toContain(file);
    for (const imported of importsOf(file)) visit(imported, [...trail, file]);
    cleared.add(file);
  };
  for (const file of filesIn('src', '.ts')) visit(file, []);
  expect(cleared.size).toBeGreaterThan(100);
});

test('no two types have the same name', () => {
  const names = filesIn('src', '.ts').flatMap((file) =>
    [...read(file).matchAll(/^(?:export )?(?:abstract )?(?:interface|type|class) (\w+)/gm)].map(([, name]) => name),
  );
  expect(names.length).toBeGreaterThan(100);
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});

test('only the deploy asks whether there is a command, and only the policy whether the run is strict', () => {
  const asking = (pattern) =>
    filesIn('src', '.ts').filter((file) => !file.startsWith('src/options/') && pattern.test(read(file)));
  expect(asking(/\bwrapsCommand\b(?!:)/).filter((file) => !file.startsWith('src/judge/deploy/'))).toEqual([]);
  expect(asking(/\.strict\b|[{,] strict[, ]/)).toEqual(['src/judge/policy.ts']);
});

test('imports run down the map of the code', () => {
  const rows = read('docs/contributing.md').split('| In `src/`')[1].split('\n\n')[0].split('\n');
  const levelOf = (path) => rows.findIndex((row) => row.split('|')[1]?.includes(`\`${path.replace(/\/.*/, '/')}\``));
  for (const file of filesIn('src', '.ts').map((each) => relative('src', each))) {
    for (const [, imported] of read(`src/${file}`).matchAll(/(?:from |import\()'([.@][^']*)'/g)) {
      if (imported.startsWith('@actions')) expect(file).toMatch(/^action\//);
      const target = join(dirname(file), imported.replace(/js$/, 'ts'));
      if (imported.startsWith('.') && levelOf(target) >= 0)
        expect(levelOf(target), `${file} imports ${target}`).toBeGreaterThanOrEqual(levelOf(file));
    }
  }
});
