// A row as the stores in memory hold it and save it.
import { z } from 'zod';
import type { Pieces, Tuple } from '../operator.ts';
import { readItems, readPiece, segmented, tupleSchema } from '../pieces.ts';
import { ENTRY_BYTES, sizeOf } from '../size.ts';
import type { Stored } from './store.ts';

export interface Entry extends Stored {
  readonly position: number;
  readonly bytes: number;
  /** Indexes drop such entries lazily. */
  isGone: boolean;
}

export function entryOf(position: number, time: number, tuple: Tuple): Entry {
  return { time, tuple, position, bytes: ENTRY_BYTES + sizeOf(tuple), isGone: false };
}

/** An entry's ordinal is its position plus `shift`; `next` is the ordinal of the next row. */
export function saveEntries(entries: readonly Entry[], shift: number, next: number): Pieces {
  const rows = entries.map(({ position, time, tuple }) => [position + shift, time, tuple] as const);
  return { next, ...segmented('rows', rows) };
}

export function loadEntries(pieces: Pieces): { entries: Entry[]; next: number } {
  const rows = readItems(pieces, 'rows', z.tuple([z.number(), z.number(), tupleSchema]));
  return {
    entries: rows.map((row) => entryOf(...row)),
    next: readPiece(pieces, 'next', z.number()),
  };
}
