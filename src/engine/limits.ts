import type { Journal } from '../judge/journal.js';
/** How long the run waits. No limit applies while a deploy command runs: both count from its end. */
export class Limits {
  constructor(
    private readonly journal: Pick<Journal, 'command'>,
    private readonly timeout: number,
    /** Undefined without fail-fast. */
    private readonly failFastGrace: number | undefined,
  ) {}

  /** In milliseconds since the run began. */
  get deadline(): number {
    const { command } = this.journal;
    return (command ? (command.end?.elapsed ?? Number.POSITIVE_INFINITY) : 0) + this.timeout;
  }

  /** How long trouble that waiting cannot help has to last before it ends the run. Undefined where it never does. */
  get grace(): number | undefined {
    return Number.isFinite(this.deadline) ? this.failFastGrace : undefined;
  }
}
