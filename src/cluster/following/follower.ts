import { once } from 'node:events';
import { RunError } from '../../model/errors.js';
import type { KubeObject } from '../../model/objects.js';
import type { Without } from '../../model/without.js';
import { unique } from '../../text/words.js';
import { type Client, pathOf } from '../http/client.js';
import { describeFault, Failures, pause, retrying, statusOf } from '../http/faults.js';
import { list, listQuickly, type Query, watch } from '../http/requests.js';
import { MAX_OBJECT_BYTES } from '../http/splitting.js';
import { type Change, type Feed, isNeeded, keyOf } from '../source.js';

/** A watch that outlives its time has stalled, so this is also how long a stall can go unnoticed. */
const WATCH_SECONDS = { needed: 20, optional: 120 };
const POLL_INTERVAL = { needed: 1000, optional: 5000 };
/** A feed that was heard from this recently is taken to be current. */
const RECENT = 1000;
/** Every built-in group is always served. */
const BUILT_IN_GROUPS = ['', 'apps', 'batch', 'policy'];

/** Keeps one feed current: list, then watch or poll. After any fault it says so, and lists again. */
export class Follower {
  private readonly tier: 'needed' | 'optional';
  private readonly failures: Failures;
  private readonly widened = new AbortController();
  private interruption = new AbortController();
  private isWide = false;
  private isStale = true;
  private isListing = false;
  private isOver = false;
  private hasListed = false;
  private isPartial = false;
  private heardAt = 0;
  private listedAt = 0;
  private brokenWatches = 0;
  /** Until then it polls. */
  private watchFrom = 0;

  constructor(
    readonly feed: Feed,
    private readonly client: Client,
    private readonly closed: AbortSignal,
    private readonly onChange: (change: Change) => void,
    /** The first list of its namespace's pods, for a quick first look. */
    private firstPods: Promise<KubeObject[]> | undefined,
  ) {
    this.tier = isNeeded(feed) ? 'needed' : 'optional';
    this.failures = new Failures(client);
    closed.addEventListener('abort', () => this.interruption.abort());
    void this.run().catch((error) => {
      const { code, message, nextStep } = RunError.from(error);
      this.end(
        isNeeded(feed)
          ? { type: 'fatal', code, message, nextStep }
          : { type: 'unavailable', why: 'forbidden', reason: message },
      );
    });
  }

  widen(): void {
    this.isWide = true;
    if (this.isPartial) this.relist();
    this.widened.abort();
  }

  /** With `always`, it lists again however recently it was heard from. */
  refresh(always = false): void {
    const isUnderWay = this.isStale && this.isListing && performance.now() - this.listedAt < 2 * RECENT;
    const isQuiet = !isUnderWay && (this.isStale || performance.now() - this.heardAt > RECENT);
    if (this.tier === 'needed' && (always || isQuiet)) this.relist();
  }

  private relist(): void {
    if (this.isOver) return;
    if (!this.isStale) this.emit({ type: 'stale' });
    this.failures.count = 0;
    this.interruption.abort();
  }

  private async run(): Promise<void> {
    if (this.feed.need === 'late') await this.untilWide(this.closed);
    while (!this.closed.aborted && !this.isOver) {
      this.interruption = new AbortController();
      const { signal } = this.interruption;
      try {
        const version = await this.list(signal);
        await this.untilWide(signal);
        if (signal.aborted) continue;
        if (performance.now() >= this.watchFrom) await this.watch(version, signal);
        // A list that takes long is asked for less often.
        else await pause(POLL_INTERVAL[this.tier] + 2 * (this.heardAt - this.listedAt), signal);
      } catch (error) {
        if (!signal.aborted) await this.recover(error, signal);
      }
    }
  }

  /** A run that passes at its first look never opens a watch. */
  private async untilWide(signal: AbortSignal): Promise<void> {
    if (!this.isWide) await once(this.widened.signal, 'abort', { signal }).catch(() => {});
  }

