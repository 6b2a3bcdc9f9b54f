// Writes an experiment's results to the paths that the user named.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';

/** Finds a bad path before a long run rather than after it. An earlier result stays as it is. */
export function checkWritable(path: string, flag: string): void {
  const existed = existsSync(path);
  writeResult(path, '', flag, 'a');
  if (!existed) rmSync(path);
}

export function writeResult(path: string, text: string, flag: string, mode = 'w'): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: mode });
  } catch (cause) {
    throw new PeercqError(
      'storage',
      `Cannot write ${path} (${messageOf(cause)}). Give ${flag} another path.`,
      { cause },
    );
  }
}
