import type { Source } from '../cluster/source.js';
import type { Answer, Journal } from '../judge/journal.js';
import { REQUEST_LIMIT, TIMES_RUNNING } from '../model/http.js';
import { keyOfRead, type Read } from '../model/reads.js';

const LONGEST: Record<Read['type'], number> = {
  list: 10_000,
  log: 10_000,
  // Its requests have limits of their own, which say more when they run out.
  http: (TIMES_RUNNING + 1) * REQUEST_LIMIT,
  // It makes a request for each of hundreds of types, and gives up by itself on those that hang.
  survey: 120_000,
};

/** Makes the single reads that the latest judgement wants, each once or at its interval. */
export class Reads {
  /** When the next is due, on the source's clock. */
  dueAt = Number.POSITIVE_INFINITY;
  /** The answer that each read had when it was last asked for. It is under way until that changes. */
  private readonly asked = new Map<string, { read: Read; before: Answer | undefined }>();
  /** The keys of those that were under way at `renew`. */
  private readonly outdated = new Set<string>();

  constructor(
    private readonly source: Source,
    private readonly journal: Journal,
    private readonly until: () => number,
  ) {}

  request(reads: readonly Read[]): void {
    const { source, journal, asked } = this;
    const wanted = new Map(reads.map((read) => [keyOfRead(read), read]));
    for (const [key, { read, before }] of asked) {
      // An answer that is no longer kept current must not be used later.
      if (wanted.has(key) || !read.every || journal.answers.get(key) === before) continue;
      this.forget(key);
    }
    this.dueAt = Number.POSITIVE_INFINITY;
    for (const [key, read] of wanted) {
      const answer = journal.answers.get(key);
      if (asked.has(key) && asked.get(key)?.before === answer) continue;
      const dueIn = answer ? answer.at + (read.every ?? Number.POSITIVE_INFINITY) - source.now() : 0;
      const longest = LONGEST[read.type];
      if (dueIn > 0) this.dueAt = Math.min(this.dueAt, Math.ceil(source.elapsed() + dueIn));
      else source.ask(read, Math.min(this.until(), source.elapsed() + longest));
      if (dueIn <= 0 || !asked.has(key)) asked.set(key, { read, before: dueIn > 0 ? undefined : answer });
    }
  }

  /** No answer to what has been asked so far counts any more. Logs stay, since their pods may be gone. */
  renew(): void {
    // A copy, since a Map's loop meets a key again that is deleted and set anew.
    for (const [key, { read, before }] of [...this.asked]) {
      if (read.type === 'log') continue;
      const isUnderWay = this.journal.answers.get(key) === before;
      this.forget(key);
      if (!isUnderWay) continue;
      this.asked.set(key, { read, before: undefined });
      this.outdated.add(key);
    }
  }

  /** Drops the answers that were under way at `renew`. It comes before each judgement. */
  dropOutdated(): void {
    for (const key of this.outdated) if (this.journal.answers.has(key)) this.forget(key);
  }

  areAnswered(reads: readonly Read[]): boolean {
    return reads.every((read) => this.journal.answers.has(keyOfRead(read)));
  }

  private forget(key: string): void {
    this.asked.delete(key);
    this.outdated.delete(key);
    this.journal.answers.delete(key);
  }
}
