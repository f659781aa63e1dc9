import { type AnswerTo, keyOfRead, type Read } from '../../model/reads.js';
import { ALL_NAMESPACES, type ApiType } from '../../model/resource.js';
import { unique } from '../../text/words.js';
import { type Change, type Feed, keyOf, type Reread, type Source, type Target } from '../source.js';
import { type Entry, type Header, keyOfType, unrecorded } from './format.js';

/** The recorded run may have made the same call up to this much later than the replay does. */
const SAME_CALL = 1500;

/** Plays a recording on its own clock, so waiting costs no time. */
export class ReplaySource implements Source {
  readonly isStill = false;
  readonly target: Target;
  private readonly recordedFeeds: string[];
  private readonly followed = new Set<string>();
  private readonly asked: Set<string>;
  /** The replay makes up these changes itself, and gives them before the next entry. */
  private readonly ownChanges: Change[] = [];
  private position = 0;
  private at = 0;
  private clockOffset = 0;

  constructor(
    { target }: Header,
    private readonly entries: readonly Entry[],
  ) {
    this.recordedFeeds = entries.flatMap((entry) => entry.feeds ?? []);
    this.asked = new Set(entries.flatMap((entry) => entry.asked ?? []));
    const namespaces = unique(
      this.recordedFeeds.filter((key) => key.endsWith('/pods')).map((key) => key.split('/')[0] as string),
    );
    // In a run on all namespaces, rendered objects that name none still go into the context's namespace.
    if (namespaces.includes(ALL_NAMESPACES)) namespaces.push(...target.namespaces);
    this.target = { ...target, namespaces: namespaces.length ? namespaces : target.namespaces };
  }

  hasEnded(): boolean {
    return this.position >= this.entries.length && !this.ownChanges.length;
  }

  elapsed(): number {
    return this.at;
  }

  now(): number {
    return this.at + this.clockOffset;
  }

  follow(feeds: readonly Feed[]): void {
    for (const feed of feeds) this.followed.add(keyOf(feed));
    const listed = new Set(this.entries.flatMap((entry) => entry.changes ?? []).map((change) => change.feed));
    const missing = feeds
      .filter((feed) => !this.recordedFeeds.includes(keyOf(feed)) || (feed.need === 'late' && !listed.has(keyOf(feed))))
      .map((feed) => unrecorded(feed, 'recording'));
    this.ownChanges.push(...missing);
  }

  async next(until: number): Promise<Change[]> {
    if (this.ownChanges.length) return this.ownChanges.splice(0);
    const entry = this.entries[this.position];
    if (entry && entry.at <= until) return this.playThrough(this.position);
    if (entry) this.at = Math.max(this.at, until);
    return [];
  }

  /** Where the recorded run made this call too, the replay must see what it brought. */
  reread(call: Reread): Change[] {
    for (let index = this.position; index < this.entries.length; index++) {
      const entry = this.entries[index] as Entry;
      if (entry.at > this.at + SAME_CALL) break;
      if (entry.call === call) return this.playThrough(index);
    }
    return [];
  }

  resolve = async (typeName: string) => this.answer<ApiType>(keyOfType(typeName));

  async read<R extends Read>(read: R): Promise<AnswerTo<R> | undefined> {
    const answer = this.answer<unknown[]>(keyOfRead(read));
    return (read.type === 'log' ? answer?.slice(-read.lines) : answer) as AnswerTo<R> | undefined;
  }

  /** If the recorded run asked for the same read, the answer comes at its recorded time. */
  ask(read: Read): void {
    const key = keyOfRead(read);
    if (!this.asked.has(key)) this.ownChanges.push({ feed: key, type: 'answer', answer: this.answer(key) });
  }

  pin = <T>(key: string) => this.answer<T>(key);

  close(): void {}

  private answer<T>(key: string): T | undefined {
    return this.entries.findLast((entry) => entry.read === key)?.answer as T | undefined;
  }

  private playThrough(last: number): Change[] {
    const played = this.entries.slice(this.position, last + 1);
    const { at, now } = this.entries[last] as Entry;
    this.position = last + 1;
    this.at = Math.max(this.at, at);
    this.clockOffset = now - at;
    return played
      .flatMap((entry) => entry.changes ?? [])
      .filter((change) => change.type === 'answer' || this.followed.has(change.feed));
  }
}
