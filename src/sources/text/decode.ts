// The one step from bytes to text, for sources and for users' files.
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { PeercqError } from '../../runtime/errors.ts';

export interface DecodeOptions {
  /** The user's override. */
  readonly charset?: string;
  readonly contentType?: string;
}

interface Decoded {
  readonly text: string;
  /** Nothing named the encoding and it is not Unicode, so windows-1252 was assumed. */
  readonly guessed: boolean;
}

/** How far into a document its encoding is looked for. */
const SNIFFED_BYTES = 4_096;

const BYTE_ORDER_MARKS = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

/** Throws a PeercqError only if the override names no known encoding. */
export function decode(bytes: Uint8Array, options: DecodeOptions): Decoded {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const known = namedEncoding(buffer, options) ?? (isUtf8(buffer) ? 'utf-8' : undefined);
  const text = decodeAs(buffer, known ?? 'windows-1252');

  return { text: text.startsWith('\ufeff') ? text.slice(1) : text, guessed: known === undefined };
}

function checkCharset(charset: string): string {
  const encoding = encodingOf(charset);
  if (encoding) return encoding;

  throw new PeercqError(
    'invalid',
    `"${charset}" is not a known charset. Use a name such as utf-8, windows-1251 or shift_jis.`,
  );
}

function namedEncoding(
  buffer: Buffer,
  { charset, contentType }: DecodeOptions,
): string | undefined {
  if (charset !== undefined) return checkCharset(charset);

  const start = buffer.toString('hex', 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  const label = /;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType ?? '')?.[1];
  const named = marked ?? encodingOf(label) ?? unmarkedUtf16(buffer) ?? declaredEncoding(buffer);

  // Servers and templates often claim UTF-8 for a file that was saved in a code page.
  return named === 'utf-8' && !marked && isCodePage(buffer) ? otherThanUtf8(buffer) : named;
}

/** Damaged UTF-8 has more good characters beyond ASCII than bad ones. */
function isCodePage(buffer: Buffer): boolean {
  if (isUtf8(buffer)) return false;

  const beyondAscii = buffer.toString('utf8').replace(/\p{ASCII}+/gu, '');
  return beyondAscii.replaceAll('\ufffd', '').length < beyondAscii.length / 2;
}

function otherThanUtf8(buffer: Buffer): string | undefined {
  const declared = declaredEncoding(buffer);
  return declared === 'utf-8' ? undefined : declared;
}

/** Text in other encodings has no zero bytes, while UTF-16 has one in each ASCII character. */
function unmarkedUtf16(buffer: Buffer): string | undefined {
  const start = buffer.subarray(0, SNIFFED_BYTES);
  if (!start.includes(0)) return undefined;

  const zerosAt = (parity: number): number =>
    start.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  const enough = start.length / 20;

  if (odd > enough && odd > 4 * even) return 'utf-16le';
  return even > enough && even > 4 * odd ? 'utf-16be' : undefined;
}

function declaredEncoding(buffer: Buffer): string | undefined {
  const start = buffer.toString('latin1', 0, SNIFFED_BYTES).replace(/<!--.*?(?:-->|$)/gs, '');
  if (!/^\s*</.test(start)) return undefined;

  const declaration =
    /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/i.exec(start) ??
    /<meta\s[^<>]*?charset\s*=\s*["']?\s*([\w.:-]+)/i.exec(start);
  const encoding = encodingOf(declaration?.[1]);

  // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
  return /^utf-?(16|32)/.test(encoding ?? '') ? undefined : encoding;
}

/** Labels mean what they mean to browsers, for which ISO-8859-1 is windows-1252. */
function encodingOf(label: string | undefined): string | undefined {
  if (label === undefined) return undefined;

  const name = label.trim().toLowerCase();
  if (name === 'utf-8' || name === 'utf-16') return name;
  if (/^(base64|hex|binary)$/.test(name)) return undefined;

  try {
    return new TextDecoder(name.replace(/^latin-/, 'latin')).encoding;
  } catch {
    return iconv.encodingExists(name) ? name : undefined;
  }
}

/** iconv-lite comes first, because Node 20's TextDecoder misreads windows-1252. */
function decodeAs(buffer: Buffer, encoding: string): string {
  if (encoding === 'utf-8') return buffer.toString('utf8');

  return iconv.encodingExists(encoding)
    ? iconv.decode(buffer, encoding)
    : new TextDecoder(encoding).decode(buffer);
}