  private get query(): Query {
    const { resource, namespace } = this.feed;
    return { resource, namespace, fieldSelector: resource.fieldSelector };
  }

  private async list(signal: AbortSignal): Promise<string> {
    const {
      firstPods,
      feed: {
        resource: { podLabel },
      },
    } = this;
    const limits = { patience: this.failures.patience, signal, isFirstLook: !this.isWide && !this.listedAt };
    // The shortcut gets one try. Whatever went wrong with it, the plain list may still work.
    this.firstPods = undefined;
    const values = podLabel && firstPods?.then((pods) => unique(pods.flatMap((pod) => pod.labels?.[podLabel] ?? [])));
    const listing =
      podLabel && values
        ? listQuickly(this.client, this.query, podLabel, values, limits)
        : list(this.client, this.query, limits);
    this.listedAt = performance.now();
    this.isListing = true;
    const {
      objects,
      version,
      isPartial = false,
    } = await listing.finally(() => {
      this.isListing = false;
    });
    this.isPartial = isPartial;
    this.hasListed = true;
    this.failures.count = 0;
    this.heardAt = performance.now();
    this.emit({ type: 'list', objects });
    return version;
  }

  private async watch(from: string, signal: AbortSignal): Promise<void> {
    let version = from;
    try {
      for (;;) {
        const started = performance.now();
        for await (const { type, raw } of watch(this.client, this.query, version, WATCH_SECONDS[this.tier], signal)) {
          version = raw.metadata?.resourceVersion ?? version;
          if (type === 'bookmark') continue;
          this.heardAt = performance.now();
          this.emit({ type, object: this.feed.resource.trim(raw) });
        }
        if (performance.now() - started < RECENT) throw new Error('the watch ended at once');
        this.brokenWatches = 0;
      }
    } catch (error) {
      if (signal.aborted) return;
      if ([403, 405].includes(statusOf(error) ?? 0)) {
        this.watchFrom = Number.POSITIVE_INFINITY;
        return this.emit({ type: 'polling' });
      }
      // Something in the way may break every watch, and lists still get through.
      if (++this.brokenWatches > 1)
        this.watchFrom = performance.now() + Math.min(60_000, 500 * 2 ** this.brokenWatches);
      throw error;
    }
  }

  private async recover(error: unknown, wake: AbortSignal): Promise<void> {
    const status = statusOf(error);
    const isCustom = !BUILT_IN_GROUPS.includes(this.feed.resource.group);
    // An API server that is starting up refuses for a moment what it allowed before.
    const isRefused =
      (status === 403 || (status === 404 && (isCustom || this.client.hasSucceeded))) &&
      (!this.hasListed || this.failures.count > 4);
    if (isRefused) {
      const isUnserved = status === 404 || (isCustom && (await this.isUnserved()));
      return this.end({
        type: 'unavailable',
        why: isUnserved ? 'unserved' : 'forbidden',
        reason: describeFault(error),
      });
    }
    this.failures.add(error);
    this.emit({ type: 'stale', reason: describeFault(error) });
    await this.failures.backOff(error, this.closed, wake);
  }

  /** Authorization comes first, so a type that does not exist is forbidden too. Anyone may read discovery. */
  private async isUnserved(): Promise<boolean> {
    const { resource } = this.feed;
    try {
      const reply = await retrying(this.client, this.closed, (patience) =>
        this.client.bytes({ path: pathOf(resource), patience, signal: this.closed }, MAX_OBJECT_BYTES),
      );
      return !reply.includes(`"${resource.plural}"`);
    } catch (error) {
      return statusOf(error) === 404;
    }
  }

  private end(change: Without<Change, 'feed'>): void {
    this.isOver = true;
    this.emit(change);
  }

  private emit(change: Without<Change, 'feed'>): void {
    if (change.type === 'stale' || change.type === 'list') this.isStale = change.type === 'stale';
    if (!this.closed.aborted) this.onChange({ feed: keyOf(this.feed), ...change });
  }
}
