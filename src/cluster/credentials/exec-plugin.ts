import { spawn } from 'node:child_process';
import { accessSync, constants, readFileSync, statSync } from 'node:fs';
import { resolve as absolute, delimiter, join } from 'node:path';
import { MIB } from '../../files/read.js';
import { parseDocuments } from '../../files/yaml.js';
import { RunError } from '../../model/errors.js';
import { asMap, orElse } from '../../text/parse.js';
import { clip, quoted } from '../../text/words.js';
import { redact, secretsOf } from '../kubeconfig/secrets.js';
import type { Connection, ExecEntry } from '../kubeconfig/types.js';

/** A request waits this long before it reports a slow plugin. Later ones wait less, as the run may be ending. */
const SLOW = { atFirst: 10_000, later: 2000 };
const CLUSTER_INFO_EXTENSION = 'client.authentication.k8s.io/exec';

export interface PluginCredential {
  token?: string;
  clientCertificateData?: string;
  clientKeyData?: string;
  expirationTimestamp?: string;
}

/** The plugin has not failed. It is still running, and the next request waits for it again. */
export class PluginIsSlow extends RunError {}

/**
 * Runs a kubeconfig's credential plugin as kubectl does, for as long as it takes. Its standard output is never quoted:
 * it is the credential.
 */
export class Plugin {
  private startedAt = 0;
  private output: Output = { stdout: '', stderr: '' };

  constructor(
    private readonly exec: ExecEntry,
    private readonly connection: Connection,
    private readonly closed: AbortSignal,
  ) {}

  async run(): Promise<PluginCredential> {
    const { exec } = this;
    const failed = (what: string, fix?: string) => new RunError('credentials-failed', `${this.name} ${what}`, fix);
    if (exec.interactiveMode === 'Always')
      throw failed('needs a terminal, and this run has none.', 'Use a way to log in that needs no input.');
    const env: NodeJS.ProcessEnv = {
      ...process.env,
      KUBERNETES_EXEC_INFO: JSON.stringify(execInfo(exec, this.connection)),
    };
    for (const { name, value } of exec.env ?? []) env[String(name)] = String(value ?? '');
    const program = locate(String(exec.command), env);
    const absent = () =>
      failed('is not installed, or is not on PATH.', exec.installHint?.trim() || 'Install it in an earlier step.');
    if (!program) throw absent();

    this.startedAt = performance.now();
    this.output = { stdout: '', stderr: '' };
    const { code, error } = await run(program, (exec.args ?? []).map(String), env, this.output, this.closed);
    if (error?.code === 'ENOENT') throw absent();
    if (error)
      throw failed(`could not be run (${error.code}).`, 'Check that the file is a program that this user may run.');
    if (code !== 0) throw failed(`failed with exit code ${code}${this.stderrSuffix}`);
    // A plugin may print JSON or YAML.
    const printed = orElse(undefined, () => parseDocuments(this.output.stdout, '')[0]);
    const status = asMap(printed).status as PluginCredential | undefined;
    if (!status?.token && !(status?.clientCertificateData && status.clientKeyData))
      throw failed('printed no ExecCredential with a token or a certificate.');
    return status;
  }

  /** Gives up a wait for the plugin after a while, so that the run can say what holds it up. */
  unlessSlow<T>(waiting: Promise<T>): Promise<T> {
    const running = () => performance.now() - this.startedAt;
    return new Promise((resolve, reject) => {
      const giveUp = () => {
        const message = `${this.name} has not answered for ${Math.round(running() / 1000)}s${this.stderrSuffix}`;
        reject(new PluginIsSlow('credentials-failed', message, 'Run it by hand: it may be waiting for a login.'));
      };
      const timer = setTimeout(giveUp, running() < SLOW.later ? SLOW.atFirst : SLOW.later);
      waiting.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  private get name(): string {
    return `The credential plugin ${quoted(String(this.exec.command))}`;
  }

  private get stderrSuffix(): string {
    const said = clip(redact(this.output.stderr, secretsOf(this.connection.user)).trim(), 1000);
    return said ? `: ${said}` : '.';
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

/** Searches our own PATH, and not the one given to the plugin. GKE's plugin is also found in its SDK's folder. */
function locate(command: string, env: NodeJS.ProcessEnv): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  if (/^gke-gcloud-auth-plugin(\.exe)?$/.test(command)) {
    const roots = [
      ...folders.map((folder) => /^.*google-cloud-sdk/.exec(folder)?.[0]),
      env.CLOUDSDK_ROOT_DIR,
      env.GCLOUD_SDK_PATH,
    ];
    folders.push(...roots.flatMap((root) => (root ? [join(root, 'bin')] : [])));
  }
  const isPath = /[\\/]/.test(command);
  const stems = isPath ? [command] : folders.map((folder) => absolute(folder, command));
  const endings = process.platform === 'win32' ? ['.exe', '.cmd', '.bat', ''] : [''];
  return (
    stems.flatMap((stem) => endings.map((ending) => stem + ending)).find(isProgram) ?? (isPath ? command : undefined)
  );
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

interface Output {
  stdout: string;
  stderr: string;
}

/** Adds to `output` as the program writes. */
function run(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  output: Output,
  signal: AbortSignal,
): Promise<{ code: number | null; error?: NodeJS.ErrnoException }> {
  const isBatchFile = process.platform === 'win32' && /\.(cmd|bat)$/i.test(program);
  const commandLine = [program, ...args].map((each) => `"${each.replaceAll('"', '""')}"`).join(' ');
  return new Promise((resolve) => {
    const child = spawn(isBatchFile ? commandLine : program, isBatchFile ? [] : args, {
      env,
      shell: isBatchFile,
      stdio: ['ignore', 'pipe', 'pipe'],
      windowsHide: true,
    });
    const finish = (code: number | null, error?: Error) => {
      signal.removeEventListener('abort', giveUp);
      child.kill('SIGKILL');
      // A process that the plugin left behind may hold these open.
      child.stdout.destroy();
      child.stderr.destroy();
      resolve({ code, error });
    };
    const giveUp = () => finish(null);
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
