import { setMaxListeners } from 'node:events';

/** Runs `work` with a signal that aborts after a time, or when `outer` does. */
export async function withTimeLimit<T>(
  milliseconds: number,
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const limit = new AbortController();
  setMaxListeners(0, limit.signal);
  const stop = () => limit.abort();
  const timer = setTimeout(stop, Math.max(0, milliseconds));
  outer.addEventListener('abort', stop);
  if (outer.aborted) stop();
  try {
    return await work(limit.signal);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener('abort', stop);
  }
}
