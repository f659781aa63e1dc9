const LONGEST_POLLING = 60_000;

/**
 * Decides whether a feed is watched or polled. A proxy may break every watch for a while and let lists through. So
 * after a failed watch the feed is polled for a time that doubles, and then a watch is tried again.
 */
export class WatchPlan {
  private failed = 0;
  private refusals = 0;
  private hasTried = false;
  private pollsUntil = 0;

  get isPolling(): boolean {
    return performance.now() < this.pollsUntil;
  }

  /** A starting server may refuse a watch that it allowed before, so that counts only at the third time. */
  get isForbidden(): boolean {
    return this.refusals >= 3;
  }

  worked(): void {
    this.failed = this.refusals = 0;
    this.hasTried = true;
  }

  broke(): void {
    this.refusals = 0;
    this.hasTried = true;
    if (++this.failed > 1) this.poll();
  }

  refused(): void {
    this.refusals += this.hasTried ? 1 : 3;
    this.hasTried = true;
    this.failed++;
    this.poll();
  }

  private poll(): void {
    this.pollsUntil = performance.now() + Math.min(LONGEST_POLLING, 500 * 2 ** this.failed);
  }
}
