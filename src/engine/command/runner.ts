import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../../cluster/kubeconfig/types.js';
import type { LiveSource } from '../../cluster/live.js';
import type { Values } from '../../options/table.js';
import type { DeployCommand } from '../../options/values.js';
import { ReceiptReader } from '../../receipts/reader.js';
import { callsOf } from '../../receipts/words.js';
import { STOP_SIGNALS } from '../../signals.js';
import { safeLines } from '../../text/safe.js';
import { messageOf } from '../../text/words.js';
import type { DeployFunction } from '../../types.js';
import { CommandKubeconfig } from './kubeconfig.js';
import { ENDED, type Exit, STARTED, type Starter } from './news.js';
import { CommandProcess, type Outputs, shellFor } from './process.js';
import { isShownInLog, Relay } from './relay.js';

/**
 * The end of a command is told no sooner than this after its start. Its end closes the watches, which must first have
 * had time to open and to report what came and went meanwhile.
 */
const SHORTEST_RUN = 100;

/** What the Action and the CLI set for a command. */
export interface CommandHooks extends Partial<Outputs> {
  env?: NodeJS.ProcessEnv;
  /** Set by the CLI and the Action. Signals are then passed on, and an uncaught error waits for the command to end. */
  ownsProcess?: boolean;
  /** How long a cancelled command is waited for. Unset, until it ends. */
  patience?: number;
  /** The folder of the command's private kubeconfig, which is left behind if this process is killed. */
  onPrivateFolder?: (folder: string) => void;
  onStart?: () => void;
  /** Its process group, and undefined once it has ended. */
  onGroup?: (group: number | undefined) => void;
  /** Gets its last lines if it failed, and otherwise the errors that it printed. They may hold secrets, so no report has them. */
  onEnd?: (lines: string[]) => void;
}

/** Runs the deploy command, once, and tells the source. */
export class CommandRunner implements Starter {
  readonly relay = new Relay();
  exitCode: number | undefined;
  fault: { error: unknown } | undefined;
  private readonly kubeconfig: CommandKubeconfig;
  private readonly outputs: Outputs;
  private receipts: ReceiptReader | undefined;
  private running: Promise<void> | undefined;
  private hasClosed = false;

  constructor(
    private readonly command: DeployCommand,
    values: Values,
    private readonly source: LiveSource,
    private readonly hooks: CommandHooks,
    private readonly signal: AbortSignal,
  ) {
    this.kubeconfig = new CommandKubeconfig(values, source.connection as Connection, hooks.env ?? process.env);
    const { folder } = this.kubeconfig;
    if (folder) harmless(() => hooks.onPrivateFolder?.(folder));
    this.outputs = { stdout: hooks.stdout ?? process.stdout, stderr: hooks.stderr ?? process.stderr };
    // A program starts sooner if the watches open after it. A function needs them first, as it may block this process.
    if (!('call' in command)) source.holdWatches();
  }

  announce(): void {
    this.tell(STARTED);
  }

  start(): void {
    const hold = (error: unknown) => {
      this.fault ??= { error };
    };
    // An uncaught error is held back, because the command's output would be lost if this process ended.
    if (this.hooks.ownsProcess) process.on('uncaughtException', hold);
    this.running ??= this.run().finally(() => process.off('uncaughtException', hold));
  }

  /** However the run has ended, the command gets to finish. */
  async finish(): Promise<void> {
    if (this.running) {
      await Promise.race([this.running, this.outOfPatience()]);
      this.closeOutput();
    }
    // A command that outlasts our patience needs its kubeconfig to tidy up. The Action's post step removes it then.
    if (this.running && this.exitCode === undefined) this.kubeconfig.keep();
    else this.kubeconfig.remove();
  }

  private async outOfPatience(): Promise<void> {
    const { patience } = this.hooks;
    if (patience === undefined) return this.running;
    if (!this.signal.aborted) await once(this.signal, 'abort');
    await sleep(patience, undefined, { ref: false });
  }

  private async run(): Promise<void> {
    harmless(() => this.hooks.onStart?.());
    const { command } = this;
    const { env } = this.kubeconfig;
    const ended =
      'call' in command
        ? this.call(command.call)
        : this.spawn('script' in command ? shellFor(command.script, env) : command.words);
    const watchesHaveOpened = sleep(SHORTEST_RUN);
    // The words are read once it has started, so that it does not wait for that. No output can have come yet.
    const reader = new ReceiptReader(callsOf(command, env, this.source.target.context));
    this.receipts = reader;
    this.relay.onPassed = (chunk, from) => reader.note(chunk, from);
    const exitCode = await ended;
    const receipts = { ...reader.finish(exitCode), contextNamespace: this.source.target.namespaces[0] };
    this.exitCode = exitCode;
    this.closeOutput();
    const otherServer = await this.kubeconfig.otherServer();
    await watchesHaveOpened;
    this.tell(ENDED, { exitCode, receipts, ...(otherServer && { otherServer }) });
  }

  private tell(feed: string, answer?: Exit): void {
    this.source.push({ feed, type: 'answer', answer });
  }

  private async spawn(words: readonly string[]): Promise<number> {
    const { signal } = this;
    const tellGroup = (group: number | undefined) => harmless(() => this.hooks.onGroup?.(group));
    const child = new CommandProcess(words, this.kubeconfig.env, this.outputs, this.relay, tellGroup);
    this.source.releaseWatches();
    const stop = () => child.signal('SIGTERM');
    const passOn = (name: NodeJS.Signals) => child.signal(name);
    if (signal.aborted) stop();
    if (this.hooks.ownsProcess) for (const name of STOP_SIGNALS) process.on(name, passOn);
    else signal.addEventListener('abort', stop);
    return child.exitCode.finally(() => {
      tellGroup(undefined);
      for (const name of STOP_SIGNALS) process.off(name, passOn);
      signal.removeEventListener('abort', stop);
    });
  }

  private async call(deploy: DeployFunction): Promise<number> {
    try {
      await deploy({ env: this.kubeconfig.env, signal: this.signal });
      return 0;
    } catch (error) {
      harmless(() => this.relay.write(Buffer.from(`${safeLines(messageOf(error)).join('\n')}\n`), this.outputs.stderr));
      // Where execa, execSync and execFile put a program's exit code.
      const { exitCode, status, code } = Object(error);
      return [exitCode, status, code].find((each) => Number.isInteger(each) && each > 0 && each < 256) ?? 1;
    }
  }

  private closeOutput(): void {
    if (this.hasClosed) return;
    this.hasClosed = true;
    harmless(() => this.relay.close());
    const lines = this.exitCode === 0 ? this.receipts?.errorLines.filter(isShownInLog) : this.relay.tail.lines;
    harmless(() => this.hooks.onEnd?.(lines ?? []));
  }
}

function harmless(show: () => void): void {
  try {
    show();
  } catch {
    // What cannot be shown must cost neither the command nor its exit code.
  }
}
