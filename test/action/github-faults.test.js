import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { fakeApi } from '../support/fake-api.js';
import { fakeGitHub } from '../support/fake-github.js';
import { eventually, runAction, scratchFile } from '../support/programs.js';
import { DUMP } from '../support/recordings.js';
import { named, stateVariables } from '../support/runner.js';

const COMMIT = { 'commit-status': 'rollout' };
const DEPLOYMENT = { 'deployment-id': 12 };
const isPending = ({ state }) => state === 'pending' || state === 'in_progress';

/** A step that passes. `post()` runs its post step. */
async function step(inputs, { env }) {
  return withPost(await runAction({ manifest: 'api=v2', replay: DUMP, ...inputs }, { env }), inputs, env);
}

function withPost(result, inputs, env) {
  const post = () => runAction(inputs, { entry: 'post.js', env: { ...env, ...stateVariables(result.state) } });
  return { ...result, warnings: named(result.stdout, 'warning'), post };
}

/** Gives `reply` to the first call only. */
const once =
  (reply, calls = 0) =>
  () =>
    calls++ ? undefined : reply();

/** By a clock that is an hour behind the runner's. */
function usedUpFor(seconds) {
  const now = Math.floor(Date.now() / 1000) - 3600;
  const date = new Date(now * 1000).toUTCString();
  const headers = { date, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(now + seconds) };
  return { status: 403, message: 'API rate limit exceeded for installation.', headers };
}

