import type { IncomingHttpHeaders } from 'node:http';
import { pipeline, Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { collect, MIB } from '../../files/read.js';

/** Turns the bytes that an application sent into the text that a browser would show. */

export const MOST_BODY_BYTES = MIB;

export interface Body {
  text: string;
  /** It is longer than `MOST_BODY_BYTES`, as sent or unpacked. */
  isCut: boolean;
  /** Why there is no text. That matters only to a line that tests the body. */
  unreadable?: string;
}

/** Object stores send what was stored, whatever was asked for. `sent` is cut at `MOST_BODY_BYTES`. */
export async function bodyOf(sent: Buffer, headers: IncomingHttpHeaders): Promise<Body> {
  let [bytes, isCut] = [sent, sent.length >= MOST_BODY_BYTES];
  const encodings = headers['content-encoding']?.toLowerCase().match(/[\w-]+/g) ?? [];
  for (const encoding of encodings.reverse()) {
    const decoder = bytes.length ? decoderFor(encoding, bytes) : undefined;
    if (decoder === 'unsupported') return { text: '', isCut, unreadable: `this Node cannot unpack ${encoding}` };
    if (!decoder) continue;
    const unpacked = await unpack(bytes, decoder, isCut);
    if (!unpacked) return { text: '', isCut, unreadable: `it is marked ${encoding}, and is damaged` };
    bytes = unpacked.subarray(0, MOST_BODY_BYTES);
    isCut ||= bytes.length >= MOST_BODY_BYTES;
  }
  return { text: textOf(bytes, isCut, headers['content-type']), isCut };
}

/** Servers also put a charset in this header, or mark what something on the way has unpacked. Those stay as they are. */
function decoderFor(encoding: string, bytes: Buffer): Transform | 'unsupported' | undefined {
  const start = bytes.length > 1 ? bytes.readUInt16BE() : 0;
  if (/^(x-)?gzip$/.test(encoding)) return start === 0x1f8b ? zlib.createGunzip() : undefined;
  if (encoding === 'br') return zlib.createBrotliDecompress();
  if (encoding === 'zstd') return zlib.createZstdDecompress?.() ?? 'unsupported';
  if (encoding !== 'deflate') return undefined;
  const hasZlibHeader = (start & 0x0f00) === 0x0800 && start % 31 === 0;
  return hasZlibHeader ? zlib.createInflate() : zlib.createInflateRaw();
}

/** What was cut ends too early, and still gives its start. */
async function unpack(bytes: Buffer, decoder: Transform, isCut: boolean): Promise<Buffer | undefined> {
  async function* chunks() {
    try {
      yield* pipeline(Readable.from(bytes), decoder, () => {});
    } catch (error) {
      if (!isCut) throw error;
    }
  }
  return collect(chunks(), MOST_BODY_BYTES - 1).catch(() => undefined);
}

function textOf(bytes: Buffer, isCut: boolean, type = ''): string {
  const start = bytes.toString('latin1', 0, 1024);
  const marked = start.startsWith('\xff\xfe') ? 'utf-16le' : start.startsWith('\xfe\xff') ? 'utf-16be' : undefined;
  const declared =
    marked ??
    /charset=["']?([\w-]+)/i.exec(type)?.[1] ??
    /<(?:meta\s[^>]*charset|\?xml\s[^>]*encoding)=["']?([\w-]+)/i.exec(start)?.[1];
  // Many servers call everything Latin-1, and no other 8-bit text is valid UTF-8 by chance.
  const charsets = marked || /^(utf-16|iso-2022)/i.test(declared ?? '') ? [declared] : ['utf-8', declared];
  for (const charset of charsets) {
    try {
      return new TextDecoder(charset, { fatal: true }).decode(bytes, { stream: isCut });
    } catch {
      // It is not that one, or Node does not know the name.
    }
  }
  return new TextDecoder().decode(bytes);
}

/**
 * The API server's proxy puts its own path before each link of an HTML page, and writes every start tag anew: values in
 * double quotes, `defer` as `defer=""`, one space between attributes and none before the end.
 */

const PROXY_PATH = /(?<==")(?:[^"<>\s]*?)\/api\/v1\/namespaces\/[^/"]+\/pods\/[^/"]+\/proxy(?=\/)/g;

const END_OF_ATTRIBUTE = '(?:="")?"?';
const AS_REWRITTEN: Record<string, string> = {
  '"': `(?:"|&#34;)`,
  "'": `(?:['"]|&#39;)`,
  '&': '&(?:amp;)?',
  '=': '="?',
  '>': `${END_OF_ATTRIBUTE}(?:>|&gt;)`,
  '/>': `${END_OF_ATTRIBUTE}/>`,
};

export function withoutProxyPaths(page: string): string {
  return page.replace(PROXY_PATH, '');
}

/** Whether the page had this text before its tags were written anew. */
export function containedBeforeRewrite(page: string, text: string): boolean {
  const pattern = text.replace(/\s*\/?>|\s+|\W/g, (sign, index: number) => {
    if (!sign.trim()) return String.raw`${END_OF_ATTRIBUTE}\s+`;
    // Where a quote is wanted, one that the proxy may have added is not a second.
    const isBeforeQuote = sign === '=' && /["']/.test(text.charAt(index + 1));
    return (!isBeforeQuote && AS_REWRITTEN[sign.trim()]) || sign.replace(/[\\^$.*+?()[\]{}|]/, '\\$&');
  });
  return new RegExp(pattern).test(page);
}
