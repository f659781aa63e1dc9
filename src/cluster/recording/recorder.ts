import { closeSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { whyUnusable } from '../../files/read.js';
import { openOutput } from '../../files/write.js';
import type { Termination } from '../../model/objects.js';
import { failedInRuntime } from '../../model/pods.js';
import { keyOfRead, type Read } from '../../model/reads.js';
import { type Change, type Feed, keyOf, type Reread, type Source } from '../source.js';
import { type Entry, FORMAT, type Header, keyOfType } from './format.js';

const FLUSH_AT = 256 * 1024;

/** Passes a source through, and writes down all that it shows. */
export class Recorder implements Source {
  readonly isStill = false;
  /** Says why the file is incomplete. A failed write does not affect the verdict. */
  failure: string | undefined;
  private file: number | undefined;
  private unwritten = '';

  constructor(
    private readonly source: Source,
    private readonly path: string,
    version = 1,
    private readonly keepsLogs = true,
  ) {
    this.file = openOutput('record', path);
    this.write({ format: FORMAT, version, target: source.target });
  }

  get target() {
    return this.source.target;
  }

  hasEnded = () => this.source.hasEnded();
  elapsed = () => this.source.elapsed();
  now = () => this.source.now();

  follow(feeds: readonly Feed[]): void {
    this.note({ feeds: feeds.map(keyOf) });
    this.source.follow(feeds);
  }

  next = async (until: number) => this.noteChanges(await this.source.next(until));
  reread = (how: Reread, always?: boolean) => this.noteChanges(this.source.reread(how, always), how);

  resolve = (typeName: string, until: number) =>
    this.noteRead(keyOfType(typeName), this.source.resolve(typeName, until));
  read = <R extends Read>(read: R, until: number) => this.noteRead(keyOfRead(read), this.source.read(read, until));

  ask(read: Read, until: number): void {
    this.note({ asked: keyOfRead(read) });
    this.source.ask(read, until);
  }

  pin<T>(key: string, make: () => T): T {
    const answer = make();
    this.note({ read: key, answer });
    return answer;
  }

  close(): void {
    this.source.close();
    if (this.file === undefined) return;
    this.note({});
    this.flush();
    closeSync(this.file);
    this.file = undefined;
  }

  private noteChanges(changes: Change[], call?: Reread): Change[] {
    this.note({ call, changes: changes.length ? changes : undefined });
    return changes;
  }

  private async noteRead<T>(read: string, reading: Promise<T>): Promise<T> {
    const answer = await reading;
    this.note({ read, answer });
    return answer;
  }

  private note(entry: Omit<Entry, 'at' | 'now'>): void {
    this.write({ at: Math.ceil(this.elapsed()), now: Math.ceil(this.now()), ...entry });
  }

  private write(line: Header | Entry): void {
    this.unwritten += `${JSON.stringify(line, this.keepsLogs ? undefined : withoutTerminationMessage)}\n`;
    if (this.unwritten.length > FLUSH_AT) this.flush();
  }

  private flush(): void {
    try {
      // Gzip members that follow one another are one valid file.
      if (this.file !== undefined && !this.failure)
        writeFileSync(this.file, this.path.endsWith('.gz') ? gzipSync(this.unwritten) : this.unwritten);
    } catch (error) {
      this.failure = whyUnusable(error);
    }
    this.unwritten = '';
  }
}

/** A container writes its termination message itself, so that is log text. A runtime's start error is not. */
function withoutTerminationMessage(key: string, value: Termination | undefined): unknown {
  const isRun = key === 'terminated' || key === 'lastTerminated';
  return isRun && value?.message && !failedInRuntime(value) ? { ...value, message: undefined } : value;
}
