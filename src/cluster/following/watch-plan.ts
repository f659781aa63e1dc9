/** Whether a feed is watched or polled. Something in the way may break every watch, while lists still get through. */
export class WatchPlan {
  private broken = 0;
  private pollsUntil = 0;

  get isPolling(): boolean {
    return performance.now() < this.pollsUntil;
  }

  worked(): void {
    this.broken = 0;
  }

  broke(): void {
    if (++this.broken > 1) this.pollsUntil = performance.now() + Math.min(60_000, 500 * 2 ** this.broken);
  }

  refused(): void {
    this.pollsUntil = Number.POSITIVE_INFINITY;
  }
}
