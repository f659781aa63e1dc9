import { once } from 'node:events';
import { RunError } from '../../model/errors.js';
import type { KubeObject } from '../../model/objects.js';
import type { ApiType } from '../../model/resource.js';
import { unique } from '../../text/words.js';
import { accessProblem, credentialsProblem } from '../http/blame.js';
import { type Client, pathOf } from '../http/client.js';
import { Failures, pause, retrying, statusOf } from '../http/faults.js';
import { describeFault } from '../http/http-error.js';
import { type Listing, list, listQuickly, type Query, watch } from '../http/requests.js';
import { MAX_OBJECT_BYTES } from '../http/splitting.js';
import { type Change, type Feed, type FeedChange, isNeeded, keyOf, type Reread } from '../source.js';
import { WatchPlan } from './watch-plan.js';

/** A watch that outlives its time has stalled, so this is also how long a stall can go unnoticed. */
const WATCH_SECONDS = { needed: 20, late: 120 };
/** A feed that only gives hints is not watched. It is listed now and then, and again before a verdict. */
const POLL_INTERVAL = { needed: 1000, late: 5000, hint: 30_000 };
/** A feed that was heard from this recently is taken to be current. */
const RECENT = 1000;
/** Every built-in group is always served. */
const BUILT_IN_GROUPS = ['', 'apps', 'batch', 'policy'];

/** This is the first list of a namespace's pods. The first look reads only the owners of these pods. */
type FirstPods = Promise<KubeObject[]> | undefined;

/** All followers of a run share these. */
export interface Link {
  client: Client;
  closed: AbortSignal;
  onChange(change: Change): void;
  firstPods(namespace: string): FirstPods;
  /** Resolves when a watch may be opened. That is at once, unless the deploy command is about to start. */
  untilWatchMayOpen(): Promise<void>;
}

export type Following = Pick<Follower, 'reread'>;

type FollowerState =
  /** Nothing has been asked yet. */
  | { name: 'unread' }
  /** The feed cannot be trusted until this list has arrived. */
  | { name: 'listing'; since: number }
  /** A watch or a poll keeps the feed `current`. A `partial` list is good only for the first look. */
  | { name: 'current' | 'partial'; heardAt: number }
  /** A fault occurred or a new list was asked for, and that list has not started yet. */
  | { name: 'stale' }
  | { name: 'ended' };

/** Keeps one feed current by listing it, and then watching or polling. After a fault it lists again. */
export class Follower {
  private readonly tier: 'needed' | 'late' | 'hint';
  private failures: Failures;
  private readonly plan = new WatchPlan();
  private readonly widened = new AbortController();
  private state: FollowerState = { name: 'unread' };
  /** Ends the present round of listing and watching, so that the next one starts. */
  private round = new AbortController();

  constructor(
    readonly feed: Feed,
    private readonly link: Link,
  ) {
    this.tier = isNeeded(feed) ? 'needed' : feed.need === 'late' ? 'late' : 'hint';
    this.failures = new Failures(link.client);
    link.closed.addEventListener('abort', () => this.round.abort());
    this.start(feed.resource.podLabel ? link.firstPods(feed.namespace) : undefined);
  }

  reread(how: Reread, always = false): void {
    this[how](always);
  }

  /** Lists the feed again, even if the server has said that it does not serve the type. */
  private rediscover(): void {
    if (this.state.name === 'ended') {
      this.failures = new Failures(this.link.client);
      this.enter({ name: 'stale' }, { type: 'stale' });
      this.start(undefined);
    } else if (this.state.name !== 'unread') this.relist();
  }

  private widen(): void {
    if (this.state.name === 'partial') this.relist();
    this.widened.abort();
  }

  /** With `always`, a needed feed lists again however recently it was heard from. */
  private refresh(always: boolean): void {
    if (this.tier !== 'late' && (this.isQuiet || (always && this.tier === 'needed'))) this.relist();
  }

  private get isQuiet(): boolean {
    const { state } = this;
    if (state.name === 'listing') return performance.now() - state.since >= 2 * RECENT;
    return !('heardAt' in state) || performance.now() - state.heardAt > RECENT;
  }

  private get isWide(): boolean {
    return this.widened.signal.aborted;
  }

  private relist(): void {
    if (this.state.name === 'ended') return;
    if ('heardAt' in this.state) this.enter({ name: 'stale' }, { type: 'stale' });
    this.failures.count = 0;
    this.round.abort();
  }

  private start(firstPods: FirstPods): void {
    this.run(firstPods).catch((error) => {
      const problem = RunError.from(error);
      this.end(
        isNeeded(this.feed)
          ? { type: 'fatal', ...plain(problem) }
          : { type: 'unavailable', why: 'forbidden', reason: problem.message },
      );
    });
  }

  private async run(firstPods: FirstPods): Promise<void> {
    if (this.feed.need === 'late') await this.untilWide(this.link.closed);
    while (!this.link.closed.aborted && this.state.name !== 'ended') {
      this.round = new AbortController();
      const { signal } = this.round;
      try {
        const started = performance.now();
        const version = await this.list(firstPods, signal);
        const took = performance.now() - started;
        await this.untilWide(signal);
        if (signal.aborted) continue;
        if (this.state.name === 'partial') {
          this.relist();
          continue;
        }
        // A list that takes long is asked for less often.
        if (this.tier === 'hint' || this.plan.isPolling || this.feed.resource.isMetadataOnly)
          await pause(POLL_INTERVAL[this.tier] + 2 * took, signal);
        else await this.watch(version, WATCH_SECONDS[this.tier], signal);
      } catch (error) {
        if (!signal.aborted) await this.recover(error, signal);
      }
    }
  }

