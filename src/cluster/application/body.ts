import type { IncomingHttpHeaders } from 'node:http';
import { pipeline, Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { collect, MIB } from '../../files/read.js';

/** Turns the bytes that an application sent into the text that a browser would show. */

export const MOST_BODY_BYTES = MIB;

/** Matches the path that the API server's proxy puts before each link of an HTML page. */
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

export interface Body {
  text: string;
  /** It is longer than `MOST_BODY_BYTES`, as sent or unpacked. */
  isCut: boolean;
  /** Says why the body could not be decoded. Only a rule that tests the body is affected. */
  unreadable?: string;
}

/** Unpacks and decodes a body. Object stores send compressed content even if that was not asked for. */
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

/** Returns undefined where the header is wrong: some servers put a charset there, and some proxies unpack the body. */
function decoderFor(encoding: string, bytes: Buffer): Transform | 'unsupported' | undefined {
  const start = bytes.length > 1 ? bytes.readUInt16BE() : 0;
  if (/^(x-)?gzip$/.test(encoding)) return start === 0x1f8b ? zlib.createGunzip() : undefined;
  if (encoding === 'br') return zlib.createBrotliDecompress();
  if (encoding === 'zstd') return zlib.createZstdDecompress?.() ?? 'unsupported';
  if (encoding !== 'deflate') return undefined;
  const hasZlibHeader = (start & 0x0f00) === 0x0800 && start % 31 === 0;
  return hasZlibHeader ? zlib.createInflate() : zlib.createInflateRaw();
}

/** A body that was cut at the limit fails to unpack at its end, but its start is still returned. */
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
  // UTF-8 is tried first. Many servers wrongly declare Latin-1, and other text is hardly ever valid UTF-8.
  const charsets = marked || /^(utf-16|iso-2022)/i.test(declared ?? '') ? [declared] : ['utf-8', declared];
  for (const charset of charsets) {
    try {
      return new TextDecoder(charset, { fatal: true }).decode(bytes, { stream: isCut });
    } catch {
      // The text is not in this charset, or Node does not know the charset.
    }
  }
  return new TextDecoder().decode(bytes);
}

export function withoutProxyPaths(page: string): string {
  return page.replace(PROXY_PATH, '');
}

/**
 * Whether the page contained the text before the API server's proxy rewrote its tags. The proxy puts values in double
 * quotes, writes `defer` as `defer=""`, and leaves one space between attributes and none at the end.
 */
export function containedBeforeRewrite(page: string, text: string): boolean {
  const pattern = text.replace(/\s*\/?>|\s+|\W/g, (sign, index: number) => {
    if (!sign.trim()) return String.raw`${END_OF_ATTRIBUTE}\s+`;
    // If the text has its own quote after the `=`, the proxy has not added another.
    const isBeforeQuote = sign === '=' && /["']/.test(text.charAt(index + 1));
    return (!isBeforeQuote && AS_REWRITTEN[sign.trim()]) || sign.replace(/[\\^$.*+?()[\]{}|]/, '\\$&');
  });
  return new RegExp(pattern).test(page);
}
