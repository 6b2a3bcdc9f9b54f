// An account's record of one CQ: what it should be, and every ring key that must be told.

import { z } from 'zod';
import type { Statement } from '../../cq/signing/signed-definition.ts';
import {
  isSpec,
  newerOf,
  signedSchema,
  tombstoneSchema,
} from '../../cq/signing/signed-definition.ts';
import { compareText, uniqueBy } from '../../runtime/collections.ts';
import type { Kind } from '../entry.ts';
import { PLACES_MAX } from '../limits.ts';

const placeSchema = z.object({ key: z.string().regex(/^[0-9a-f]{32}$/), version: z.int() });

type Place = z.infer<typeof placeSchema>;

const listingSchema = z.object({
  statement: z.union([signedSchema, tombstoneSchema]),
  /** The ring keys that the CQ has had, newest first, each with the last version that ran there. */
  places: z.array(placeSchema).max(PLACES_MAX),
  /** The statement has been written to every place. If not, the owner of this entry writes it. */
  isApplied: z.boolean(),
});

export type Listing = z.infer<typeof listingSchema>;

export const catalogueKind: Kind<Listing> = {
  name: 'catalogue',
  schema: listingSchema,

  merge(a, b) {
    const statement = winnerOf(a.statement, b.statement);
    const places = placesOf(a.places, b.places);
    const hasApplied = (side: Listing): boolean =>
      side.isApplied &&
      side.statement.signature === statement.signature &&
      side.places.length === places.length &&
      side.places.every(
        ({ key, version }, at) => key === places[at]?.key && version === places[at]?.version,
      );

    return [a, b].find(hasApplied) ?? { statement, places, isApplied: false };
  },
};

export function placesOf(a: readonly Place[], b: readonly Place[]): Place[] {
  const oldestFirst = [...a, ...b].sort((x, y) => x.version - y.version);
  return uniqueBy(oldestFirst, ({ key }) => key)
    .sort((x, y) => y.version - x.version || compareText(x.key, y.key))
    .slice(0, PLACES_MAX);
}

function winnerOf(a: Statement, b: Statement): Statement {
  if (!isSpec(a)) return a;
  return isSpec(b) ? newerOf(a, b) : b;
}
