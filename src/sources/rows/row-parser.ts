// The interface of the CSV and JSON row parsers, and the errors that they share.

import { PeercqError } from '../../runtime/errors.ts';
import type { ValueObject } from '../../values/value.ts';
import { ROW_MAX_CHARACTERS } from './limits.ts';

export interface NumberedRow {
  /** Where the row starts, counting from 1. */
  readonly line: number;
  readonly data: ValueObject;
}

/** Reading goes on after either. Each message is one or two sentences. */
export interface Reporter {
  skipped(line: number, reason: string): void;
  warning(line: number | undefined, message: string): void;
}

export interface RowParser {
  /** The rows that this text completes. Lines end in \n. */
  feed(text: string, isLast: boolean): NumberedRow[];
}

/** An error after which nothing more can be read. */
export function unreadable(line: number, reason: string): PeercqError {
  return new PeercqError('refused', `line ${line}: ${reason}`);
}

export function checkRowLength(text: string, line: number): void {
  if (text.length <= ROW_MAX_CHARACTERS) return;
  throw unreadable(
    line,
    `This row is longer than ${ROW_MAX_CHARACTERS} characters. Look for a quote or a bracket that is never closed.`,
  );
}
