/** Which failed requests are worth another try, and when. */

import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../model/errors.js';
import { messageOf } from '../../text/words.js';
import { type Client, HttpError } from './client.js';
import { MalformedReply } from './splitting.js';

const FIRST_BACKOFF = 100;
const LONGEST_BACKOFF = 5000;
const CERTIFICATE_FAULT = /CERT|UNABLE_TO_VERIFY|SELF_SIGNED|INVALID_CA|HOSTNAME_MISMATCH/;

export function statusOf(error: unknown): number | undefined {
  return error instanceof HttpError ? error.status : undefined;
}

export function describeFault(error: unknown): string {
  const { code } = error as NodeJS.ErrnoException;
  const message = messageOf(error)
    .replace(/^.*:error:\w+:SSL routines:\w*:([^:]+).*/s, '$1')
    .trim();
  return typeof code === 'string' && !(error instanceof RunError) && !message.includes(code)
    ? `${message} (${code})`.trim()
    : message;
}

/** A run of failures of one request. */
export class Failures {
  count = 0;
  private firstAt = 0;

  constructor(private readonly client: Client) {}

  /** Notes a failure, and throws where it shows a wrong set-up. Once a request has succeeded, the set-up is right. */
  add(error: unknown): void {
    if (!this.count++) this.firstAt = performance.now();
    if (error instanceof RunError && (error.code === 'cluster-unreachable' || !this.client.hasSucceeded)) throw error;
    const problem = this.client.hasSucceeded ? undefined : this.setUpError(error);
    if (problem) throw problem;
  }

  /** It doubles with each failure, so that a slow server gets its time in the end. */
  get patience(): number {
    return 10_000 * 2 ** Math.min(this.count, 3);
  }

  /** `wake` cuts the back-off short, but not a wait that the server asked for. */
  async backOff(error: unknown, closed: AbortSignal, wake = closed): Promise<void> {
    const asked = error instanceof HttpError ? Math.min(error.retryAfter, 3_600_000) : 0;
    if (asked) await pause(asked, closed);
    else
      await pause(Math.min(LONGEST_BACKOFF, FIRST_BACKOFF * 2 ** (this.count - 1)) * (0.5 + Math.random() / 2), wake);
  }

  private setUpError(error: unknown): RunError | undefined {
    const { address, hasAnswered } = this.client;
    const [status, fault, code] = [
      statusOf(error),
      describeFault(error),
      String((error as NodeJS.ErrnoException).code),
    ];
    const lasted = performance.now() - this.firstAt;
    if (/ALERT_.*(CERTIFICATE|UNKNOWN_CA)/.test(code) || (status === 401 && this.count > 2)) {
      return new RunError(
        'credentials-failed',
        `${address} refused the credentials: ${fault}. They may have expired, or belong to another cluster.`,
      );
    }
    if (CERTIFICATE_FAULT.test(code))
      return new RunError('certificate-untrusted', `The certificate of ${address} is not trusted: ${fault}.`);
    const isNoApi =
      error instanceof MalformedReply ||
      (status !== undefined && status < 500 && ![401, 403, 408, 410, 429].includes(status));
    if (isNoApi && lasted > 2000 && this.count > 4)
      return new RunError('cluster-unreachable', `${address} does not answer like a Kubernetes API: ${fault}.`);
    if (!hasAnswered && (code === 'ETIMEDOUT' || lasted > (code === 'ECONNRESET' ? 5000 : 2000))) {
      return new RunError('cluster-unreachable', `${address} cannot be reached: ${fault}.`);
    }
    return undefined;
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
  for (const failures = new Failures(client); ; ) {
    try {
      return await request(failures.patience);
    } catch (error) {
      if (signal.aborted || [400, 403, 404].includes(statusOf(error) ?? 0)) throw error;
      failures.add(error);
      if (failures.count >= tries) throw error;
      await failures.backOff(error, signal);
      if (signal.aborted) throw error;
    }
  }
}
