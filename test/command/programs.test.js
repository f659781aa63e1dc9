// The built CLI and Action around a command.
import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { eventually, runAction, runCli, scratch, scratchFile } from '../support/programs.js';
import { deployment } from './support.js';

const PROGRAMS = { CLI: runCli, Action: runAction };

describe.concurrent('the CLI', () => {
  test('runs the program after --, with its input, and keeps standard output for the report', async (context) => {
    const { api } = await deployment(context);
    const words = [`--kubeconfig=${api.inputs.kubeconfig}`, '--', 'sh', '-c', 'cat; echo "$0"; exit 2', '--help'];
    const { code, report, stderr } = await runCli(words, { stdin: 'piped in\n' });
    expect([code, report.command.exit_code, stderr]).toEqual([1, 2, expect.stringContaining('piped in\n--help\n')]);
  });
});

describe.concurrent('the Action', () => {
  test('gives the command what a step has, and none of its own inputs or state', async (context) => {
    const { api } = await deployment(context);
    const run = 'printf url=a >> "$GITHUB_OUTPUT"; echo "::notice::$GIVEN"; env | grep -c "^INPUT_\\|^STATE_" || true';
    const { stdout, outputs } = await runAction({ ...api.inputs, run }, { env: { GIVEN: 'hello', STATE_a: 'b' } });
    expect([stdout, outputs.status]).toEqual([expect.stringContaining('\n::notice::hello\n0\n'), 'PASS']);
    expect(stdout.split('::notice::')[0]).not.toMatch(/::group::(?![\s\S]*::endgroup::)/);
  });

  test('shows its last lines at the top of the summary, and in no output or report', async (context) => {
    const { api } = await deployment(context);
    const { summary, outputs, report } = await runAction({ ...api.inputs, run: 'echo no such chart >&2; exit 7' });
    expect(summary.split('<table>')[0]).toMatch(/exit code 7[\s\S]*no such chart/);
    expect([outputs.cause, JSON.stringify([outputs, report]).includes('no such chart')]).toEqual([
      'command-failed',
      false,
    ]);
  });

  test('does not run it in the post step', async (context) => {
    const { api, held, release, starts } = await deployment(context);
    release();
    const { code } = await runAction({ ...api.inputs, run: held }, { entry: 'post.js' });
    expect([code, starts()]).toEqual([0, 0]);
  });

  test('tells it to stop in the post step, where the step was killed', async (context) => {
    const { api, held, started, path } = await deployment(context);
    const state = scratchFile('');
    const run = `trap 'sleep 0.5; echo tidying; touch ${path('tidied')}; exit' TERM; ${held}`;
    const running = runAction({ ...api.inputs, run }, { env: { GITHUB_STATE: state } });
    await started();
    const [, group] = await eventually(() => /command-group<<.*\n(\d+)/.exec(readFileSync(state, 'utf8')));
    running.child.kill('SIGKILL');
    await running;
    await runAction({}, { entry: 'post.js', env: { 'STATE_command-group': group } });
    expect(existsSync(path('tidied'))).toBe(true);
  });

  test('reports before the runner kills it, where a cancelled command goes on', async (context) => {
    const { api, held, started, release, hasFinished } = await deployment(context);
    const running = runAction({ ...api.inputs, run: `trap '' INT; ${held}` });
    await started();
    running.child.kill('SIGINT');
    const { report } = await running;
    expect([report.findings[0].code, report.command.exit_code]).toEqual(['cancelled', null]);
    release();
    await eventually(hasFinished);
  });
});

describe.concurrent.for(Object.keys(PROGRAMS))('under the %s, a command', (name) => {
  const start = PROGRAMS[name];

  test.for(['INT', 'TERM', 'QUIT'])(
    'is given SIG%s as a cancellation, and time to tidy up',
    async (signal, context) => {
      const { api, held, started, path } = await deployment(context);
      const tool = scratchFile(`trap 'sleep 0.5; touch ${path('tidied')}; exit 9' ${signal}; ${held}`);
      const running = start({ ...api.inputs, run: `sh ${tool}` });
      await started();
      running.child.kill(`SIG${signal}`);
      const { findings, command } = (await running).report;
      expect([findings[0].code, command.exit_code, existsSync(path('tidied'))]).toEqual(['cancelled', 9, true]);
    },
  );

  test('and its run go on after a hangup', async (context) => {
    const { api, held, started, release } = await deployment(context);
    const running = start({ ...api.inputs, run: held });
    await started();
    running.child.kill('SIGHUP');
    await sleep(500);
    release();
    expect((await running).report).toMatchObject({ status: 'PASS', command: { exit_code: 0 } });
  });

  test('outlasts an output that is closed', async (context) => {
    const { api, held, started, release } = await deployment(context);
    const running = start({ ...api.inputs, run: `${held}; seq 300000; seq 300000 >&2; exit 5` });
    await started();
    for (const stream of name === 'CLI' ? ['stderr'] : ['stdout', 'stderr']) running.child[stream].destroy();
    release();
    expect((await running).report.command.exit_code).toBe(5);
  });

  test('outlasts our death, though it still writes', async (context) => {
    const { api, held, started, release, path } = await deployment(context);
    const running = start({ ...api.inputs, run: `${held}; seq 300000; seq 300000 >&2; touch ${path('written')}` });
    await started();
    running.child.kill('SIGKILL');
    await running;
    release();
    expect(await eventually(() => existsSync(path('written')))).toBe(true);
  });

  test('outlasts an uncaught fault', async (context) => {
    const { api, held, started, release, path } = await deployment(context);
    const bug = `process.on('SIGUSR2', () => { require('fs').writeFileSync('${path('thrown')}', ''); throw new Error('a bug'); });`;
    const env = { NODE_OPTIONS: `--require ${scratch({ 'bug.cjs': bug })('bug.cjs')}` };
    const running = start({ ...api.inputs, run: `${held}; echo still here` }, { env });
    await started();
    running.child.kill('SIGUSR2');
    await eventually(() => existsSync(path('thrown')));
    release();
    const { findings, command } = (await running).report;
    expect([findings[0].code, command.exit_code]).toEqual(['internal-error', 0]);
  });
});
