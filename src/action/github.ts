import { setTimeout as sleep } from 'node:timers/promises';
import * as core from '@actions/core';
import { badInput } from '../model/errors.js';
import { safeLine } from '../text/safe.js';
import { clip, messageOf, quoted } from '../text/words.js';
import type { Status } from '../types.js';
import type { ActionValues } from './inputs.js';

type GitHub = typeof import('@actions/github');
type Octokit = ReturnType<GitHub['getOctokit']>;
type State = 'pending' | 'success' | 'failure' | 'error';

const STATES: Record<Status, State> = { PASS: 'success', FAIL: 'failure', TIMEOUT: 'failure', ERROR: 'error' };
const TRIES = 4;
const REQUEST_TIMEOUT = 5000;

export interface Update {
  state: State;
  description: string;
}

export function updateFor(status: Status, summary: string): Update {
  // A description holds 140 characters, and none beyond the Basic Multilingual Plane.
  return { state: STATES[status], description: clip(safeLine(summary).replace(/[\ud800-\udfff]/g, ''), 140) };
}

export function checkTarget({ sha }: Pick<ActionValues, 'sha'>): void {
  if (sha && !/^([0-9a-f]{40}|[0-9a-f]{64})$/i.test(sha))
    throw badInput(`sha is ${quoted(sha)}, which is not a whole commit id.`, 'Give all 40 digits, or leave it empty.');
}

/** Posts to the commit and the deployment. False if either did not take it; that is only ever a warning. */
export async function post(
  values: ActionValues,
  { state, description }: Update,
  signal: AbortSignal,
): Promise<boolean> {
  const { 'commit-status': name, 'deployment-id': deployment, 'github-token': token } = values;
  // Loaded only here: most runs never talk to GitHub.
  const { context, getOctokit } = await import('@actions/github');
  const runUrl = () => `${context.serverUrl}/${context.repo.owner}/${context.repo.repo}/actions/runs/${context.runId}`;

  async function send(
    what: string,
    permission: string,
    call: (octokit: Octokit, request: { signal: AbortSignal }) => Promise<unknown>,
  ): Promise<boolean> {
    try {
      if (!token) throw new Error('github-token is empty');
      const octokit = getOctokit(token, { baseUrl: context.apiUrl });
      await retrying(signal, (limit) => call(octokit, { signal: limit }));
      return true;
    } catch (error) {
      const status = statusOf(error);
      const fix =
        status === 401
          ? 'Check github-token.'
          : status === 403 || status === 404
            ? `Give the job the permission "${permission}: write".`
            : '';
      core.warning(
        safeLine(
          `The ${what} could not be set to ${state}: ${clip(messageOf(error), 300)}${status ? ` (HTTP ${status})` : ''}. ${fix} The verdict is not affected.`,
        ),
        { title: 'kube-rollcall' },
      );
      return false;
    }
  }

  const { pull_request: pull, workflow_run: run, merge_group: group } = context.payload;
  const sha: string = values.sha ?? pull?.head?.sha ?? run?.head_sha ?? group?.head_sha ?? context.sha;
  const results = await Promise.all([
    !name ||
      send('commit status', 'statuses', (octokit, request) =>
        octokit.rest.repos.createCommitStatus({
          ...context.repo,
          sha,
          state,
          description,
          context: name,
          target_url: runUrl(),
          request,
        }),
      ),
    !deployment ||
      send('deployment status', 'deployments', (octokit, request) =>
        octokit.rest.repos.createDeploymentStatus({
          ...context.repo,
          deployment_id: deployment,
          state: state === 'pending' ? 'in_progress' : state,
          description,
          log_url: runUrl(),
          request,
        }),
      ),
  ]);
  return results.every(Boolean);
}

function statusOf(error: unknown): number | undefined {
  return (error as { response?: { status?: number } }).response?.status;
}

async function retrying(signal: AbortSignal, call: (limit: AbortSignal) => Promise<unknown>): Promise<void> {
  for (let tried = 1; ; tried++) {
    try {
      await call(AbortSignal.any([signal, AbortSignal.timeout(REQUEST_TIMEOUT)]));
      return;
    } catch (error) {
      const status = statusOf(error) ?? 500;
      if (tried === TRIES || signal.aborted || (status < 500 && status !== 429)) throw error;
      await sleep(250 * 2 ** (tried - 1), undefined, { signal });
    }
  }
}
