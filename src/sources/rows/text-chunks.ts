// Decodes a stream of bytes piece by piece, and makes every line end in \n.
import iconv from 'iconv-lite';
import { PeercqError } from '../../runtime/errors.ts';
import { type DecodeOptions, decode } from '../text/decode.ts';
import { ROW_MAX_CHARACTERS } from './limits.ts';

const BINARY_FORMATS = [
  ['PAR1', 'a Parquet file'],
  ['ARROW1', 'an Arrow file'],
  ['PK\x03\x04', 'a ZIP archive or a workbook'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['SQLite format 3', 'an SQLite database'],
] as const;

const STRAY_BYTES =
  'Some bytes are not UTF-8, and were read as \ufffd. If the file has another encoding, give --charset.';
const GUESSED =
  'This is not UTF-8, so it was read as windows-1252. If letters look wrong, give --charset.';

/** In every encoding that extends ASCII, a byte below this is a whole character. */
const FIRST_TRAIL_BYTE = 0x30;

export async function* textChunks(
  bytes: AsyncIterable<Uint8Array>,
  options: DecodeOptions,
  warn: (message: string) => void,
): AsyncGenerator<string> {
  let endedInReturn = false;
  for await (const text of decoded(bytes, options, warn)) {
    if (text === '') continue;

    const fresh: string = endedInReturn && text.startsWith('\n') ? text.slice(1) : text;
    endedInReturn = text.endsWith('\r');
    yield fresh.includes('\r') ? fresh.replace(/\r\n?/g, '\n') : fresh;
  }
}

async function* decoded(
  bytes: AsyncIterable<Uint8Array>,
  options: DecodeOptions,
  warn: (message: string) => void,
): AsyncGenerator<string> {
  const decodeWhole = (buffer: Buffer): string => {
    const { text, guessed } = decode(buffer, options);
    if (!guessed) return text;

    // One stray byte does not turn UTF-8 into a code page.
    const unicode = buffer.toString();
    const strays = unicode.split('\ufffd').length - 1;
    const isUnicode = (unicode.match(/[^\p{ASCII}\ufffd]/gu)?.length ?? 0) >= strays;
    warn(isUnicode ? STRAY_BYTES : GUESSED);
    return isUnicode ? unicode : text;
  };

  let rest: Buffer = Buffer.alloc(0);
  let wide: ReturnType<typeof iconv.getDecoder> | undefined;
  let isFirst = true;

  for await (const chunk of bytes) {
    rest = Buffer.concat([rest, chunk]);
    if (isFirst && rest.length < 4) continue;
    if (isFirst) wide = wideDecoderOf(rest);
    isFirst = false;

    const isOverdue = wide || rest.length > ROW_MAX_CHARACTERS;
    const end = isOverdue ? rest.length : rest.findLastIndex((byte) => byte < FIRST_TRAIL_BYTE) + 1;
    yield wide ? wide.write(rest) : decodeWhole(rest.subarray(0, end));
    rest = rest.subarray(end);
  }
  yield wide ? (wide.end() ?? '') : decodeWhole(rest);
}

/** UTF-16 and UTF-32 cannot be cut at an ASCII byte, so they need a decoder that keeps state. */
function wideDecoderOf(start: Buffer): ReturnType<typeof iconv.getDecoder> | undefined {
  const head = start.toString('latin1', 0, 64);
  const binary = BINARY_FORMATS.find(([magic]) => head.startsWith(magic));
  if (binary)
    throw new PeercqError('refused', `This is ${binary[1]}. Save it as CSV or JSON Lines.`);

  if (head.startsWith('\xff\xfe\0\0') || head.startsWith('\0\0\xfe\xff'))
    return iconv.getDecoder('utf-32');

  const zeros = head.split('\0').length - 1;
  const isWide = /^(?:\xff\xfe|\xfe\xff)/.test(head) || zeros > head.length / 8;
  return isWide ? iconv.getDecoder('utf-16') : undefined;
}
