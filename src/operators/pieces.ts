// Cuts state into pieces that stay the same while their contents do, and reads them back.
import { z } from 'zod';
import { PeercqError } from '../runtime/errors.ts';
import type { Value, ValueObject } from '../values/value.ts';
import { isObject } from '../values/value.ts';
import { fnv1a } from './collections/keys.ts';
import { PIECE_ROWS } from './limits.ts';
import type { Pieces } from './operator.ts';

// Rows are taken as they are: checking each field of a large window would only repeat JSON.parse.
export const anyObject = z.custom<ValueObject>(isObject);
export const tupleSchema = z.array(anyObject.nullable());

/** JSON has no infinity, so a time before all others is saved as null. */
export const timeSchema = z
  .number()
  .nullable()
  .transform((time) => time ?? Number.NEGATIVE_INFINITY);

export function savedTime(time: number): number | null {
  return time === Number.NEGATIVE_INFINITY ? null : time;
}

function gathered(name: string, items: Iterable<readonly [number, Value]>): Pieces {
  const pieces: Record<string, Value[]> = {};
  for (const [piece, item] of items) {
    const key = `${name}/${piece}`;
    pieces[key] ??= [];
    pieces[key].push(item);
  }
  return pieces;
}

/** For items in the order of their ordinals, which never change: old segments stay the same. */
export function segmented(name: string, items: readonly (readonly [number, ...Value[]])[]): Pieces {
  return gathered(
    name,
    items.map((item) => [Math.floor(item[0] / PIECE_ROWS), item]),
  );
}

/** For items under keys: a change to one key touches one piece. */
export function bucketed(name: string, items: readonly (readonly [unknown, Value])[]): Pieces {
  const buckets = 2 ** Math.ceil(Math.log2(1 + items.length / (PIECE_ROWS / 4)));
  const keyed = items.map(([key, item]) => ({ key: `${typeof key}${key}`, item }));
  keyed.sort((a, b) => (a.key < b.key ? -1 : 1));
  return gathered(
    name,
    keyed.map(({ key, item }) => [fnv1a(key) % buckets, item]),
  );
}

export function within(name: string, pieces: Pieces): Pieces {
  return Object.fromEntries(
    Object.entries(pieces).map(([key, piece]) => [`${name}/${key}`, piece]),
  );
}

/** The inverse of `within`. */
export function under(name: string, pieces: Pieces): Pieces {
  return Object.fromEntries(
    Object.entries(pieces)
      .filter(([key]) => key.startsWith(`${name}/`))
      .map(([key, piece]) => [key.slice(name.length + 1), piece]),
  );
}

export function readPiece<Piece>(pieces: Pieces, name: string, schema: z.ZodType<Piece>): Piece {
  const result = schema.safeParse(pieces[name]);
  if (result.success) return result.data;
  throw damagedState(`its piece ${name} is missing or damaged`);
}

/** The items that `segmented` or `bucketed` cut up. Segments come back in order. */
export function readItems<Item>(pieces: Pieces, name: string, schema: z.ZodType<Item>): Item[] {
  const own = under(name, pieces);
  const list = z.array(schema);
  return Object.keys(own)
    .sort((a, b) => Number(a) - Number(b))
    .flatMap((key) => readPiece(own, key, list));
}

export function damagedState(cause: string): PeercqError {
  return new PeercqError(
    'storage',
    `The query's saved state cannot be used: ${cause}. Start the query afresh.`,
  );
}
