import { execFileSync, spawn } from 'node:child_process';
import { closeSync, constants as fileConstants, mkdtempSync, openSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { orElse } from '../../text/parse.js';

interface Pipe {
  reader: Socket;
  /** The child writes to this file descriptor. */
  writer: number;
  /** This file descriptor is for the shell that reads on if this process dies. */
  spareReader: number;
}

/**
 * Node gives a child sockets, on which `tee /dev/stderr` and `> /dev/stdout` fail. This makes real pipes, as a workflow
 * step has. It returns undefined if none can be made, as on Windows or a full disk.
 */
export function realPipes(count: number): Pipe[] | undefined {
  if (process.platform === 'win32') return undefined;
  try {
    const folder = mkdtempSync(join(tmpdir(), 'kube-rollcall-'));
    try {
      const paths = Array.from({ length: count }, (_, index) => join(folder, String(index)));
      execFileSync('mkfifo', paths, { stdio: 'ignore', timeout: 5000 });
      return paths.map((path) => {
        const fd = openSync(path, fileConstants.O_RDONLY | fileConstants.O_NONBLOCK);
        const reader = new Socket({ fd, readable: true, writable: false });
        return { reader, writer: openSync(path, 'w'), spareReader: openSync(path, 'r') };
      });
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  } catch {
    return undefined;
  }
}

/** Call this once the child has been started, or has failed to start. */
export function handOver(pipes: readonly Pipe[]): void {
  // The command is running by now, and must not be given up for the lack of a precaution.
  orElse(undefined, () => keepOpen(pipes));
  for (const { writer, spareReader } of pipes) {
    closeSync(writer);
    closeSync(spareReader);
  }
}

/** Writing to a pipe with no reader would kill the command. So if this process dies, a waiting shell reads on. */
function keepOpen(pipes: readonly Pipe[]): void {
  const readAll = pipes.map((_, index) => `cat <&${3 + index} &`).join(' ');
  const keeper = spawn('sh', ['-c', `read -r _; ${readAll} wait`], {
    stdio: ['pipe', 'ignore', 'ignore', ...pipes.map(({ spareReader }) => spareReader)],
    detached: true,
  });
  keeper.on('error', () => {}).unref();
  const lifeline = keeper.stdin as Socket | null;
  lifeline?.on('error', () => {}).unref();
  const closed = pipes.map(({ reader }) => new Promise((resolve) => reader.once('close', resolve)));
  void Promise.all(closed).then(() => lifeline?.destroy());
}
