import { setTimeout as sleep } from 'node:timers/promises';
import { orElse } from './text/parse.js';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGQUIT'] as const;

/** Aborts on a signal to stop. A runner sends one after the other, and none may cut the report short. */
export function cancellation(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) process.on(name, () => controller.abort());
  // Node undoes what nohup has set, so a hangup is always ignored. Otherwise it would stop a deploy halfway.
  process.on('SIGHUP', () => {});
  return controller.signal;
}

/** A reader that has gone, as after `| head`, or a full disk, must change neither the run nor its exit code. */
export function ignoreOutputFaults(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
}

const GROUP_POLL_INTERVAL = 25;

/** Returns false if the process group is empty. */
export function signalGroup(group: number, name: NodeJS.Signals | 0): boolean {
  return orElse(false, () => process.kill(-group, name));
}

export async function untilEmpty(group: number, longest: number): Promise<void> {
  for (const limit = performance.now() + longest; performance.now() < limit && signalGroup(group, 0); )
    await sleep(GROUP_POLL_INTERVAL);
}
