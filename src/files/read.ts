import { constants, createReadStream, openSync, readFileSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { addAbortSignal, type Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { badInput } from '../model/errors.js';
import { messageOf, quoted } from '../text/words.js';

export const MIB = 1024 * 1024;

export function tooLarge(what: string, limit: number) {
  return badInput(
    `${what} is larger than the limit of ${limit / MIB} MiB.`,
    'Check that it is the right file, or split the run.',
  );
}

/** Reads text in UTF-8 or UTF-16, with or without a BOM, and perhaps gzipped. The path `-` is standard input. */
export async function readText(input: string, path: string, limit: number, signal?: AbortSignal): Promise<string> {
  const what = `${input} ${quoted(path)}`;
  const bytes = await readBytes(path, limit, signal).catch((error) => {
    if (signal?.aborted)
      throw badInput(`${what} had not ended when the time was up.`, 'Check that the program that writes it ends.');
    throw badInput(
      `${what} cannot be read: ${whyUnusable(error)}.`,
      'Check the path. In a workflow, check out the repository first.',
    );
  });
  if (!bytes) throw tooLarge(what, limit);
  return decode(bytes[0] === 0x1f && bytes[1] === 0x8b ? unzip(bytes, what, limit) : bytes);
}

/** Returns undefined if the file has more than `limit` bytes. */
async function readBytes(path: string, limit: number, signal: AbortSignal | undefined): Promise<Buffer | undefined> {
  const file = path === '-' || path === '/dev/stdin' ? undefined : statSync(path);
  if (file?.isFile()) return file.size > limit ? undefined : readFileSync(path);

  const stream = file ? (file.isFIFO() ? openPipe(path) : createReadStream(path)) : process.stdin;
  const bytes = await collect(signal ? addAbortSignal(signal, stream) : stream, limit);
  return bytes.length > limit ? undefined : bytes;
}

/** A silent pipe that is read as a file blocks a thread, and Node cannot exit until that read returns. */
function openPipe(path: string): Readable {
  return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), readable: true, writable: false });
}

/** Stops reading just beyond `limit` bytes, so that the caller can tell that the stream was longer. */
export async function collect(stream: AsyncIterable<Buffer>, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > limit) break;
  }
  return Buffer.concat(chunks);
}

function unzip(bytes: Buffer, what: string, limit: number): Buffer {
  try {
    return gunzipSync(bytes, { maxOutputLength: limit });
  } catch (error) {
    throw error instanceof RangeError
      ? tooLarge(what, limit)
      : badInput(`${what} is a damaged gzip file.`, 'Copy it again.');
  }
}

export function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return new TextDecoder('utf-16le').decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return new TextDecoder('utf-16be').decode(bytes);
  return new TextDecoder().decode(bytes);
}

export function whyUnusable(error: unknown): string {
  const reasons: Record<string, string> = {
    ENOENT: 'there is no such file',
    EISDIR: 'it is a folder',
    EACCES: 'permission is denied',
    ENOTDIR: 'a part of its path is not a folder',
    EEXIST: 'a part of its path is not a folder',
    ENAMETOOLONG: 'its name is too long',
  };
  const { code } = error as NodeJS.ErrnoException;
  return (code && (reasons[code] ?? code)) || messageOf(error);
}
