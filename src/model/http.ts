import type { PathTest } from './jsonpath.js';

/** These types describe requests to the application, and what is kept of their answers. */

/** An answer has to pass these tests. */
export interface Wanted {
  /** Each has three characters, and an x stands for any digit. */
  statuses: readonly string[];
  contains: readonly string[];
  paths: readonly PathTest[];
}

export interface ServiceTarget {
  service: string;
  /** This is the number or the name of a port of the Service. If it is unset, the first port is used. */
  port?: string;
  /** The path includes the query. */
  path: string;
}

export interface HttpRule<AnyTarget = ServiceTarget | UrlTarget> {
  /** This is safe to show and to store. Lines that differ only in a hidden secret get a number. */
  line: string;
  /** This is the line with its secrets, so it is never shown. Earlier releases stored answers under it. */
  written: string;
  /** These are the values that `line` hides. They are also hidden in the application's answers. */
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
 * Says where a request failed. At `proxy` the API server could not reach the pod, and at `forbidden` it refused to try.
 * At `front` a gateway or the API server's rate limit answered in the pod's place.
 */
export type HttpStage =
  'lookup' | 'connection' | 'certificate' | 'status' | 'content' | 'proxy' | 'forbidden' | 'front';

/** Recordings store these, so a field may be added but never changed. It holds no header. */
export interface HttpAnswer {
  /** This is unset if the answer passed every test. */
  failure?: { stage: HttpStage; why: string };
  status?: number;
  /** The start of the body is kept only after a failure. */
  body?: string;
  /** This many requests of the same attempt had passed before this one failed. */
  heldBefore?: number;
  /** These are the names of the `http-headers` that could not be sent. */
  withheld?: string[];
}

/** A URL has to pass this many times in a row, because a load balancer may still mix old and new pods. */
export const TIMES_RUNNING = 3;
/** One request may take this long, with its redirects and its body. */
export const REQUEST_LIMIT = 10_000;

export function isUrlRule(rule: HttpRule): rule is HttpRule<UrlTarget> {
  return 'url' in rule.target;
}

/** Whether the account may not ask pods, in which case waiting cannot help. */
export function isRefusal({ failure, status }: HttpAnswer): boolean {
  return failure?.stage === 'forbidden' || (failure?.stage === 'front' && status === 403);
}

export function wantsStatus({ statuses }: Wanted, status: number): boolean {
  return statuses.some((each) => new RegExp(`^${each.replaceAll('x', '.')}$`).test(String(status)));
}

export interface HttpHeaders {
  /** The keys are the headers' names in lower case. */
  values: Readonly<Record<string, string>>;
  /** These values are hidden if an application repeats them. */
  secrets: readonly string[];
}
