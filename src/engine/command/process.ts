import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { delimiter, join } from 'node:path';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { signalGroup, untilEmpty } from '../../signals.js';
import { safeLine } from '../../text/safe.js';
import { messageOf, unique } from '../../text/words.js';
import { handOver, realPipes } from './pipes.js';
import type { Relay } from './relay.js';

const IS_WINDOWS = process.platform === 'win32';
const DRAIN_INTERVAL = 25;
/** A background child may hold the output open. It is read until it is quiet, or for at most this many rounds. */
const MOST_DRAIN_ROUNDS = 20;
/** After a cancellation, children get this long to end. The shell dies at once, but Helm needs time to tidy up. */
const GROUP_AWAITED = 30_000;
/** These are Linux's signals, without SIGKILL, SIGSTOP and the two that the C library keeps for itself. */
const CATCHABLE_SIGNALS = Array.from({ length: 64 }, (_, index) => index + 1).filter(
  (signal) => ![9, 19, 32, 33].includes(signal),
);
/** Bash would pass on its own values of these variables, and not the user's. */
const RESET_BY_BASH = ['SHELLOPTS', 'BASHOPTS', 'IFS', 'PS1'];

export interface Outputs {
  stdout: Writable;
  stderr: Writable;
}

export function shellFor(script: string, env: NodeJS.ProcessEnv): string[] {
  const bash = findProgram(IS_WINDOWS ? 'bash.exe' : 'bash', env);
  return bash ? [bash, '--noprofile', '--norc', '-eo', 'pipefail', '-c', script] : ['sh', '-e', '-c', script];
}

function findProgram(name: string, { PATH = process.env.PATH ?? '' }: NodeJS.ProcessEnv): string | undefined {
  const folders = PATH.split(delimiter).filter(Boolean);
  return (name.includes('/') ? [name] : folders.map((folder) => join(folder, name))).find(existsSync);
}

/**
 * Node reports exit code 0 for a child that dies of one of Linux's real-time signals. So a shell waits for the program
 * and gives the true code. The shell prints nothing, and outlives every signal that the process group is sent.
 */
function underWaitingShell(words: readonly string[], env: NodeJS.ProcessEnv): readonly string[] {
  if (process.platform !== 'linux' || !existsSync('/bin/sh') || !findProgram(words[0] ?? '', env)) return words;
  const script = `exec 3>&2 2>/dev/null; trap : ${CATCHABLE_SIGNALS.join(' ')}; (exec "$@" 2>&3 3>&-); exit $?`;
  // Bash is preferred because dash drops variables with names such as my-var. With -p it reads no start-up file.
  const bash = findProgram('bash', env);
  const reset = RESET_BY_BASH.filter((name) => name in env).map((name) => `${name}=${env[name]}`);
  // env would take a program with = in its name for one more variable.
  const restore = reset.length && !words[0]?.includes('=') ? ['/usr/bin/env', ...reset] : [];
  return [...(bash ? [bash, '--norc', '-p'] : ['/bin/sh']), '-c', script, 'kube-rollcall', ...restore, ...words];
}

/** Runs one program in a process group of its own, so that only a cancellation that we pass on reaches it. */
export class CommandProcess {
  /** This is the exit code as a shell would report it. The promise never rejects. */
  readonly exitCode: Promise<number>;
  private child: ChildProcess | undefined;
  private readers: Socket[] = [];
  private wasSignalled = false;

  constructor(
    words: readonly string[],
    env: NodeJS.ProcessEnv,
    private readonly outputs: Outputs,
    private readonly relay: Relay,
    /** This gets the process group at once, so that it is known even if this process is killed a moment later. */
    private readonly onStarted: (group: number | undefined) => void,
  ) {
    this.exitCode = this.run(words, env);
  }

  private get group(): number | undefined {
    return IS_WINDOWS ? undefined : this.child?.pid;
  }

  signal(name: NodeJS.Signals): void {
    this.wasSignalled = true;
    if (this.group) signalGroup(this.group, name);
    else this.child?.kill(name);
  }

  private async run(words: readonly string[], env: NodeJS.ProcessEnv): Promise<number> {
    const exitCode = await this.spawn(underWaitingShell(words, env), env).catch((error: NodeJS.ErrnoException) => {
      const why = error.code === 'ENOENT' ? 'not found' : `cannot be started (${error.code ?? messageOf(error)})`;
      this.relay.write(Buffer.from(`${safeLine(`kube-rollcall: ${words[0]}: ${why}`)}\n`), this.outputs.stderr);
      return error.code === 'ENOENT' ? 127 : 126;
    });
    if (this.wasSignalled && this.group) await untilEmpty(this.group, GROUP_AWAITED);
    await this.drain();
    // Closing the output would kill a child that was left behind when it next writes.
    for (const reader of this.readers) reader.removeAllListeners('data').resume().unref();
    return exitCode;
  }

  private spawn([program = '', ...args]: readonly string[], env: NodeJS.ProcessEnv): Promise<number> {
    return new Promise((resolve, reject) => {
      const { stdout, stderr } = this.outputs;
      // If both outputs are one stream, they share a pipe, which keeps their order.
      const pipes = realPipes(unique([stdout, stderr]).length);
      const [out = 'pipe', err = out] = pipes?.map(({ writer }) => writer) ?? [];
      try {
        this.child = spawn(program, args, { env, stdio: ['inherit', out, err], detached: !IS_WINDOWS });
        this.onStarted(this.group);
      } finally {
        if (pipes) handOver(pipes);
      }
      const { child } = this;
      child
        .on('error', reject)
        .on('exit', (code, signal) => resolve(code ?? 128 + constants.signals[signal ?? 'SIGKILL']));
      this.readers = pipes?.map(({ reader }) => reader) ?? ([child.stdout, child.stderr].filter(Boolean) as Socket[]);
      for (const [index, reader] of this.readers.entries()) this.relay.pass(reader, index ? stderr : stdout);
    });
  }

  private async drain(): Promise<void> {
    const { relay, readers } = this;
    const closed = Promise.all(readers.map((each) => each.closed || new Promise((done) => each.once('close', done))));
    for (let rounds = 0, quiet = 0; quiet < 2 && rounds < MOST_DRAIN_ROUNDS; ) {
      const before = relay.received;
      if (await Promise.race([closed, sleep(DRAIN_INTERVAL)])) return;
      const hasMoved = relay.received !== before;
      // If our own output is read slowly, the command's last lines must still get through.
      if (!hasMoved && relay.unfinishedWrites) continue;
      quiet = hasMoved ? 0 : quiet + 1;
      rounds++;
    }
  }
}
