const LINES_A_SECOND = 3;
/** A quiet spell saves up this many. */
const BURST = 6;

/** Holds lines back to a few a second. Of those that wait under one topic, only the latest is kept. */
export class Throttle<T> {
  private readonly waiting = new Map<string, { item: T; isUrgent: boolean }>();
  /** When the lines given so far will have been paid for. */
  private paidAt = 0;

  add(topic: string, item: T, isUrgent: boolean): void {
    this.waiting.set(topic, { item, isUrgent });
  }

  /** Those that may go now, the urgent ones first. */
  take(now: number): T[] {
    const saved = Math.floor(BURST - ((this.paidAt - now) * LINES_A_SECOND) / 1000);
    const room = Math.max(0, Math.min(BURST, saved));
    const all = [...this.waiting];
    const taken = (all.length > room ? all.sort(([, a], [, b]) => Number(b.isUrgent) - Number(a.isUrgent)) : all).slice(
      0,
      room,
    );
    for (const [topic] of taken) this.waiting.delete(topic);
    this.paidAt = Math.max(this.paidAt, now) + (taken.length * 1000) / LINES_A_SECOND;
    return taken.map(([, { item }]) => item);
  }

  takeAll(): T[] {
    const items = [...this.waiting.values()].map(({ item }) => item);
    this.waiting.clear();
    return items;
  }

  /** When `take` next has something. */
  get dueAt(): number {
    return this.waiting.size
      ? Math.ceil(this.paidAt - ((BURST - 1) * 1000) / LINES_A_SECOND) + 1
      : Number.POSITIVE_INFINITY;
  }
}
