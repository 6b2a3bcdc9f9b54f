// Reads the file of --ca.
import { readFileSync } from 'node:fs';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';

export function readCaFile(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (cause) {
    const message = `Cannot read ${path} (${messageOf(cause)}): give --ca a PEM file.`;
    throw new PeercqError('invalid', message, { cause });
  }
}
