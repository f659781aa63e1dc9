// Runs the built dist/ as its users do.
import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const ROOT = join(import.meta.dirname, '../..');

/** A new folder that holds some files. Gives a function from a name to its path. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'case-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const text = typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content);
    writeFileSync(join(folder, name), text, { mode: 0o755 });
  }
  return (name = '') => join(folder, name);
}

export function scratchFile(content, name = 'file') {
  return scratch({ [name]: content })(name);
}

export async function eventually(check, seconds = 20, interval = 20) {
  for (const deadline = performance.now() + seconds * 1000; performance.now() < deadline; await sleep(interval)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Still not so after ${seconds}s: ${check}`);
}

/** It inherits no kubeconfig, proxy or token. The promise also has the `child`, and its `output` so far. */
export function run(program, args, { env, stdin = '', cwd, seconds = 300 } = {}) {
  const { PATH, KUBECACHEDIR } = process.env;
  const child = spawn(program, args, {
    cwd,
    env: { PATH, KUBECACHEDIR, HOME: join(tmpdir(), 'rollcall-no-home'), ...env },
    timeout: seconds * 1000,
    killSignal: 'SIGKILL',
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => {}).end(stdin);
  const ended = new Promise((resolve, reject) => {
    child
      .on('error', reject)
      .on('close', (code) => resolve({ code: code ?? 128, endedAt: performance.now(), ...output }));
  });
  return Object.assign(ended, { child, output });
}

function thenRead(running, read) {
  const { child, output } = running;
  return Object.assign(
    running.then((result) => ({ ...result, ...read(result) })),
    { child, output },
  );
}

/** `inputs` are by input name, or a whole command line. */
export function runCli(inputs, options) {
  const words = Array.isArray(inputs) ? inputs : Object.entries(inputs).map(([name, value]) => `--${name}=${value}`);
  return thenRead(run(process.execPath, [join(ROOT, 'dist/cli.js'), ...words], options), ({ stdout }) => ({
    report: stdout.startsWith('{') ? JSON.parse(stdout) : undefined,
  }));
}

function fileCommands(path) {
  const pairs = readFileSync(path, 'utf8').matchAll(/^(.+)<<(.+)\r?\n([\s\S]*?)\r?\n\2\r?$/gm);
  return Object.fromEntries([...pairs].map(([, name, , value]) => [name, value]));
}

/** As the runner starts it. GitHub's address is a closed port unless a test gives its own server. */
export function runAction(inputs, { env, entry = 'action.js', ...options } = {}) {
  const path = scratch({ output: '', summary: '', state: '' });
  const variables = {
    ...Object.fromEntries(
      Object.entries(inputs).map(([name, value]) => [`INPUT_${name.toUpperCase()}`, String(value)]),
    ),
    GITHUB_OUTPUT: path('output'),
    GITHUB_STEP_SUMMARY: path('summary'),
    GITHUB_STATE: path('state'),
    GITHUB_API_URL: 'http://127.0.0.1:1',
    RUNNER_TEMP: path(),
    ...env,
  };
  return thenRead(run(process.execPath, [join(ROOT, 'dist', entry)], { ...options, env: variables }), () => {
    const outputs = fileCommands(path('output'));
    return {
      outputs,
      state: fileCommands(path('state')),
      summary: readFileSync(path('summary'), 'utf8'),
      report: outputs['report-file'] && JSON.parse(readFileSync(outputs['report-file'], 'utf8')),
    };
  });
}
