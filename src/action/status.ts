import * as core from '@actions/core';
import { oneLine } from '../report/sentences.js';
import type { Report } from '../types.js';
import { post, type Update, updateFor } from './github.js';
import type { ActionValues } from './inputs.js';

/** What the post step still owes GitHub, as JSON. Empty once it is settled. */
const OWED = 'owed-status';
/** A cancelled step has a few seconds before it is killed, and the post step can try again. */
const AFTER_CANCEL = 1200;

/** Pending, then the verdict. A status is never left pending. */
export class StatusReporter {
  private readonly isWanted: boolean;
  private readonly impatience = new AbortController();
  private pending: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly values: ActionValues,
    cancelled?: AbortSignal,
  ) {
    this.isWanted = Boolean(values['commit-status'] || values['deployment-id']);
    cancelled?.addEventListener('abort', () => setTimeout(() => this.impatience.abort(), AFTER_CANCEL).unref());
  }

  /** Does not hold the wait up. */
  begin(): void {
    if (!this.isWanted) return;
    core.saveState(OWED, updateFor('ERROR', 'ERROR: The run ended before a verdict.'));
    this.pending = post(
      this.values,
      { state: 'pending', description: 'Waiting for the rollout.' },
      this.impatience.signal,
    );
  }

  async settle(report: Report): Promise<void> {
    if (!this.isWanted) return;
    const update = updateFor(report.status, oneLine(report));
    core.saveState(OWED, update);
    // Otherwise a late "pending" could overwrite the verdict.
    await this.pending;
    if (await post(this.values, update, this.impatience.signal)) core.saveState(OWED, '');
  }

  /** For the post step. */
  async settleWhatIsOwed(): Promise<void> {
    const owed = core.getState(OWED);
    if (owed && this.isWanted) await post(this.values, JSON.parse(owed) as Update, this.impatience.signal);
  }
}
