import { type Change, type Feed, keyOf, type Reread, type Target } from '../source.js';

/** A recording is a file of JSON Lines. A header comes first, and the entries follow in the order of time. */
export const FORMAT = 'kube-rollcall-recording';
/**
 * This is the newest version that can be read. A recording is marked 2 only if it has a command or a feed of all
 * namespaces, because releases that read version 1 would overlook both.
 */
export const FORMAT_VERSION = 2;

export interface Header {
  format: typeof FORMAT;
  version: number;
  target: Target;
}

export interface Entry {
  /** This is in milliseconds since the run began. */
  at: number;
  /** This is the API server's time at that moment. */
  now: number;
  /** These are the keys of the feeds that were followed. */
  feeds?: string[];
  changes?: Change[];
  /** Names the call that brought the changes, if it was not a plain wait. */
  call?: Reread;
  /** This is the key of a single read. `answer` is unset if the read failed. */
  read?: string;
  answer?: unknown;
  /** This is the key of a read that was started with `ask`. Its answers are among the changes. */
  asked?: string;
}

export function unrecorded(feed: Feed, where: 'file' | 'recording'): Change {
  return { feed: keyOf(feed), type: 'unavailable', why: 'unrecorded', reason: `it is not in the ${where}` };
}

export function keyOfType(typeName: string): string {
  return `type ${typeName}`;
}
