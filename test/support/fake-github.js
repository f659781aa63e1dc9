// The two operations of GitHub's REST API that the Action calls, with the rules of GitHub's description of them.
import { json } from 'node:stream/consumers';
import { sendJson, serve } from './server.js';

const OPERATIONS = [
  {
    path: /\/repos\/acme\/shop\/statuses\/[0-9a-f]{40}$/,
    states: ['error', 'failure', 'pending', 'success'],
    fields: ['state', 'target_url', 'description', 'context'],
  },
  {
    path: /\/repos\/acme\/shop\/deployments\/\d+\/statuses$/,
    states: ['error', 'failure', 'inactive', 'in_progress', 'queued', 'pending', 'success'],
    fields: ['state', 'target_url', 'log_url', 'description', 'environment', 'environment_url', 'auto_inactive'],
  },
];
export const SHA = 'a'.repeat(40);

function statusFor(request, body) {
  const operation = OPERATIONS.find(({ path }) => path.test(request.url));
  if (!operation || request.method !== 'POST') return 404;
  if (!/^(token|bearer) job-token$/i.test(request.headers.authorization)) return 401;
  const isValid =
    operation.states.includes(body.state) &&
    Object.keys(body).every((field) => operation.fields.includes(field)) &&
    /^[^\u{10000}-\u{10ffff}]{0,140}$/u.test(body.description ?? '');
  return isValid ? 201 : 422;
}

/** `answer(body)` may give another status, or 'silence'. */
export async function fakeGitHub(context, { answer, prefix = '' } = {}) {
  const posted = [];
  const { url } = await serve(context, async (request, response) => {
    const body = await json(request).catch(() => ({}));
    const status = answer?.(body) ?? statusFor(request, body);
    if (status === 'silence') return;
    if (status === 201) posted.push({ path: request.url, ...body });
    sendJson(response, status, status === 201 ? { id: posted.length, ...body } : { message: 'Refused' });
  });
  const env = {
    GITHUB_API_URL: url + prefix,
    GITHUB_SERVER_URL: 'https://github.example.com',
    GITHUB_REPOSITORY: 'acme/shop',
    GITHUB_RUN_ID: '7',
    GITHUB_SHA: SHA,
    'INPUT_GITHUB-TOKEN': 'job-token',
  };
  return { posted, env, states: () => posted.map(({ state }) => state) };
}
