import { type Change, type Feed, keyOf, type Target } from '../source.js';

/** A recording is JSON Lines: a header, then entries in the order of time. */
export const FORMAT = 'kube-rollcall-recording';
/**
 * The newest that can be read. A recording gets the oldest version whose readers judge it rightly: those of 1 know of no
 * command and no feed of all namespaces, and would pass over both.
 */
export const FORMAT_VERSION = 2;

export interface Header {
  format: typeof FORMAT;
  version: number;
  target: Target;
}

export interface Entry {
  /** Milliseconds since the run began. */
  at: number;
  /** The API server's time at that moment. */
  now: number;
  /** The keys of the feeds that were followed. */
  feeds?: string[];
  changes?: Change[];
  /** The call that brought the changes, if it was not a plain wait. */
  call?: 'widen' | 'refresh' | 'rediscover';
  /** A single read, and its answer unless it failed. */
  read?: string;
  answer?: unknown;
  /** The key of a read that was asked for. Its answers are among the changes. */
  asked?: string;
}

export function unrecorded(feed: Feed, where: 'file' | 'recording'): Change {
  return { feed: keyOf(feed), type: 'unavailable', why: 'unrecorded', reason: `it is not in the ${where}` };
}

export function keyOfType(typeName: string): string {
  return `type ${typeName}`;
}
