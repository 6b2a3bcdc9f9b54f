// Reads a file that the user named, up to a bound, and says in plain words why it cannot.
import { createReadStream } from 'node:fs';
import { type ErrorCode, messageOf, PeercqError } from '../../src/runtime/errors.ts';

interface ReadOptions {
  readonly maxBytes: number;
  /** Of the error, which decides the exit code. */
  readonly code: ErrorCode;
  readonly ifTooLarge: string;
  readonly ifMissing: string;
}

/** `-` is standard input. */
export async function readBounded(path: string, options: ReadOptions): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;

  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      bytes += chunk.length;
      if (bytes > options.maxBytes) throw new Error(options.ifTooLarge);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    const reason = messageOf(error)
      .replace(/^ENOENT.*/s, `there is no such file. ${options.ifMissing}`)
      .replace(/^EISDIR.*/s, 'it is a folder. Name a file in it')
      .replace(/^EACCES.*/s, 'you may not read it. Check its permissions');
    throw new PeercqError(options.code, `Cannot read ${fileNameOf(path)}: ${reason}.`);
  }
}

export function fileNameOf(path: string): string {
  return path === '-' ? 'stdin' : path;
}
