import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { MIB } from '../../files/read.js';
import { RunError } from '../../model/errors.js';
import { clip, quoted } from '../../text/words.js';
import { redact, secretsOf } from '../kubeconfig/secrets.js';
import type { Connection, ExecEntry } from '../kubeconfig/types.js';

const PLUGIN_TIMEOUT = 30_000;
const CLUSTER_INFO_EXTENSION = 'client.authentication.k8s.io/exec';

export interface PluginCredential {
  token?: string;
  clientCertificateData?: string;
  clientKeyData?: string;
  expirationTimestamp?: string;
}

/** Runs a kubeconfig's credential plugin as kubectl does. Its standard output is never quoted: it is the credential. */
export async function runPlugin(
  exec: ExecEntry,
  connection: Connection,
  signal: AbortSignal,
): Promise<PluginCredential> {
  const failed = (what: string, fix?: string) =>
    new RunError('credentials-failed', `The credential plugin ${quoted(String(exec.command))} ${what}`, fix);
  if (exec.interactiveMode === 'Always')
    throw failed('needs a terminal, and gets none.', 'Use a way to log in that needs no input.');
  const env: NodeJS.ProcessEnv = { ...process.env, KUBERNETES_EXEC_INFO: JSON.stringify(execInfo(exec, connection)) };
  for (const { name, value } of exec.env ?? []) env[String(name)] = String(value ?? '');

  const { code, stdout, stderr, error } = await run(
    locate(String(exec.command), env),
    (exec.args ?? []).map(String),
    env,
    signal,
  );
  if (error?.code === 'ENOENT')
    throw failed('is not installed, or is not on PATH.', exec.installHint?.trim() || 'Install it in an earlier step.');
  if (error)
    throw failed(`could not be run (${error.code}).`, 'Check that the file is a program that this user may run.');
  const said = clip(redact(stderr, secretsOf(connection.user)).trim(), 1000);
  if (code !== 0)
    throw failed(
      `${code === null ? `gave no answer within ${PLUGIN_TIMEOUT / 1000}s` : `failed with exit code ${code}`}${said ? `: ${said}` : '.'}`,
    );

  const status = parseStatus(stdout);
  if (!status?.token && !(status?.clientCertificateData && status.clientKeyData))
    throw failed('printed no ExecCredential with a token or a certificate.');
  return status;
}

function parseStatus(stdout: string): PluginCredential | undefined {
  try {
    return JSON.parse(stdout).status;
  } catch {
    return undefined;
  }
}

function execInfo(exec: ExecEntry, { cluster }: Connection) {
  const { extensions, 'certificate-authority': caFile, ...fields } = cluster;
  const info = exec.provideClusterInfo && {
    ...fields,
    'certificate-authority-data': cluster['certificate-authority-data'] ?? (caFile && readFileSync(caFile, 'base64')),
    config: extensions?.find(({ name }) => name === CLUSTER_INFO_EXTENSION)?.extension ?? null,
  };
  return {
    kind: 'ExecCredential',
    apiVersion: exec.apiVersion,
    spec: { cluster: info || undefined, interactive: false },
  };
}

/** Finds what the system's own search would miss: a batch file on Windows, and GKE's plugin in its SDK's folder. */
function locate(command: string, env: NodeJS.ProcessEnv): string {
  const folders = (env.PATH ?? env.Path ?? '').split(delimiter).filter(Boolean);
  if (/^gke-gcloud-auth-plugin(\.exe)?$/.test(command)) {
    const roots = [
      ...folders.map((folder) => /^.*google-cloud-sdk/.exec(folder)?.[0]),
      env.CLOUDSDK_ROOT_DIR,
      env.GCLOUD_SDK_PATH,
    ];
    folders.push(...roots.flatMap((root) => (root ? [join(root, 'bin')] : [])));
  } else if (process.platform !== 'win32') return command;
  const stems = /[\\/]/.test(command) ? [command] : folders.map((folder) => join(folder, command));
  const endings = process.platform === 'win32' ? ['.exe', '.cmd', '.bat', ''] : [''];
  return stems.flatMap((stem) => endings.map((ending) => stem + ending)).find((path) => existsSync(path)) ?? command;
}

interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
  error?: NodeJS.ErrnoException;
}

function run(program: string, args: string[], env: NodeJS.ProcessEnv, signal: AbortSignal): Promise<Outcome> {
  const isBatchFile = process.platform === 'win32' && /\.(cmd|bat)$/i.test(program);
  const commandLine = [program, ...args].map((each) => `"${each.replaceAll('"', '""')}"`).join(' ');
  return new Promise((resolve) => {
    const child = spawn(isBatchFile ? commandLine : program, isBatchFile ? [] : args, {
      env,
      shell: isBatchFile,
      stdio: ['ignore', 'pipe', 'pipe'],
      windowsHide: true,
    });
    const output = { stdout: '', stderr: '' };
    const finish = (code: number | null, error?: Error) => {
      clearTimeout(timer);
      signal.removeEventListener('abort', giveUp);
      child.kill('SIGKILL');
      // A process that the plugin left behind may hold these open.
      child.stdout.destroy();
      child.stderr.destroy();
      resolve({ code, error, ...output });
    };
    const giveUp = () => finish(null);
    const timer = setTimeout(giveUp, PLUGIN_TIMEOUT);
    signal.addEventListener('abort', giveUp);
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text: string) => {
        if (output[name].length < MIB) output[name] += text;
      });
    }
    child.on('error', (error) => finish(null, error));
    child.on('close', (code) => finish(code ?? 128));
    child.on('exit', (code) => setTimeout(() => finish(code ?? 128), 500).unref());
  });
}
