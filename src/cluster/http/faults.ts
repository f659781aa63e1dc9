/** Decides which failed requests are worth another try, and when. */

import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../model/errors.js';
import { PluginIsSlow } from '../credentials/exec-plugin.js';
import { credentialsProblem } from './blame.js';
import { type Client, Silence } from './client.js';
import { describeFault, HttpError, isCertificateFault } from './http-error.js';
import { MalformedReply } from './splitting.js';

const FIRST_BACKOFF = 100;
const LONGEST_BACKOFF = 5000;
/** A starting API server refuses requests that it will soon allow, so a refusal has to last this long to be believed. */
const STARTING = { neverWorked: 3000, hasWorked: 10_000 };
/** Credentials that worked, and have been refused or out of reach for this long, will not come back. */
const EXPIRED_FOR_GOOD = 60_000;

export function statusOf(error: unknown): number | undefined {
  return error instanceof HttpError ? error.status : undefined;
}

/** `away` is any fault that may end by itself, such as an outage. */
type FailureKind = 'away' | 'credentials' | 'forbidden' | 'not-found' | 'no-api';

/** Counts the failures of one request since it last worked. */
export class Failures {
  /** The back-off grows with this number. */
  count = 0;
  private hasWorked = false;
  private wasAway = false;
  /** Holds the latest failures in a row that are of one kind. A failure of another kind starts a new streak. */
  private streak: { kind: FailureKind; count: number; since: number } | undefined;

  constructor(private readonly client: Client) {}

  /** Notes a failure, and throws if it shows a wrong set-up. After any success, only expired credentials can throw. */
  add(error: unknown): void {
    if (error instanceof PluginIsSlow) return;
    const kind = this.kindOf(error);
    if (this.streak?.kind !== kind) this.streak = { kind, count: 0, since: performance.now() };
    this.streak.count++;
    this.count++;
    this.wasAway ||= kind === 'away';
    const { client } = this;
    if (error instanceof RunError && (error.code === 'cluster-unreachable' || !client.hasSucceeded)) throw error;
    const problem = client.hasSucceeded
      ? this.hasLasted(EXPIRED_FOR_GOOD, 3) && credentialsProblem(error, client)
      : this.setUpError(error);
    if (problem) throw problem;
  }

  clear(): void {
    this.count = 0;
    this.streak = undefined;
    this.hasWorked = true;
  }

  /** Whether the last failure is a 403 or 404 that can be believed. If it `isUnlikely`, it must have lasted a while. */
  isRefused(isUnlikely = false): boolean {
    if (this.streak?.kind !== 'forbidden' && this.streak?.kind !== 'not-found') return false;
    if (this.hasWorked) return this.hasLasted(STARTING.hasWorked, 3);
    return !(this.wasAway || isUnlikely) || this.hasLasted(STARTING.neverWorked, 3);
  }

  /** The next try may wait this long for an answer. It doubles with each failure, so that a slow server can finish. */
  get patience(): number {
    return 10_000 * 2 ** Math.min(this.count, 3);
  }

  /** `wake` cuts the back-off short, but not a wait that the server asked for. */
  async backOff(error: unknown, closed: AbortSignal, wake = closed): Promise<void> {
    if (error instanceof PluginIsSlow) return;
    const asked = error instanceof HttpError ? Math.min(error.retryAfter, 3_600_000) : 0;
    if (asked) await pause(asked, closed);
    else
      await pause(Math.min(LONGEST_BACKOFF, FIRST_BACKOFF * 2 ** (this.count - 1)) * (0.5 + Math.random() / 2), wake);
  }

  private hasLasted(milliseconds: number, times = 1): boolean {
    const { streak } = this;
    return streak !== undefined && streak.count >= times && performance.now() - streak.since >= milliseconds;
  }

  private kindOf(error: unknown): FailureKind {
    const status = statusOf(error) ?? 500;
    if (credentialsProblem(error, this.client)) return 'credentials';
    if (status === 403) return 'forbidden';
    if (status === 404) return 'not-found';
    return error instanceof MalformedReply || (status < 500 && ![408, 410, 429].includes(status)) ? 'no-api' : 'away';
  }

  private setUpError(error: unknown): RunError | undefined {
    const { address, hasAnswered } = this.client;
    const [fault, code, kind] = [
      describeFault(error),
      String((error as NodeJS.ErrnoException).code),
      this.streak?.kind,
    ];
    if (kind === 'credentials')
      return error instanceof HttpError &&
        error.refusesCredentials &&
        !this.hasLasted(this.wasAway ? STARTING.neverWorked : 0, 3)
        ? undefined
        : credentialsProblem(error, this.client);
    if (isCertificateFault(error))
      return new RunError('certificate-untrusted', `The certificate of ${address} is not trusted: ${fault}.`);
    if ((kind === 'no-api' || kind === 'not-found') && this.hasLasted(this.wasAway ? STARTING.neverWorked : 2000, 5))
      return new RunError('cluster-unreachable', `${address} does not answer like a Kubernetes API: ${fault}.`);
    // A server that accepts the connection is reachable, however slow it is.
    if (hasAnswered || error instanceof Silence) return undefined;
    return code === 'ETIMEDOUT' || this.hasLasted(code === 'ECONNRESET' ? 5000 : 2000)
      ? new RunError('cluster-unreachable', `${address} cannot be reached: ${fault}.`)
      : undefined;
  }
}

export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  await sleep(milliseconds, undefined, { signal }).catch(() => {});
}

export async function retrying<T>(
  client: Client,
  signal: AbortSignal,
  request: (patience: number) => Promise<T>,
  tries = Number.POSITIVE_INFINITY,
): Promise<T> {
  const failures = new Failures(client);
  for (let last: unknown; ; ) {
    try {
      return await request(failures.patience);
    } catch (error) {
      // The previous fault explains more than the timeout does.
      if (signal.aborted) throw last ?? error;
      if ([400, 406].includes(statusOf(error) ?? 0)) throw error;
      failures.add(error);
      if (failures.isRefused() || failures.count >= tries) throw error;
      last = credentialsProblem(error, client) ?? error;
      await failures.backOff(error, signal);
      if (signal.aborted) throw last;
    }
  }
}
