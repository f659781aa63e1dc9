import type { Readable, Writable } from 'node:stream';

/** At most this many of our own lines wait for a gap in the command's output. The oldest are dropped. */
const MOST_HELD = 1000;

const NEW_LINE = 10;
const MOST_LINES = 20;
/** This much of the end of the output is kept. */
const TAIL_BYTES = 16 * 1024;
/** This much of a line's start is enough to recognise a workflow command. */
const HEAD_BYTES = 1024;

const ignore = () => {};

/** Passes the command's output on, byte for byte, and lets our own lines in only between its lines and groups. */
export class Relay {
  readonly tail = new Tail();
  private readonly states = new Map<Writable, StreamState>();
  private readonly lost = new Set<Writable>();
  private held: (() => void)[] = [];
  /** These count the bytes read so far, and the writes that have not finished. */
  received = 0;
  unfinishedWrites = 0;
  /** This is called with each chunk of the command's output, after it has been passed on. */
  onPassed: (chunk: Buffer, from: Readable) => void = ignore;

  pass(from: Readable, to: Writable): void {
    from.on('error', ignore).on('data', (chunk: Buffer) => {
      from.pause();
      this.write(chunk, to, () => from.resume());
      this.onPassed(chunk, from);
    });
  }

  /** An output that is closed or full loses the text. The command never learns of it. */
  write(chunk: Buffer, to: Writable, done: () => void = ignore): void {
    this.received += chunk.length;
    this.tail.note(chunk);
    this.stateOf(to).note(chunk);
    this.unfinishedWrites++;
    this.send(chunk, to, () => {
      this.unfinishedWrites--;
      done();
    });
    this.release();
  }

  whenClear(say: () => void): void {
    if (this.held.push(say) > MOST_HELD) this.held.shift();
    this.release();
  }

  close(): void {
    for (const [to, state] of this.states) {
      const closing = state.end();
      if (closing) this.send(Buffer.from(closing, 'latin1'), to, ignore);
    }
    this.states.clear();
    this.release();
  }

  private stateOf(to: Writable): StreamState {
    const state = this.states.get(to) ?? new StreamState();
    if (!to.listeners('error').includes(ignore)) to.on('error', ignore);
    this.states.set(to, state);
    return state;
  }

  private send(chunk: Buffer, to: Writable, done: () => void): void {
    const finish = (error?: unknown) => {
      if (error) this.lost.add(to);
      done();
    };
    try {
      if (this.lost.has(to)) done();
      else to.write(chunk, finish);
    } catch (error) {
      finish(error);
    }
  }

  private release(): void {
    if (!this.held.length || [...this.states.values()].some((each) => !each.isClear)) return;
    for (const say of this.held.splice(0)) say();
  }
}

/** Tracks one stream of the command, to tell whether a line of ours can be written to it now. */
class StreamState {
  private isMidLine = false;
  private head = '';
  private isInGroup = false;
  /** This token ends the `stop-commands` that is in force. */
  private token: string | undefined;

  get isClear(): boolean {
    return !this.isMidLine && !this.isInGroup && this.token === undefined;
  }

  /** Takes the stream as ended, and returns the text that closes whatever the command left open. */
  end(): string {
    if (this.isMidLine) this.endLine();
    const lines = [
      this.isMidLine && '',
      this.token !== undefined && `::${this.token}::`,
      this.isInGroup && '::endgroup::',
    ];
    return lines.map((line) => (line === false ? '' : `${line}\n`)).join('');
  }

  note(chunk: Buffer): void {
    if (!chunk.length) return;
    this.isMidLine = chunk.at(-1) !== NEW_LINE;
    // Most output holds no command, and then only its first and last lines matter.
    const mayHoldCommand = chunk.includes('::') || chunk.includes('##[');
    for (let start = 0; start < chunk.length; ) {
      const end = chunk.indexOf(NEW_LINE, start);
      const room = HEAD_BYTES - this.head.length;
      this.head += chunk.toString('latin1', start, Math.min(end < 0 ? chunk.length : end, start + room));
      if (end < 0) return;
      this.endLine();
      start = (mayHoldCommand ? end : chunk.lastIndexOf(NEW_LINE)) + 1;
    }
  }

  private endLine(): void {
    const [, modern, legacy, value = ''] = /^\s*(?:::(.+?)::|##\[(.+?)\])(.*)/.exec(this.head) ?? [];
    const name = modern ?? legacy;
    this.head = '';
    if (this.token !== undefined) this.token = name === this.token ? undefined : this.token;
    else if (name === 'stop-commands') this.token = value;
    else if (name === 'group' || name === 'endgroup') this.isInGroup = name === 'group';
  }
}

/** Keeps the end of the command's output. */
class Tail {
  private bytes = Buffer.alloc(0);
  private isCut = false;

  note(chunk: Buffer): void {
    this.isCut ||= this.bytes.length + chunk.length > TAIL_BYTES;
    this.bytes = Buffer.concat([this.bytes, chunk.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
  }

  /** Leaves out a cut line, since half a secret is not masked, and commands such as `add-mask`, which no log shows. */
  get lines(): string[] {
    return String(this.bytes)
      .split(/[\r\n]+/)
      .slice(Number(this.isCut))
      .filter(isShownInLog)
      .slice(-MOST_LINES);
  }
}

/** The runner hides lines such as `add-mask` from its log, so we must not show them elsewhere. */
export function isShownInLog(line: string): boolean {
  return line.trim() !== '' && !/^\s*::(?!error|warning|notice).+?::|##\[add-mask\]/.test(line);
}
