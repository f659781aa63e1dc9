/** The command's start and end reach the engine as answers of the source, so a recording holds them as it does any other. */

import type { Receipts } from '../../model/receipts.js';

export const STARTED = 'command started';
export const ENDED = 'command ended';
/** Pinned in a recording that holds a command. */
export const WRAPS_COMMAND = 'wraps a command';

export interface Exit {
  exitCode: number;
  /** Where it has left the kubeconfig pointing, if not at the server that is watched. */
  otherServer?: string;
  /** Absent in recordings that are older than receipts. */
  receipts?: Receipts;
}

/** Absent in a replay, which runs nothing. */
export interface Starter {
  /** Sends STARTED through the source. */
  announce(): void;
  /** Starts the command, and sends ENDED when it is over. */
  start(): void;
  /** What would have ended this process while the command ran. */
  readonly fault?: { error: unknown };
}
