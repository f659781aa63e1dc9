import type { KubeObject } from '../model/objects.js';
import { type AnswerTo, keyOfRead, type ListRead, type Read } from '../model/reads.js';
import { ALL_NAMESPACES, keyOfFeed, type Resource } from '../model/resource.js';
import type { Answer, FeedState, IgnoredCrashes, Journal } from './journal.js';

/** How a rule gets a single read: it is given the journal's answer, and the engine learns that the read is wanted. */
export class Lookups {
  readonly wanted = new Map<string, { read: Read; answer: Answer | undefined }>();
  private readonly feeds = new Map<string, FeedState | undefined>();
  private readonly ignoredCrashes = new Map<string, IgnoredCrashes | undefined>();

  constructor(private readonly journal: Journal) {}

  /** Undefined until the first answer has come. No verdict is given before then. */
  answerTo<R extends Read>(read: R): Answer<AnswerTo<R>> | undefined {
    const key = keyOfRead(read);
    const answer = this.journal.answers.get(key);
    this.wanted.set(key, { read, answer });
    return answer as Answer<AnswerTo<R>> | undefined;
  }

  /** Undefined until they have come, and where they cannot be read. */
  list<T extends KubeObject>(
    resource: Resource<T>,
    which: Omit<ListRead, 'type' | 'resource'> & Pick<Read, 'every'> = {},
  ): T[] | undefined {
    return this.answerTo({ type: 'list', resource, ...which })?.value as T[] | undefined;
  }

  /** Tells "there are none" from "they could not be read". */
  stateOf(resource: Resource, namespace: string): FeedState {
    const ofAll = keyOfFeed(resource, ALL_NAMESPACES);
    const own = keyOfFeed(resource, namespace);
    const key = this.journal.feeds.has(own) ? own : ofAll;
    if (key !== own) this.feeds.set(own, undefined);
    const state = this.journal.feeds.get(key);
    this.feeds.set(key, state);
    return state ?? 'pending';
  }

  ignoredCrashesOf(key: string): IgnoredCrashes | undefined {
    const ignored = this.journal.ignoredCrashes.get(key);
    this.ignoredCrashes.set(key, ignored);
    return ignored;
  }

  /** Whether every answer that was given is still the latest. */
  get isCurrent(): boolean {
    for (const [key, { answer }] of this.wanted) if (this.journal.answers.get(key) !== answer) return false;
    for (const [key, state] of this.feeds) if (this.journal.feeds.get(key) !== state) return false;
    for (const [key, ignored] of this.ignoredCrashes)
      if (this.journal.ignoredCrashes.get(key) !== ignored) return false;
    return true;
  }

  get reads(): Read[] {
    return [...this.wanted.values()].map((each) => each.read);
  }
}
