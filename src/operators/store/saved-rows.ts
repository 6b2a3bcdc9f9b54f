// The form in which stores export their rows.
import { z } from 'zod';
import type { Pieces, Tuple } from '../operator.ts';
import { readItems, readPiece, segmented, tupleSchema } from '../pieces.ts';

export type SavedRow = readonly [ordinal: number, time: number, tuple: Tuple];

export const savedRowSchema = z.tuple([z.number(), z.number(), tupleSchema]);

/** `next` is the ordinal of the row to come. */
export function saveRows(rows: readonly SavedRow[], next: number): Pieces {
  return { next, ...segmented('rows', rows) };
}

export function loadRows(pieces: Pieces): { rows: SavedRow[]; next: number } {
  return {
    rows: readItems(pieces, 'rows', savedRowSchema),
    next: readPiece(pieces, 'next', z.number()),
  };
}