  /** A run that passes at its first look never opens a watch. */
  private async untilWide(signal: AbortSignal): Promise<void> {
    if (!this.isWide) await once(this.widened.signal, 'abort', { signal }).catch(() => {});
  }

  private async list(firstPods: FirstPods, signal: AbortSignal): Promise<string> {
    const isFirstTry = this.state.name === 'unread';
    // A poll leaves the view as good as it was.
    if (this.state.name !== 'current') this.state = { name: 'listing', since: performance.now() };
    const { objects, version, isPartial } = await this.read(isFirstTry, firstPods, signal);
    // Whoever asked for a new list meanwhile must not be given this one.
    signal.throwIfAborted();
    this.failures.clear();
    this.enter({ name: isPartial ? 'partial' : 'current', heardAt: performance.now() }, { type: 'list', objects });
    return version;
  }

  /** The quick, partial list is tried only once. If that fails, the plain list may still work. */
  private read(isFirstTry: boolean, firstPods: FirstPods, signal: AbortSignal): Promise<Listing> {
    const { podLabel } = this.feed.resource;
    const limits = { patience: this.failures.patience, signal, canWait: this.tier === 'hint' };
    if (!isFirstTry || !podLabel || !firstPods) return list(this.link.client, queryOf(this.feed), limits);
    const values = firstPods.then((pods) => unique(pods.flatMap((pod) => pod.labels?.[podLabel] ?? [])));
    // Once the first look is over the whole list is needed, so reading a part first would be wasted.
    const noLonger = this.untilWide(signal).then(() => undefined);
    return listQuickly(this.link.client, queryOf(this.feed), podLabel, Promise.race([values, noLonger]), limits);
  }

  private async watch(from: string, seconds: number, signal: AbortSignal): Promise<void> {
    await this.link.untilWatchMayOpen();
    let version = from;
    try {
      for (;;) {
        const started = performance.now();
        for await (const { type, raw } of watch(this.link.client, queryOf(this.feed), version, seconds, signal)) {
          version = raw.metadata?.resourceVersion ?? version;
          if (type === 'bookmark') continue;
          if (this.state.name === 'current') this.state.heardAt = performance.now();
          this.emit({ type, object: this.feed.resource.trim(raw) });
        }
        if (performance.now() - started < RECENT) throw new Error('the watch ended at once');
        this.plan.worked();
      }
    } catch (error) {
      if (signal.aborted) return;
      if ([403, 405].includes(statusOf(error) ?? 0)) {
        this.plan.refused();
        if (this.plan.isForbidden) this.emit({ type: 'polling' });
        return;
      }
      this.plan.broke();
      throw error;
    }
  }

  private async recover(error: unknown, wake: AbortSignal): Promise<void> {
    const { resource } = this.feed;
    const isNotFound = statusOf(error) === 404;
    const reason = describeFault(error).replace(/\.$/, '');
    if (statusOf(error) === 406 && resource.isMetadataOnly)
      return this.end({ type: 'unavailable', why: 'forbidden', reason });
    this.failures.add(error);
    // A 404 for a built-in type would leave a kind out of the verdict, so it has to last to be believed. If no request
    // has worked yet, it means a wrong address.
    const isUnlikely = isNotFound && !isCustom(resource);
    if (
      this.failures.isRefused(isUnlikely && this.tier === 'needed') &&
      (!isUnlikely || this.link.client.hasSucceeded)
    ) {
      const isUnserved = isNotFound || (isCustom(resource) && (await this.isUnserved()));
      // Whoever asked for a new list meanwhile must not be given this answer.
      if (wake.aborted) return;
      const problem = !isUnserved && this.isIndispensable && accessProblem(error, this.link.client);
      if (problem) throw problem;
      return this.end({ type: 'unavailable', why: isUnserved ? 'unserved' : 'forbidden', reason });
    }
    const blamed = credentialsProblem(error, this.link.client) ?? accessProblem(error, this.link.client);
    const isThrottled = statusOf(error) === 429 || undefined;
    this.enter({ name: 'stale' }, { type: 'stale', reason, isThrottled, ...(blamed && { blame: plain(blamed) }) });
    await this.failures.backOff(error, this.link.closed, wake);
  }

  private get isIndispensable(): boolean {
    return this.feed.need === 'required' || this.feed.need === 'if-served';
  }

  /** The server checks rights first, so a type that does not exist gets a 403 too. Discovery tells them apart. */
  private async isUnserved(): Promise<boolean> {
    const { resource } = this.feed;
    const { client, closed } = this.link;
    return retrying(client, closed, (patience) =>
      client.bytes({ path: pathOf(resource), patience, signal: closed }, MAX_OBJECT_BYTES),
    ).then(
      (reply) => !reply.includes(`"${resource.plural}"`),
      (error) => statusOf(error) === 404,
    );
  }

  private end(change: FeedChange): void {
    this.enter({ name: 'ended' }, change);
  }

  private enter(state: FollowerState, change: FeedChange): void {
    this.state = state;
    this.emit(change);
  }

  private emit(change: FeedChange): void {
    if (!this.link.closed.aborted) this.link.onChange({ feed: keyOf(this.feed), ...change });
  }
}

export function queryOf({ resource, namespace }: Feed): Query {
  return { resource, namespace, fieldSelector: resource.fieldSelector };
}

export function isCustom({ group }: ApiType): boolean {
  return !BUILT_IN_GROUPS.includes(group);
}

/** Turns an error into data that a recording can hold. */
function plain({ code, message, nextStep }: RunError) {
  return { code, message, nextStep };
}
