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
  /** Call this once the child has been started, or has failed to. */
  handOver(): void;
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
        const writer = openSync(path, 'w');
        const spareReader = openSync(path, 'r');
        const handOver = () => {
          closeSync(writer);
          // The command is running by now, and must not be given up for the lack of a precaution.
          orElse(undefined, () => keepOpen(spareReader, reader));
          closeSync(spareReader);
        };
        return { reader, writer, handOver };
      });
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  } catch {
    return undefined;
  }
}

/** Writing to a pipe with no reader would kill the command. So if this process dies, a waiting shell reads on. */
function keepOpen(spareReader: number, reader: Socket): void {
  const keeper = spawn('sh', ['-c', 'read -r _; exec cat <&3'], {
    stdio: ['pipe', 'ignore', 'ignore', spareReader],
    detached: true,
  });
  keeper.on('error', () => {}).unref();
  const lifeline = keeper.stdin as Socket | null;
  lifeline?.on('error', () => {}).unref();
  reader.once('close', () => lifeline?.destroy());
}