describe.concurrent('when GitHub', { timeout: 120_000 }, () => {
  test.for([
    ['429 and retry-after', () => ({ status: 429, headers: { 'retry-after': '5' } })],
    ['403 and retry-after', () => ({ status: 403, headers: { 'retry-after': '5' } })],
    ['503 and retry-after', () => ({ status: 503, headers: { 'retry-after': '5' } })],
    ['403 and the time of the reset', () => usedUpFor(5)],
  ])('asks for a pause with %s, no call is made during it', async ([, reply], context) => {
    const github = await fakeGitHub(context, { answer: once(reply) });
    const { warnings } = await step(COMMIT, github);
    expect(github.calls[1].at - github.calls[0].at).toBeGreaterThan(4990);
    expect([github.states().at(-1), warnings]).toEqual(['success', []]);
  });

  test('asks for a longer pause than the step can give, the post step keeps it and posts', async (context) => {
    const github = await fakeGitHub(context, { answer: once(() => usedUpFor(30)) });
    const { warnings, post } = await step(COMMIT, github);
    expect([github.calls.length, warnings]).toEqual([1, [expect.stringMatching(/rate limit.*30s.*post step/)]]);
    await post();
    expect(github.calls[1].at - github.calls[0].at).toBeGreaterThan(29_990);
    expect(github.states()).toEqual(['success']);
  });

  test('is out of calls for the hour, that is named, and neither step waits or calls again', async (context) => {
    const github = await fakeGitHub(context, { answer: () => usedUpFor(3000) });
    const { code, warnings, post } = await step({ ...COMMIT, ...DEPLOYMENT }, github);
    const all = [...warnings, ...named((await post()).stdout, 'warning')];
    expect([code, all]).toEqual([0, Array(4).fill(expect.stringMatching(/hourly rate limit.*50m/))]);
    expect([all.join().includes('permission'), github.calls.every(isPending)]).toEqual([false, true]);
  });

  test('names a secondary limit and no time, the pause is a minute', async (context) => {
    const message = 'You have exceeded a secondary rate limit.';
    const github = await fakeGitHub(context, { answer: () => ({ status: 403, message }) });
    const { warnings } = await step(COMMIT, github);
    expect([github.calls.length, warnings]).toEqual([1, [expect.stringMatching(/secondary rate limit.* 1m /)]]);
  });

  test('takes 10 s over "pending", the verdict follows it', async (context) => {
    const github = await fakeGitHub(context, { answer: once(() => sleep(10_000)) });
    await step(COMMIT, github);
    expect(github.states()).toEqual(['pending', 'success']);
  });

  /** Gives `reply` to every "pending", and stores the first two seconds after the verdict. */
  async function storingLate(context, reply, more) {
    let late;
    const github = await fakeGitHub(context, {
      answer(body, { method }) {
        if (isPending(body)) return reply;
        if (method === 'POST') late ??= sleep(2000).then(() => github.calls[0].store());
        return more?.(method);
      },
    });
    return { ...github, stored: () => late };
  }

  test.for([
    [COMMIT, 'silence', 'pending'],
    [COMMIT, 504, 'pending'],
    [DEPLOYMENT, 'silence', 'in_progress'],
  ])('stores "pending" after the verdict (%j, %s), the verdict is repeated', async ([inputs, reply, word], context) => {
    const github = await storingLate(context, reply);
    await (await step(inputs, github)).post();
    expect(github.states()).toEqual(['success', word, 'success']);
  });

  test('stores "pending" late and does not show the statuses, the verdict is repeated', async (context) => {
    const github = await storingLate(context, 504, (method) => (method === 'GET' ? 403 : undefined));
    await (await step(COMMIT, github)).post();
    expect(github.states()).toEqual(['success', 'pending', 'success']);
  });

  test("shows another run's status by then, that stays", async (context) => {
    const github = await fakeGitHub(context, { answer: (body) => (isPending(body) ? 504 : undefined) });
    const { post } = await step(COMMIT, github);
    github.calls[0].store({ target_url: 'https://github.example.com/acme/shop/actions/runs/8' });
    await post();
    expect([github.states(), github.calls.at(-1).method]).toEqual([['success', 'pending'], 'GET']);
  });

  test.for(['SIGINT', 'SIGKILL'])('holds "pending" over a %s, the verdict is still last', async (signal, context) => {
    const [api, github] = [await fakeApi(context), await storingLate(context, 'silence')];
    api.setReady(false);
    const running = runAction({ ...api.inputs, ...COMMIT, timeout: 600 }, github);
    await eventually(() => github.calls.length, 60);
    running.child.kill(signal);
    await withPost(await running, COMMIT, github.env).post();
    await github.stored();
    expect(github.states()).toEqual(['error', 'pending', 'error']);
  });

  test('fails for one target, the post step repeats only that', async (context) => {
    let isAway = true;
    const github = await fakeGitHub(context, {
      answer: (body) => (isAway && body.log_url && !isPending(body) ? 500 : undefined),
    });
    const { post } = await step({ ...COMMIT, ...DEPLOYMENT }, github);
    isAway = false;
    await post();
    expect(github.states().slice(2)).toEqual(['success', 'success']);
    expect(github.posted.at(-1).path).toContain('/deployments/');
  });

  const pullRequest = (name, head) => ({
    GITHUB_EVENT_NAME: name,
    GITHUB_EVENT_PATH: scratchFile({
      pull_request: { head: { sha: 'b'.repeat(40), repo: head }, base: { repo: { id: 1 } } },
    }),
  });
  const NO_RIGHT = { status: 403, message: 'Resource not accessible by integration' };
  const PERMISSION = /permission "statuses: write"/;

  test.for([
    ['a wrong deployment-id', { 'deployment-id': 13 }, undefined, /acme\/shop has no deployment 13/],
    ['a fork', COMMIT, NO_RIGHT, /fork gets a read-only token/, ['pull_request', { id: 2 }]],
    ['a deleted fork', DEPLOYMENT, NO_RIGHT, /fork gets a read-only token/, ['pull_request_review', null]],
    ['a branch', COMMIT, NO_RIGHT, PERMISSION, ['pull_request', { id: 1 }]],
    ['a fork with a token that may write', COMMIT, NO_RIGHT, PERMISSION, ['pull_request_target', { id: 2 }]],
    ['an unknown commit', COMMIT, { status: 422, message: 'No commit found for SHA: aaa' }, /Set sha/],
    ['a hidden repository', COMMIT, 404, /has access to acme\/shop/],
    ['an archive', COMMIT, { status: 403, message: 'Repository was archived so is read-only.' }, /archived/],
    ['a personal token', COMMIT, { status: 403, message: 'Not accessible by personal access token' }, /the token in/],
    ['a bad token', COMMIT, 401, /Check github-token/],
  ])('refuses %s, one warning has the advice that can help', async ([, inputs, reply, advice, event], context) => {
    const github = await fakeGitHub(context, { answer: () => reply });
    const { code, warnings, post } = await step(inputs, {
      env: { ...github.env, ...(event && pullRequest(...event)) },
    });
    expect([code, warnings]).toEqual([0, [expect.stringMatching(advice)]]);
    expect(warnings[0].includes(': write')).toBe(advice === PERMISSION);
    expect([named((await post()).stdout, 'warning'), github.calls.length]).toEqual([[], 2]);
  });
});
