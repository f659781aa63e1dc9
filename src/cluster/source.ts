import type { Code } from '../model/codes.js';
import type { KubeObject } from '../model/objects.js';
import type { AnswerTo, Read } from '../model/reads.js';
import { type ApiType, keyOfFeed, type Need, type Resource } from '../model/resource.js';

/** One resource in one namespace, followed over time. */
export interface Feed {
  resource: Resource;
  /** Empty for a cluster-scoped resource. */
  namespace: string;
  need: Need;
}

export function keyOf({ resource, namespace }: Pick<Feed, 'resource' | 'namespace'>): string {
  return keyOfFeed(resource, namespace);
}

export function isNeeded({ need }: Feed): boolean {
  return need !== 'optional' && need !== 'late';
}

/** The ERROR to give if the run ends so, where the API is not at fault. */
export interface Blame {
  code: Code;
  message: string;
  nextStep: string;
}

/** What a feed showed. Recordings store these, so a type or a field may be added but never changed. */
export type Change = { feed: string } & FeedChange;

export type FeedChange =
  | { type: 'list'; objects: KubeObject[] }
  | { type: 'put' | 'delete'; object: KubeObject }
  /** Not to be trusted until the next list. Without a reason it is only being read again. */
  | { type: 'stale'; reason?: string; blame?: Blame; isThrottled?: boolean }
  | { type: 'unavailable'; why: 'forbidden' | 'unserved' | 'unrecorded'; reason: string }
  | { type: 'polling' }
  /** To `ask`. In place of a feed it has the read's key. */
  | { type: 'answer'; answer?: unknown }
  | ({ type: 'fatal' } & Blame);

export interface Target {
  context: string;
  server: string;
  /** For a run that names none. */
  namespaces: string[];
}

/** A live cluster or a recording. Times are milliseconds on `elapsed`, and nothing waits beyond its `until`. */
export interface Source {
  readonly target: Target;
  /** It shows one moment only, so there is nothing to wait for. */
  readonly isStill: boolean;
  hasEnded(): boolean;
  elapsed(): number;
  /** The API server's time. */
  now(): number;

  /** Adds to those that are followed already. */
  follow(feeds: readonly Feed[]): void;
  /** Waits for changes. */
  next(until: number): Promise<Change[]>;
  /** Goes from the quick first look to following everything. */
  widen(): Change[];
  /** Reads again the needed feeds that have been quiet, since a stalled watch is quiet too. Or, with `always`, all of them. */
  refresh(always?: boolean): Change[];
  /** Lists every feed again, those that were unavailable too, and forgets which types are served. */
  rediscover(): Change[];

  /** The type that kubectl would take a name for, if there is one. */
  resolve(typeName: string, until: number): Promise<ApiType | undefined>;
  /** Undefined where the read is not allowed or fails. */
  read<R extends Read>(read: R, until: number): Promise<AnswerTo<R> | undefined>;
  /** The same without waiting: the answer comes as a change. */
  ask(read: Read, until: number): void;
  /** A value of this run's that a recording has to keep. A replay gives the recorded one, if there is one. */
  pin<T>(key: string, make: () => T): T | undefined;
  close(): void;
}
