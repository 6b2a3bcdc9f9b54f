// What flows between operators, and what each of them must do.

import { PeercqError } from '../runtime/errors.ts';
import type { Tuple } from '../sql/functions/scalar.ts';
import type { Value } from '../values/value.ts';
import { OUTPUT_MAX_ROWS } from './limits.ts';

export type { Tuple };

/** When a change happens. Changes with the same stamp are one step, and never span two batches. */
export interface Stamp {
  /** Event time, in whole milliseconds. */
  readonly time: number;
  /** The number of the input row that caused it, or `TIMER`. */
  readonly id: number;
}

/** The id of a change that the passing of time causes. It follows all rows of its millisecond. */
export const TIMER = Number.POSITIVE_INFINITY;

export interface Row extends Stamp {
  /** -1 takes back an earlier row with an equal tuple. */
  readonly diff: 1 | -1;
  readonly tuple: Tuple;
  /** The time of a combination's oldest member, where a sliding aggregate needs it. */
  readonly since?: number;
  /** `rowBytesOf` its tuple, if that has been worked out. */
  readonly bytes?: number;
}

/** The punctuation that ends a batch. */
export interface Progress {
  /** Every row before this time has been delivered. */
  readonly watermark: number;
  /** The watermark as it stood when a row of this batch was delivered. */
  at(row: Row): number;
  /** No row follows this batch. */
  readonly ended: boolean;
}

/** State as plain JSON, in named pieces. A piece that has not changed comes out the same. */
export type Pieces = Record<string, Value>;

/** An operator reads no clock and draws no random number: its inputs alone decide its output. */
export interface Operator {
  /** Takes one batch for each input. Each is in order of stamp, and the result must be too. */
  process(inputs: readonly (readonly Row[])[], progress: Progress): readonly Row[];
  /** An estimate of the state held, which depends on that state alone. */
  readonly bytes?: number;
  /** Its output up to this event time may be wrong, for reasons of its own. */
  readonly inexactUntil?: number;
  /** The rows that it has shed by rules of its own. */
  readonly shedRows?: number;
  save?(): Pieces;
  /** Called at most once, before any batch. */
  load?(pieces: Pieces): void;
  /** Lets go of state that is shared with other queries. */
  close?(): void;
}

export function change({ time, id }: Stamp, diff: 1 | -1, tuple: Tuple): Row {
  return { time, id, diff, tuple };
}

export function isSameStep(a: Stamp, b: Stamp): boolean {
  return a.id === b.id && a.time === b.time;
}

export function isBefore(a: Stamp, b: Stamp): boolean {
  // Where rows do not wait for their turn, times may go back, but ids never do.
  if (a.id !== TIMER && b.id !== TIMER) return a.id < b.id;
  return a.time === b.time ? a.id < b.id : a.time < b.time;
}

export function checkOutput(rows: { readonly length: number }): void {
  if (rows.length <= OUTPUT_MAX_ROWS) return;

  throw new PeercqError(
    'refused',
    `The query gave more than ${OUTPUT_MAX_ROWS} rows at once. Tighten its join condition or narrow its windows.`,
  );
}
