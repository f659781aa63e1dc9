import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** Starts a program, and follows its memory and processor time through /proc. */
export function measured([program, ...args], stdio = 'ignore') {
  const child = spawn(program, args, { stdio, timeout: 1_200_000, killSignal: 'SIGKILL' });
  const read = (file) => readFileSync(`/proc/${child.pid}/${file}`, 'utf8');
  const mebibytes = (field) => Number(new RegExp(`${field}:\\s+(\\d+)`).exec(read('status'))?.[1] ?? 0) / 1024;
  let peak = 0;
  const sampling = setInterval(() => {
    peak = Math.max(peak, mebibytes('VmHWM'));
  }, 5);
  const ended = once(child, 'exit').then(([code]) => {
    clearInterval(sampling);
    return { code, peak, at: performance.now() };
  });
  // utime and stime, in hundredths of a second.
  const cpuSeconds = () =>
    read('stat')
      .split(' ')
      .slice(13, 15)
      .reduce((sum, ticks) => sum + ticks / 100, 0);
  const connections = () =>
    readdirSync(`/proc/${child.pid}/fd`).filter((fd) =>
      readlinkSync(`/proc/${child.pid}/fd/${fd}`).startsWith('socket:'),
    ).length;
  return { child, ended, cpuSeconds, connections, resident: () => mebibytes('VmRSS') };
}
