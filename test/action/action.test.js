import { readFileSync } from 'node:fs';
import { dump } from 'js-yaml';
import { describe, expect, test } from 'vitest';
import { base64, certificate } from '../support/certificates.js';
import { fakeApi } from '../support/fake-api.js';
import { fakeGitHub, SHA } from '../support/fake-github.js';
import { eventually, runAction, scratch, scratchFile } from '../support/programs.js';
import { dumpOf, inputsOf, scenarioNamed, shop } from '../support/recordings.js';
import { commandsIn, named } from '../support/runner.js';
import { sendJson, serve } from '../support/server.js';

const recorded = (name, more) => ({ ...inputsOf(scenarioNamed(name)), ...more });

describe.concurrent('the step', () => {
  test('passes, with outputs and no annotation', async () => {
    const { code, outputs, stdout } = await runAction(recorded('rolling-update'));
    expect(code).toBe(0);
    expect(outputs).toMatchObject({
      status: 'PASS',
      cause: '',
      'failed-components': '[]',
      summary: expect.stringMatching(/^PASS: 2 components/),
    });
    expect(Number(outputs.duration)).toBe(JSON.parse(outputs.report).duration_seconds);
    expect([...named(stdout, 'error'), ...named(stdout, 'warning')]).toEqual([]);
  });

  test('fails, with flat groups, one annotation, and the verdict last', async () => {
    const file = scratch()('made/for/report.json');
    const { code, outputs, stdout } = await runAction(recorded('crash-loop', { 'output-file': file }));
    expect([code, outputs['failed-components'], outputs['report-file']]).toEqual([1, '["api"]', file]);
    expect(
      commandsIn(stdout)
        .map(({ name }) => name)
        .join(' '),
    ).toBe(`${'group endgroup '.repeat(3)}error`);
    expect(stdout.trimEnd().split('\n').slice(-11).join('\n')).toMatch(
      /^FAIL: api failed.*DATABASE_URL is not set\n {2}Right now:.*What changed:.*What to do:.*To roll back:.*Finding code: container-crashing$/s,
    );
    expect([
      outputs.report.includes('reading settings'),
      readFileSync(file, 'utf8').includes('reading settings'),
    ]).toEqual([false, true]);
  });

  test.for([
    ['crash-loop', 'FAIL', 'container-crashing'],
    ['never-arrives', 'TIMEOUT', 'version-mismatch'],
    ['everything-skipped', 'ERROR', 'everything-skipped'],
  ])('gives the first error of %s as its cause', async ([name, status, cause]) => {
    expect((await runAction(recorded(name))).outputs).toMatchObject({ status, cause });
  });

  test('that passes with a warning about the deploy says so wherever the verdict is read', async () => {
    const { code, outputs, stdout, summary } = await runAction(recorded('old-version-in-kind-left-out'));
    const headline = /PASS: .*with 1 warning \(kind-left-out\)/;
    expect([code, outputs.status, outputs.cause]).toEqual([0, 'PASS', '']);
    expect(stdout).toMatch(headline);
    for (const text of [outputs.summary, summary.split('<details')[0].replaceAll('\\', '')]) {
      expect(text).toMatch(headline);
      expect(text).toContain('at v1 and not v2');
    }
    expect([named(stdout, 'warning'), named(stdout, 'error')]).toEqual([
      [expect.stringContaining('at v1 and not v2')],
      [],
    ]);
  });

  test('is silent on that warning under ignore', async () => {
    const { code, outputs, stdout } = await runAction(
      recorded('old-version-in-kind-left-out', { ignore: 'kind-left-out' }),
    );
    expect([code, outputs.summary.includes('warning'), named(stdout, 'warning')]).toEqual([0, false, []]);
  });

  test.for([
    { manifest: '{}' },
    { manifest: 'a=1', 'job-summary': 'maybe' },
    { manifest: 'a=1', 'deployment-id': 'x' },
  ])('writes outputs and summary for the bad input %j', async (inputs) => {
    const { code, outputs, summary, stdout, stderr } = await runAction(inputs);
    expect([code, outputs.status, stderr, named(stdout, 'error').length]).toEqual([1, 'ERROR', '', 1]);
    expect(summary).toMatch(/ERROR[\s\S]*invalid-input/);
  });

  test('is not steered by what a pod prints', async () => {
    const { outputs, stdout } = await runAction(recorded('hostile-output'));
    expect(outputs.status).toBe('FAIL');
    expect(stdout).toContain('forged annotation');
    expect(
      commandsIn(stdout)
        .map(({ name }) => name)
        .join(' '),
    ).toBe(`${'group endgroup '.repeat(3)}error`);
  });

  test('links each failure to its section, where it knows its own repository', async () => {
    const env = {
      GITHUB_SERVER_URL: 'https://localhost',
      GITHUB_ACTION_REPOSITORY: 'acme/rollcall',
      GITHUB_ACTION_REF: 'v1#"x',
    };
    const inputs = recorded('run-helm-rolls-back-a-crash');
    const [linked, local] = await Promise.all(
      [env, { ...env, GITHUB_ACTION_REPOSITORY: '' }].map((each) => runAction(inputs, { env: each })),
    );
    for (const code of ['rolled-back', 'command-failed']) {
      const address = `https://localhost/acme/rollcall/blob/v1%23%22x/docs/findings.md#${code}`;
      expect(linked.stdout).toContain(`  Help: ${address}\n`);
      expect(linked.summary).toContain(`<a href="${address}"><code>${code}</code></a>`);
    }
    expect(local.stdout + local.summary).not.toContain('findings.md');
  });

  test('keeps to ten annotations', async () => {
    const manifest = Array.from({ length: 30 }, (_, index) => `absent-${index}=v1`).join();
    const errors = named((await runAction({ manifest, replay: dumpOf(shop().items) })).stdout, 'error');
    expect([errors.length, errors.at(-1)]).toEqual([10, expect.stringContaining('21 more failures')]);
  });

  test('can leave the summary out, and is verbose when the runner is', async () => {
    const { summary, stdout } = await runAction(recorded('already-deployed', { 'job-summary': 'False' }), {
      env: { RUNNER_DEBUG: '1' },
    });
    expect([summary, stdout]).toEqual(['', expect.stringContaining('is judged')]);
  });

  test('masks the credentials of a kubeconfig that is given as content, and no names', async (context) => {
    const api = await fakeApi(context, { tls: {} });
    const { cert, key } = certificate('alice');
    const user = { token: 'hunter2', 'client-certificate-data': base64(cert), 'client-key-data': base64(key) };
    const { stdout, outputs } = await runAction({ ...api.inputs, kubeconfig: dump(JSON.parse(api.kubeconfig(user))) });
    const masked = named(stdout, 'add-mask');
    expect(masked).toEqual(expect.arrayContaining(['hunter2', base64(key)]));
    expect([outputs.status, masked.filter((secret) => outputs.report.includes(secret))]).toEqual(['PASS', []]);
  });

  const HEADERS = 'Authorization: Bearer hunter2\r\nX-Key: sesame\r\n';
  test.for([
    ['lines', () => HEADERS, 'FAIL'],
    ['a file', () => scratchFile(HEADERS), 'FAIL'],
    ['a file from PowerShell', () => scratchFile(Buffer.from(`\ufeff${HEADERS}`, 'utf16le')), 'FAIL'],
    ['a file with a bad line', () => scratchFile(`${HEADERS}X-Unset:`), 'ERROR'],
  ])('masks http-headers from %s first, and shows them nowhere', async ([, given, status], context) => {
    const echo = await serve(context, ({ headers }, response) => sendJson(response, 500, headers));
    const { stdout, summary, outputs } = await runAction({ http: echo.url, 'http-headers': given(), 'dry-run': true });
    const lines = stdout.split('\n');
    expect(named(lines.splice(0, 3).join('\n'), 'add-mask').sort()).toEqual(['Bearer hunter2', 'hunter2', 'sesame']);
    expect(outputs.status).toBe(status);
    expect(lines.join() + summary + JSON.stringify(outputs)).not.toMatch(/hunter2|sesame/);
  });
});

