import { readFileSync } from 'node:fs';
import { badInput } from '../model/errors.js';
import { safeLine } from '../text/safe.js';
import { clip, duration, messageOf, quoted } from '../text/words.js';
import type { Status } from '../types.js';
import { type ActionValues, eventFile } from './inputs.js';

/** This file calls GitHub's API and explains its failures. status.ts decides when to call and when to retry. */

type GitHubState = 'pending' | 'success' | 'failure' | 'error';

const STATES: Record<Status, GitHubState> = { PASS: 'success', FAIL: 'failure', TIMEOUT: 'failure', ERROR: 'error' };

/** GitHub asks clients to pause this long if a rate limit names no time. */
const DEFAULT_PAUSE = 60_000;

export interface Update {
  state: GitHubState;
  description: string;
}

export type DestinationName = 'commit status' | 'deployment status';

export type StatusInputs = Partial<Pick<ActionValues, 'commit-status' | 'sha' | 'deployment-id' | 'github-token'>>;

/** A destination is a commit or a deployment that a status is posted to. */
export interface Destination {
  post(update: Update, signal: AbortSignal): Promise<unknown>;
  /** Whether this run's own "pending" is what GitHub shows. Undefined if its answer does not tell. */
  showsPending(signal: AbortSignal): Promise<boolean | undefined>;
  /** Returns advice on a refused call, or nothing if GitHub's message says all that is known. */
  adviceFor(status: number, message: string): string;
}

export function updateFor(status: Status, summary: string): Update {
  // A description holds 140 characters, and none beyond the Basic Multilingual Plane.
  return { state: STATES[status], description: clip(safeLine(summary).replace(/[\ud800-\udfff]/g, ''), 140) };
}

export function checkSha({ sha }: Pick<ActionValues, 'sha'>): void {
  if (sha && !/^([0-9a-f]{40}|[0-9a-f]{64})$/i.test(sha))
    throw badInput(`sha is ${quoted(sha)}, which is not a whole commit id.`, 'Give all 40 digits, or leave it empty.');
}

export function destinationsIn(values: StatusInputs): DestinationName[] {
  return [
    ...(values['commit-status'] ? ['commit status' as const] : []),
    ...(values['deployment-id'] ? ['deployment status' as const] : []),
  ];
}

export async function openDestination(name: DestinationName, values: StatusInputs): Promise<Destination> {
  const { 'commit-status': label = '', 'deployment-id': id = 0, 'github-token': token } = values;
  if (!token) throw new Error('github-token is empty');
  // This is loaded on demand, because most runs never call GitHub.
  const { context, getOctokit } = await import('@actions/github');
  const { repos } = getOctokit(token, { baseUrl: context.apiUrl }).rest;
  const { repo, eventName } = context;
  const event = eventFile();
  const payload: typeof context.payload = event ? JSON.parse(readFileSync(event, 'utf8')) : {};
  const repository = `${repo.owner}/${repo.repo}`;
  const runUrl = `${context.serverUrl}/${repository}/actions/runs/${context.runId}`;
  const { pull_request: pull, workflow_run: run, merge_group: group } = payload;
  const isFromFork =
    Boolean(pull?.head) && eventName !== 'pull_request_target' && pull?.head.repo?.id !== pull?.base?.repo?.id;

  if (name === 'deployment status') {
    const deployment = { ...repo, deployment_id: id };
    return {
      post: ({ state, description }, signal) =>
        repos.createDeploymentStatus({
          ...deployment,
          state: state === 'pending' ? 'in_progress' : state,
          description,
          log_url: runUrl,
          request: { signal },
        }),
      async showsPending(signal) {
        const { data } = await repos.listDeploymentStatuses({ ...deployment, per_page: 100, request: { signal } });
        const last = newest(data);
        return last && last.state === 'in_progress' && last.log_url === runUrl;
      },
      adviceFor: (status, message) =>
        status === 404
          ? `${repository} has no deployment ${id} that github-token can see. deployment-id is the "id" that GitHub returned when the deployment was created.`
          : adviceOnToken(status, message, 'deployments', isFromFork),
    };
  }

  const sha: string = values.sha ?? pull?.head?.sha ?? run?.head_sha ?? group?.head_sha ?? context.sha;
  return {
    post: (update, signal) =>
      repos.createCommitStatus({ ...repo, ...update, sha, context: label, target_url: runUrl, request: { signal } }),
    async showsPending(signal) {
      const { data } = await repos.listCommitStatusesForRef({ ...repo, ref: sha, per_page: 100, request: { signal } });
      const last = newest(data.filter((each) => each.context.toLowerCase() === label.toLowerCase()));
      return last && last.state === 'pending' && last.target_url === runUrl;
    },
    adviceFor(status, message) {
      if (status === 404) return `Check that github-token has access to ${repository}.`;
      if (status === 422 && /no commit found/i.test(message)) return `Set sha to a commit of ${repository}.`;
      return adviceOnToken(status, message, 'statuses', isFromFork);
    },
  };
}

