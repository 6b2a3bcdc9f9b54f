// Reads a file that the user named, up to a bound, and says in plain words why it cannot.
import { createReadStream } from 'node:fs';
import { type ErrorCode, messageOf, PeercqError } from '../../src/runtime/errors.ts';

interface Terms {
  readonly maxBytes: number;
  /** Of the error, which decides the exit code. */
  readonly code: ErrorCode;
  readonly ifTooLarge: string;
  readonly ifMissing: string;
}

/** `-` is standard input. */
export async function readBounded(path: string, terms: Terms): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;

  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      bytes += chunk.length;
      if (bytes > terms.maxBytes) throw new Error(terms.ifTooLarge);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    const reason = messageOf(error)
      .replace(/^ENOENT.*/s, `there is no such file. ${terms.ifMissing}`)
      .replace(/^EISDIR.*/s, 'it is a folder. Name a file in it')
      .replace(/^EACCES.*/s, 'you may not read it. Check its permissions');
    throw new PeercqError(terms.code, `Cannot read ${fileNameOf(path)}: ${reason}.`);
  }
}

export function fileNameOf(path: string): string {
  return path === '-' ? 'stdin' : path;
}
