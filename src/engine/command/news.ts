/** The command's start and end reach the engine as answers from the source, so a recording holds them too. */

import type { Receipts } from '../../model/receipts.js';

export const STARTED = 'command started';
export const ENDED = 'command ended';
/** A recording that holds a command has a value under this key. */
export const WRAPS_COMMAND = 'wraps a command';

export interface Exit {
  exitCode: number;
  /** This is set if the command left the kubeconfig pointing at another server than the watched one. */
  otherServer?: string;
  /** Recordings that are older than receipts lack this. */
  receipts?: Receipts;
}

/** Starts the deploy command. A replay runs nothing, so it has no starter. */
export interface Starter {
  /** Sends STARTED through the source. */
  announce(): void;
  /** Starts the command, and sends ENDED when it is over. */
  start(): void;
  /** Holds an uncaught error that would have ended this process while the command ran. */
  readonly fault?: { error: unknown };
}
