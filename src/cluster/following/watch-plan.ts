const LONGEST_POLLING = 60_000;

/**
 * Whether a feed is watched or polled. Something in the way may break or refuse every watch while lists get through,
 * and may stop doing so. So it polls for a time that doubles, and then tries again.
 */
export class WatchPlan {
  private failed = 0;
  private refusals = 0;
  private hasTried = false;
  private pollsUntil = 0;

  get isPolling(): boolean {
    return performance.now() < this.pollsUntil;
  }

  /** False for the 403 or two of a starting server, where a watch had been allowed. */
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
