// A user's text file, whatever its encoding and line ends, and positions within it.
import { firstWhere } from '../../src/runtime/collections.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { required } from '../../src/runtime/invariant.ts';
import { decode } from '../../src/sources/text/decode.ts';
import { warn } from '../terminal/output.ts';
import { FILE_MAX_BYTES } from './limits.ts';
import { fileNameOf, readBounded } from './read-file.ts';

const NAME_IT = 'save it as UTF-8, or start it with "# encoding: NAME"';

export class TextFile {
  readonly name: string;
  /** Every line ends in \n. */
  readonly text: string;
  /** Says so if the encoding had to be guessed. */
  readonly warning: string | undefined;
  #lineStarts: number[] | undefined;

  constructor(name: string, bytes: Uint8Array) {
    this.name = name;

    // The comment that editors read, as in "# -*- coding: windows-1251 -*-".
    const head = Buffer.from(bytes.subarray(0, 200)).toString('latin1');
    const charset = /^#\s*(?:-\*-\s*)?(?:en)?coding[:=]\s*([\w-]+)/.exec(head)?.[1];
    const { text, guessed } = decode(bytes, { charset, contentType: 'text/plain' });

    // With some UTF-8 in it, the file is no more windows-1252 than it is UTF-8.
    const asUtf8 = guessed ? Buffer.from(bytes).toString() : '';
    const isMixed = /[^\p{ASCII}\ufffd]/u.test(asUtf8);
    this.text = withPlainLineEnds(isMixed ? asUtf8 : text);

    if (isMixed)
      throw this.mistake(
        this.text.indexOf('\ufffd'),
        `This byte is not UTF-8. Retype the character or, if the file is in a code page, ${NAME_IT}.`,
      );
    this.warning = guessed
      ? `${this.placeOf(this.text.search(/\P{ASCII}/u))}: The file is not UTF-8, so it was read as ` +
        `windows-1252. If that is wrong, ${NAME_IT}.`
      : undefined;
  }

  /** `-` is standard input. It warns if the encoding had to be guessed. */
  static async read(path: string): Promise<TextFile> {
    const bytes = await readBounded(path, {
      maxBytes: FILE_MAX_BYTES,
      code: 'invalid',
      ifTooLarge: `it is larger than ${FILE_MAX_BYTES / 2 ** 20}MB. Split it up`,
      ifMissing: 'Check the path',
    });

    const file = new TextFile(fileNameOf(path), bytes);
    if (file.warning !== undefined) warn(file.warning);
    return file;
  }

  /** Counting from 1. */
  lineOf(offset: number): number {
    const line = firstWhere(this.#starts(), (start) => start > offset);
    return Math.max(1, line);
  }

  /** As file:line:column. */
  placeOf(offset: number): string {
    const line = this.lineOf(offset);
    const start = required(this.#starts()[line - 1], 'the start of a line');
    return `${this.name}:${line}:${offset - start + 1}`;
  }

  mistake(offset: number, sentence: string): PeercqError {
    return new PeercqError('invalid', `${this.placeOf(offset)}: ${sentence}`);
  }

  #starts(): number[] {
    this.#lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), ({ index }) => index + 1)];
    return this.#lineStarts;
  }
}

function withPlainLineEnds(text: string): string {
  // DOS editors end a file with Ctrl-Z.
  const end = text.endsWith('\x1a') ? -1 : undefined;
  return text.slice(0, end).replace(/\r\r?\n|\r/g, '\n');
}
