import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseFlags } from '../../src/cli/arguments.js';
import { Display } from '../../src/cli/display.js';
import { readOptions } from '../../src/options/settings.js';
import { OPTIONS } from '../../src/options/table.js';
import { expectOnlyRefusals, refusalOf } from '../support/parsers.js';
import { runCli, scratch } from '../support/programs.js';
import { DUMP, dumpOf, inputsOf, replay, scenarioNamed, shop } from '../support/recordings.js';

describe('flags', () => {
  test("Kubernify's are taken as they are", () => {
    const line = `--context=prod --anchor shop --manifest {"api":"v2"} --component-aliases {"api":"app"} --namespace a --timeout 60
      --required-workloads a,b --skip-containers mesh --min-uptime 0 --restart-threshold -1 --allow-zero-replicas-for x --dry-run
      --include-statefulsets --no-include-daemonsets --include-jobs --no-include-jobs --ignore-tombstone-pods --output-file r.json -v`;
    expect(readOptions(parseFlags('verify', line.split(/\s+/)))).toMatchObject({
      context: 'prod',
      'restart-threshold': -1,
      'min-uptime': 0,
      'required-workloads': ['a', 'b'],
      'include-statefulsets': true,
      'include-daemonsets': false,
      'include-jobs': false,
      verbose: true,
    });
  });

  test('a value arrives as it was given, with a space or an equals sign', () => {
    fc.assert(
      fc.property(
        fc.string().filter((value) => !value.startsWith('--')),
        (value) => {
          expect([parseFlags('verify', ['--anchor', value]), parseFlags('verify', [`--anchor=${value}`])]).toEqual([
            { anchor: value },
            { anchor: value },
          ]);
        },
      ),
    );
    expectOnlyRefusals(
      (line) => parseFlags('verify', line.split(' ')),
      ['--', '-', 'no-', 'dry-run', 'anchor', '=', ' ', 'v', 'true', 'constructor'],
    );
  });

  test.for([
    ['--namepsace a', 'Did you mean --namespace?'],
    ['--include', '--include-statefulsets or'],
    ['discvoer', 'Did you mean discover?'],
    ['--anchor --dry-run', '--anchor needs a value'],
  ])('%s is refused', ([line, words]) => {
    expect(refusalOf(() => parseFlags('verify', line.split(' ')))).toContain(words);
  });
});

describe.concurrent('the program', () => {
  test.for([
    ['rolling-update', 0],
    ['crash-loop', 1],
    ['never-arrives', 2],
    ['role-may-not-list', 3],
  ])('exits from %s with %i, the report on stdout and plain lines on stderr', async ([name, exitCode]) => {
    const { code, report, stderr } = await runCli(inputsOf(scenarioNamed(name)));
    expect([code, stderr]).toEqual([exitCode, expect.stringContaining(`\n${report.status}: `)]);
    expect(stderr).not.toContain('\x1b');
  });

  test('gives a report and no stack trace for a bad flag', async () => {
    const { code, report, stderr } = await runCli(['--nope']);
    expect([code, report.status, stderr]).toEqual([3, 'ERROR', expect.not.stringContaining('    at ')]);
  });

  test('prints no JSON under -o text, and keeps its exit code and its report file', async () => {
    const file = scratch()('report.json');
    const flags = ['-o', 'text', '--replay', DUMP, '--manifest', 'api=v3', '--anchor', 'shop', '--output-file', file];
    const [text, bad, discover] = await Promise.all(
      [flags, ['--nope', '-o=text'], ['discover', '-otext']].map((each) => runCli(each)),
    );
    expect([text.code, text.stdout, text.stderr]).toEqual([1, '', expect.stringMatching(/^FAIL: api/m)]);
    expect(JSON.parse(readFileSync(file)).status).toBe('FAIL');
    expect([bad.code, bad.stdout]).toEqual([3, '']);
    expect([discover.code, discover.stderr]).toEqual([3, expect.stringContaining('prints only JSON')]);
  });

  test('has help for every option, and a version', async () => {
    const [help, version] = await Promise.all([runCli(['--help']), runCli(['--version'])]);
    expect(Object.keys(OPTIONS).filter((name) => !help.stdout.includes(name))).toEqual([]);
    expect(version.stdout.trim()).toBe(JSON.parse(readFileSync('package.json')).version);
  });

  test('has a demo that needs no cluster', async () => {
    const { code, stdout } = await runCli(['demo']);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/\nFAIL: .*DATABASE_URL.*\nPASS: /s)]);
  });

  test('discovers a manifest that verify takes as it is', async () => {
    const flags = ['--replay', DUMP, '--anchor=shop', '--include-kinds=all'];
    const { code, stdout } = await runCli(['discover', ...flags]);
    expect([code, JSON.parse(stdout)]).toEqual([
      0,
      { agent: 'v2', api: 'v2', db: 'v2', migrate: 'v2', report: 'v2', web: 'v8' },
    ]);
    expect((await runCli(['--manifest-file=-', ...flags], { stdin: stdout })).code).toBe(0);
  });

  test('leaves a component at several versions out of the manifest', async () => {
    const { items, find } = shop();
    find('StatefulSet', 'db').spec.template.spec.containers[0].image = 'acme/shop/api:v1';
    const { code, report, stderr } = await runCli(['discover', '--replay', dumpOf(items), '--include-statefulsets']);
    expect([code, report, stderr]).toEqual([
      1,
      { web: 'v8' },
      expect.stringContaining('api runs at several versions (v1, v2)'),
    ]);
  });
});

describe('in a terminal', () => {
  async function shown(env, columns = 100) {
    const writes = [];
    const display = new Display({ isTTY: true, columns, rows: 24, write: (text) => writes.push(text) }, env);
    const events = [];
    await replay('rolling-update', {}, { onProgress: (event) => events.push(event) });
    for (const event of events) {
      display.onProgress(event);
      await new Promise(setImmediate);
    }
    return writes;
  }

  test('a table is drawn over the one before, in colour', async () => {
    const last = (await shown({})).at(-1);
    expect(last.startsWith('\x1b[3A\x1b[J')).toBe(true);
    expect(last).toContain('\x1b[32mapi');
  });

  test('NO_COLOR leaves the colour out, and a row never wraps', async () => {
    const last = (await shown({ NO_COLOR: '1' }, 30)).at(-1).replace('\x1b[3A\x1b[J', '');
    expect(last).toMatch(/^COMPONENT.{1,20}\n(\w.{1,28}\n){2}$/);
  });
});

test('it keeps its compiled code in a home that exists, and runs the same from there', async () => {
  const home = scratch();
  const demo = async (env) => (await runCli(['demo'], { env })).stdout;
  const uncached = await demo({ HOME: home('absent') });
  await demo({ HOME: home(), NODE_DISABLE_COMPILE_CACHE: '1' });
  expect(readdirSync(home())).toEqual([]);
  expect([await demo({ HOME: home() }), await demo({ HOME: home() })]).toEqual([uncached, uncached]);
  expect(readdirSync(home('.cache/kube-rollcall'), { recursive: true }).length).toBeGreaterThan(1);
});
