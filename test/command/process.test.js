import { existsSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { Relay } from '../../src/engine/command/relay.js';
import { eventually, scratch, scratchFile } from '../support/programs.js';
import { deployment, sink } from './support.js';

describe.concurrent('the exit code of', () => {
  const throwing = (fields) => async () => Promise.reject(Object.assign(new Error('never-to-be-seen'), fields));

  test.for([
    ['a script that stops at its first error', 'sh -c "exit 3"; echo on', 3],
    ['a pipe whose first part fails', 'sh -c "exit 4" | cat', 4],
    ['a script that is killed', 'kill -9 $$', 137],
    ['a program, which gets its words as they are', ['sh', '-c', 'test "$0" = \'$HOME; a\' && exit 6', '$HOME; a'], 6],
    ['a program that does not exist', ['no-such-program'], 127],
    ['a function that throws', throwing(), 1],
    ["a function that throws a program's error", throwing({ status: 9 }), 9],
  ])('%s', async ([, run, exitCode], context) => {
    const report = await (await deployment(context)).verify({ run });
    expect([report.status, report.command.exit_code]).toEqual(['FAIL', exitCode]);
    expect(JSON.stringify(report)).not.toContain('never-to-be-seen');
  });
});

describe.runIf(process.platform === 'linux').concurrent('a real-time signal, which Node has no name for,', () => {
  test.for([
    ['a script', 'kill -40 $$'],
    ['a program', ['sh', '-c', 'kill -40 $$']],
    ['its whole process group', 'kill -40 0'],
  ])('fails %s', async ([, run], context) => {
    const { verify, output } = await deployment(context);
    const { status, command } = await verify({ run });
    expect([status, command.exit_code, output.text()]).toEqual(['FAIL', 168, '']);
  });
});

test('a program gets its environment as it is, and no start-up file is read for it', async (context) => {
  const { verify, output } = await deployment(context);
  const given = {
    'my-var': 'a b',
    SHELLOPTS: 'pipefail',
    'BASH_FUNC_f%%': '() { :; }',
    BASH_ENV: scratchFile('echo started up'),
  };
  await verify(
    { run: ['printenv', ...Object.keys(given)] },
    { command: { env: { PATH: process.env.PATH, ...given } } },
  );
  expect(output.text()).toBe(`${Object.values(given).join('\n')}\n`);
});

describe.concurrent('its output', () => {
  test('is passed on byte for byte, also by way of /dev/stderr', async (context) => {
    const { verify, output } = await deployment(context);
    await verify({ run: "printf '\\377\\000a\\n'; echo b > /dev/stderr; printf c; exit 1" });
    expect(output.bytes().toString('latin1')).toBe('\xff\0a\nb\nc\n');
  });

  test('may be held open by a child that it leaves behind, which lives on', async (context) => {
    const { verify, output, held, release, hasFinished } = await deployment(context);
    await verify({ run: `(${held.replace('sleep', 'echo tick; sleep')}) & echo last; exit 1` });
    expect([output.text(), hasFinished()]).toEqual([expect.stringContaining('last\n'), false]);
    release();
    await eventually(hasFinished);
  });

  test('has last lines, none of them cut, and no value to be masked', async (context) => {
    const { verify } = await deployment(context);
    let lines;
    const run = "printf '%020000d\\n' 1; echo ::add-mask::secret; echo; echo no such chart; exit 1";
    await verify({ run }, { command: { onEnd: (last) => (lines = last) } });
    expect(lines).toEqual(['no such chart']);
  });
});

describe('a line of ours', () => {
  /** `null` is where we have something to say. */
  async function relayed(pieces) {
    const [relay, output] = [new Relay(), sink()];
    for (const piece of pieces) {
      if (piece === null) relay.whenClear(() => output.write('OURS\n'));
      else relay.write(Buffer.from(piece), output);
    }
    relay.close();
    await nextTurn();
    return output.text();
  }

  test.for([
    [['a\n', null, 'b\n'], 'a\nOURS\nb\n'],
    [['a', null, 'b\nc', 'd\n'], 'ab\ncd\nOURS\n'],
    [['::group::g\n', null, 'a\n', '::endgroup::\n', 'b\n'], '::group::g\na\n::endgroup::\nOURS\nb\n'],
    [['x\n:', ':gro', 'up:', ':g\n', null, 'a\n'], 'x\n::group::g\na\n::endgroup::\nOURS\n'],
    [['##[group]g\n', null, '##[endgroup]\n'], '##[group]g\n##[endgroup]\nOURS\n'],
    [['::stop-commands::t\r\n', null, '::group::g\n', '::t::\n'], '::stop-commands::t\r\n::group::g\n::t::\nOURS\n'],
    [['::stop-commands::t\n', null, 'a'], '::stop-commands::t\na\n::t::\nOURS\n'],
  ])('waits for its turn in %j', async ([pieces, text]) => {
    expect(await relayed(pieces)).toBe(text);
  });
});

test('an abort reaches its whole process group, which is waited for', async (context) => {
  const { verify, held, started, path } = await deployment(context);
  const stop = new AbortController();
  const tool = scratch({ tool: `trap 'sleep 0.5; touch ${path('tidied')}; exit' TERM; ${held}` })('tool');
  const running = verify({ run: `sh ${tool}; echo on` }, { signal: stop.signal });
  await started();
  stop.abort();
  const { findings, command } = await running;
  expect([findings[0].code, command.exit_code, existsSync(path('tidied'))]).toEqual(['cancelled', 143, true]);
});
