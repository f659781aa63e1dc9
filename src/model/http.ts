import type { PathTest } from './jsonpath.js';

/** Requests to the application, and what is kept of their answers. */

/** What an answer has to be. */
export interface Wanted {
  /** Three characters each, where an x stands for any digit. */
  statuses: readonly string[];
  contains: readonly string[];
  paths: readonly PathTest[];
}

export interface ServiceTarget {
  service: string;
  /** The number or the name of one of the Service's. Unset, it is its first. */
  port?: string;
  /** With its query. */
  path: string;
}

export interface HttpRule<AnyTarget = ServiceTarget | UrlTarget> {
  /** Safe to show and to store, and different for lines that differ only in what it hides. */
  line: string;
  /** Never to be shown. Earlier releases stored answers under it. */
  written: string;
  /** What `line` hides, should an application repeat it. */
  secrets: readonly string[];
  target: AnyTarget;
  wanted: Wanted;
}

export interface UrlTarget {
  url: string;
}

export interface PodTarget {
  namespace: string;
  pod: string;
  uid: string;
  port: number;
  path: string;
  mayUseTls: boolean;
}

export type HttpRead = { type: 'http' } & HttpRule<UrlTarget | PodTarget>;

/**
 * `proxy`: the API server did not get through to the pod. `forbidden`: it would not try. `front`: a gateway before it
 * answered, or its own rate limit.
 */
export type HttpStage =
  'lookup' | 'connection' | 'certificate' | 'status' | 'content' | 'proxy' | 'forbidden' | 'front';

/** Recordings store these, so a field may be added but never changed. It holds no header. */
export interface HttpAnswer {
  /** Unset where the line holds. */
  failure?: { stage: HttpStage; why: string };
  status?: number;
  /** Its start, where the line does not hold. */
  body?: string;
  /** How many requests of this attempt had held before it. */
  heldBefore?: number;
  /** The names of the `http-headers` that could not be sent. */
  withheld?: string[];
}

/** A balancer may still mix old and new. */
export const TIMES_RUNNING = 3;
/** For one request, with its redirects and its body. */
export const REQUEST_LIMIT = 10_000;

export function isUrlRule(rule: HttpRule): rule is HttpRule<UrlTarget> {
  return 'url' in rule.target;
}

/** The account may not ask pods, so no waiting helps. */
export function isRefusal({ failure, status }: HttpAnswer): boolean {
  return failure?.stage === 'forbidden' || (failure?.stage === 'front' && status === 403);
}

export function wantsStatus({ statuses }: Wanted, status: number): boolean {
  return statuses.some((each) => new RegExp(`^${each.replaceAll('x', '.')}$`).test(String(status)));
}

export interface HttpHeaders {
  /** By their names in lower case. */
  values: Readonly<Record<string, string>>;
  /** What must not be shown, should an application repeat it. */
  secrets: readonly string[];
}
