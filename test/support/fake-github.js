// The operations of GitHub's REST API that the Action calls, with the rules of GitHub's description of them.
import { json } from 'node:stream/consumers';
import { sendJson, serve } from './server.js';

const OPERATIONS = [
  {
    path: /\/repos\/acme\/shop\/statuses\/[0-9a-f]{40}$/,
    states: ['error', 'failure', 'pending', 'success'],
    fields: ['state', 'target_url', 'description', 'context'],
  },
  {
    path: /\/repos\/acme\/shop\/deployments\/12\/statuses$/,
    states: ['error', 'failure', 'inactive', 'in_progress', 'queued', 'pending', 'success'],
    fields: ['state', 'target_url', 'log_url', 'description', 'environment', 'environment_url', 'auto_inactive'],
  },
];
export const SHA = 'a'.repeat(40);

function statusFor({ method, headers }, path, body) {
  const operation = OPERATIONS.find((each) => each.path.test(path));
  if (!operation) return 404;
  if (!/^(token|bearer) job-token$/i.test(headers.authorization)) return 401;
  if (method === 'GET') return 200;
  const isValid =
    operation.states.includes(body.state) &&
    Object.keys(body).every((field) => operation.fields.includes(field)) &&
    /^[^\u{10000}-\u{10ffff}]{0,140}$/u.test(body.description ?? '');
  return isValid ? 201 : 422;
}

/**
 * `answer(body, call)` may give another status, `{ status, message, headers }`, or 'silence'. It may be async.
 * `call.store()` stores the status whatever the answer was. The only deployment is 12.
 */
export async function fakeGitHub(context, { answer, prefix = '' } = {}) {
  const posted = [];
  const calls = [];
  const { url } = await serve(context, async (request, response) => {
    const body = await json(request).catch(() => ({}));
    const path = request.url.split('?')[0].replace(/commits\/(\w+)\/statuses$/, 'statuses/$1');
    const store = (more) => posted.push({ id: posted.length + 1, path, ...body, ...more });
    const call = { method: request.method, path, state: body.state, at: performance.now(), store };
    calls.push(call);
    const given = (await answer?.(body, call)) ?? statusFor(request, path, body);
    if (given === 'silence') return;
    const { status = given, message = 'Refused', headers } = given;
    if (status === 200) return sendJson(response, 200, posted.filter((each) => each.path === path).reverse());
    if (status === 201) store();
    sendJson(response, status, status === 201 ? posted.at(-1) : { message }, headers);
  });
  const env = {
    GITHUB_API_URL: url + prefix,
    GITHUB_SERVER_URL: 'https://github.example.com',
    GITHUB_REPOSITORY: 'acme/shop',
    GITHUB_RUN_ID: '7',
    GITHUB_SHA: SHA,
    'INPUT_GITHUB-TOKEN': 'job-token',
  };
  return { posted, calls, env, states: () => posted.map(({ state }) => state) };
}