describe.concurrent('a status', () => {
  const BOTH = { 'commit-status': 'rollout', 'deployment-id': 12 };
  const COMMIT = { 'commit-status': 'rollout' };

  test.for([
    ['rolling-update', 'success'],
    ['hostile-output', 'failure'],
    ['never-arrives', 'failure'],
    ['everything-skipped', 'error'],
  ])('for %s is pending, then %s, on GitHub Enterprise Server too', async ([name, state], context) => {
    const { env, posted } = await fakeGitHub(context, { prefix: '/api/v3' });
    await runAction(recorded(name, BOTH), { env });
    const run = 'https://github.example.com/acme/shop/actions/runs/7';
    expect(posted.filter(({ path }) => path === `/api/v3/repos/acme/shop/statuses/${SHA}`)).toMatchObject([
      { state: 'pending' },
      { state, context: 'rollout', target_url: run },
    ]);
    expect(posted.filter(({ path }) => path.includes('/deployments/12/'))).toMatchObject([
      { state: 'in_progress' },
      { state, log_url: run },
    ]);
  });

  const HEAD = 'b'.repeat(40);
  test.for([
    [{ pull_request: { head: { sha: HEAD } } }, {}],
    [{ workflow_run: { head_sha: HEAD } }, {}],
    [{ merge_group: { head_sha: HEAD } }, {}],
    [{ pull_request: { head: { sha: SHA } } }, { sha: HEAD }],
  ])('goes to the right commit for %j and %j', async ([event, inputs], context) => {
    const { env, posted } = await fakeGitHub(context);
    await runAction(recorded('already-deployed', { ...COMMIT, ...inputs }), {
      env: { ...env, GITHUB_EVENT_PATH: scratchFile(event) },
    });
    expect(posted.map(({ path }) => path.split('/').at(-1))).toEqual([HEAD, HEAD]);
  });

  test('is not posted unless it is asked for, or twice', async (context) => {
    const github = await fakeGitHub(context);
    for (const inputs of [{}, COMMIT]) {
      const { state } = await runAction(recorded('already-deployed', inputs), github);
      await runAction(inputs, { entry: 'post.js', env: { ...github.env, 'STATE_owed-status': state['owed-status'] } });
    }
    expect(github.states()).toEqual(['pending', 'success']);
  });

  test('is tried again after a 5xx', async (context) => {
    let calls = 0;
    const github = await fakeGitHub(context, {
      answer: ({ state }) => (state === 'success' && calls++ < 2 ? 502 : undefined),
    });
    await runAction(recorded('already-deployed', COMMIT), github);
    expect(github.states()).toEqual(['pending', 'success']);
  });

  test('that is refused names the permission, and leaves the verdict', async (context) => {
    const { code, stdout } = await runAction(
      recorded('already-deployed', BOTH),
      await fakeGitHub(context, { answer: () => 403 }),
    );
    expect(code).toBe(0);
    for (const permission of ['statuses: write', 'deployments: write'])
      expect(named(stdout, 'warning').join()).toContain(permission);
  });

  async function stopped(context, signal, answer) {
    const [api, github] = [await fakeApi(context), await fakeGitHub(context, { answer })];
    api.setReady(false);
    const running = runAction({ ...api.inputs, ...COMMIT, timeout: 600 }, github);
    await eventually(() => running.output.stdout.includes('api: rolling') && github.posted.length);
    running.child.kill(signal);
    return { ...(await running), github };
  }

  test.for(['SIGINT', 'SIGTERM'])('is settled on %s, and the state so far is reported', async (signal, context) => {
    const { code, report, summary, github } = await stopped(context, signal);
    expect([code, report.status, report.findings[0].code, report.details.api.status]).toEqual([
      1,
      'ERROR',
      'cancelled',
      'FAIL',
    ]);
    expect([summary, github.states()]).toEqual([expect.stringContaining('cancelled'), ['pending', 'error']]);
  });

  test.for(['SIGKILL', 'SIGINT'])('is settled by the post step where %s left it pending', async (signal, context) => {
    let isAway = true;
    const { state, github } = await stopped(context, signal, (body) =>
      isAway && body.state === 'error' ? 'silence' : undefined,
    );
    isAway = false;
    await runAction(COMMIT, { entry: 'post.js', env: { ...github.env, 'STATE_owed-status': state['owed-status'] } });
    expect(github.states()).toEqual(['pending', 'error']);
  });
});
