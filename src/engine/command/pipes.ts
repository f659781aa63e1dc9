import { execFileSync, spawn } from 'node:child_process';
import { closeSync, constants as fileConstants, mkdtempSync, openSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

interface Pipe {
  reader: Socket;
  /** The child writes to this file descriptor. */
  writer: number;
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
        const pipe = { writer: openSync(path, 'w'), reader: new Socket({ fd, readable: true, writable: false }) };
        keepOpen(path, pipe.reader);
        return pipe;
      });
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  } catch {
    return undefined;
  }
}

/** Writing to a pipe with no reader would kill the command. So if this process dies, a waiting shell reads on. */
function keepOpen(path: string, reader: Socket): void {
  const fd = openSync(path, 'r');
  const keeper = spawn('sh', ['-c', 'read -r _; exec cat <&3'], {
    stdio: ['pipe', 'ignore', 'ignore', fd],
    detached: true,
  });
  closeSync(fd);
  keeper.on('error', () => {}).unref();
  const lifeline = keeper.stdin as Socket | null;
  lifeline?.on('error', () => {}).unref();
  reader.once('close', () => lifeline?.destroy());
}
