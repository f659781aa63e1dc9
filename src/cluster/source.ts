import type { Code } from '../model/codes.js';
import type { KubeObject } from '../model/objects.js';
import type { AnswerTo, Read } from '../model/reads.js';
import { type ApiType, keyOfFeed, type Need, type Resource } from '../model/resource.js';

/** A feed is one resource in one namespace, followed over time. */
export interface Feed {
  resource: Resource;
  /** This is empty for a cluster-scoped resource. */
  namespace: string;
  need: Need;
}

export function keyOf({ resource, namespace }: Pick<Feed, 'resource' | 'namespace'>): string {
  return keyOfFeed(resource, namespace);
}

export function isNeeded({ need }: Feed): boolean {
  return need !== 'optional' && need !== 'late';
}

/** This is the ERROR to report if the fault lasts, when the cause is not the API server itself. */
export interface Blame {
  code: Code;
  message: string;
  nextStep: string;
}

/** A change is what a feed showed. Recordings store these, so a type or a field may be added but never changed. */
export type Change = { feed: string } & FeedChange;

export type FeedChange =
  | { type: 'list'; objects: KubeObject[] }
  | { type: 'put' | 'delete'; object: KubeObject }
  /** The feed cannot be trusted until its next list. If there is no reason, it is only being read again. */
  | { type: 'stale'; reason?: string; blame?: Blame; isThrottled?: boolean }
  | { type: 'unavailable'; why: 'forbidden' | 'unserved' | 'unrecorded'; reason: string }
  | { type: 'polling' }
  /** This answers an `ask`. Its `feed` is the key of the read. */
  | { type: 'answer'; answer?: unknown }
  | ({ type: 'fatal' } & Blame);

export interface Target {
  context: string;
  server: string;
  /** A run that names no namespace uses these. */
  namespaces: string[];
}

/**
 * `widen` ends the quick first look, and starts to list and watch every feed in full. `refresh` lists the needed feeds
 * again if they were quiet, as a stalled watch is, or with `always` in any case. `rediscover` lists every feed again,
 * the unavailable ones too, and forgets which types are served. Recordings store these names.
 */
export type Reread = 'widen' | 'refresh' | 'rediscover';

/** A source is a live cluster or a recording. Each `until` is a deadline in milliseconds on the `elapsed` clock. */
export interface Source {
  readonly target: Target;
  /** It shows one moment only, so there is nothing to wait for. */
  readonly isStill: boolean;
  hasEnded(): boolean;
  elapsed(): number;
  /** Returns the API server's time. */
  now(): number;

  /** Starts to follow these feeds, in addition to those that are followed already. */
  follow(feeds: readonly Feed[]): void;
  /** Waits for changes. */
  next(until: number): Promise<Change[]>;
  reread(how: Reread, always?: boolean): Change[];

  /** Returns the type that kubectl would take the name for, if there is one. */
  resolve(typeName: string, until: number): Promise<ApiType | undefined>;
  /** Resolves to undefined if the read is not allowed or fails. */
  read<R extends Read>(read: R, until: number): Promise<AnswerTo<R> | undefined>;
  /** Starts a read without waiting for it. The answer comes as a change. */
  ask(read: Read, until: number): void;
  /** Makes a value that a recording has to keep. A replay returns the recorded value, if there is one. */
  pin<T>(key: string, make: () => T): T | undefined;
  close(): void;
}