function newest<T extends { id: number }>(statuses: T[]): T | undefined {
  return statuses.toSorted((a, b) => b.id - a.id)[0];
}

function adviceOnToken(status: number, message: string, permission: string, isFromFork: boolean): string {
  if (status === 401) return 'Check github-token.';
  if (status !== 403 || /archived|allow list|SAML|suspended/i.test(message)) return '';
  if (/personal access token/i.test(message)) return `Give the token in github-token write access to ${permission}.`;
  return isFromFork
    ? "A pull request from a fork gets a read-only token, whatever the job's permissions say. Require the job's own check, or post from a workflow_run workflow."
    : `Give the job the permission "${permission}: write".`;
}

export interface CallFailure {
  /** `unsure` means that the call got no clear answer, so GitHub may still carry it out. */
  type: 'refused' | 'rate-limited' | 'unsure';
  status?: number;
  message: string;
  /** GitHub wants no further call for this many milliseconds. */
  pause: number;
}

interface GitHubResponse {
  status: number;
  headers: Record<string, string | undefined>;
}

export function failureOf(error: unknown): CallFailure {
  const { response } = error as { response?: GitHubResponse };
  const words = clip(messageOf(error), 300).replace(/\.$/, '');
  if (!response) return { type: 'unsure', message: words, pause: 0 };

  const { status, headers } = response;
  const retryAfter = retryAfterOf(response);
  const message = `${words} (HTTP ${status})`;
  if (status >= 500) return { type: 'unsure', status, message, pause: retryAfter ?? 0 };
  const isUsedUp = headers['x-ratelimit-remaining'] === '0';
  const isLimit = status === 429 || (status === 403 && (isUsedUp || retryAfter || /rate limit/i.test(words)));
  if (!isLimit) return { type: 'refused', status, message, pause: 0 };

  const reset = isUsedUp ? timeUntil(Number(headers['x-ratelimit-reset']) * 1000, response) : undefined;
  const pause = Math.max(retryAfter ?? 0, reset ?? 0) || DEFAULT_PAUSE;
  const limit = isUsedUp ? "GitHub's hourly rate limit for this token" : "GitHub's secondary rate limit";
  return {
    type: 'rate-limited',
    status,
    message: `${limit} was reached, and asks for a pause of ${duration(pause / 1000)} (HTTP ${status})`,
    pause,
  };
}

function retryAfterOf(response: GitHubResponse): number | undefined {
  const text = response.headers['retry-after'] ?? '';
  return /^\d+$/.test(text) ? Math.max(1, Number(text)) * 1000 : timeUntil(Date.parse(text), response);
}

/** Measures by GitHub's clock, because the runner's may be wrong. */
function timeUntil(time: number, { headers }: GitHubResponse): number | undefined {
  return Number.isNaN(time) ? undefined : Math.max(1000, time - (Date.parse(headers.date ?? '') || Date.now()));
}
