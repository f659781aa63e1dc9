import { clip, duration, messageOf } from '../text/words.js';

/** What GitHub asks for where a rate limit's answer names no time. */
const DEFAULT_PAUSE = 60_000;

export interface CallFailure {
  /** `unsure` is a call without a clear answer, which GitHub may still carry out. */
  type: 'refused' | 'rate-limited' | 'unsure';
  status?: number;
  message: string;
  /** How long GitHub wants no further call, in milliseconds. */
  pause: number;
}

interface Response {
  status: number;
  headers: Record<string, string | undefined>;
}

export function failureOf(error: unknown): CallFailure {
  const { response } = error as { response?: Response };
  const words = clip(messageOf(error), 300).replace(/\.$/, '');
  if (!response) return { type: 'unsure', message: words, pause: 0 };

  const { status, headers } = response;
  const retryAfter = retryAfterOf(response);
  const message = `${words} (HTTP ${status})`;
  if (status >= 500) return { type: 'unsure', status, message, pause: retryAfter ?? 0 };
  const isUsedUp = headers['x-ratelimit-remaining'] === '0';
  const isLimit = status === 429 || (status === 403 && (isUsedUp || retryAfter || /rate limit/i.test(words)));
  if (!isLimit) return { type: 'refused', status, message, pause: 0 };

  const reset = isUsedUp ? until(Number(headers['x-ratelimit-reset']) * 1000, response) : undefined;
  const pause = Math.max(retryAfter ?? 0, reset ?? 0) || DEFAULT_PAUSE;
  const limit = isUsedUp ? "GitHub's hourly rate limit for this token" : "GitHub's secondary rate limit";
  return {
    type: 'rate-limited',
    status,
    message: `${limit} was reached, and asks for a pause of ${duration(pause / 1000)} (HTTP ${status})`,
    pause,
  };
}

function retryAfterOf(response: Response): number | undefined {
  const text = response.headers['retry-after'] ?? '';
  return /^\d+$/.test(text) ? Math.max(1, Number(text)) * 1000 : until(Date.parse(text), response);
}

/** By GitHub's clock, since the runner's may be off. */
function until(time: number, { headers }: Response): number | undefined {
  return Number.isNaN(time) ? undefined : Math.max(1000, time - (Date.parse(headers.date ?? '') || Date.now()));
}
