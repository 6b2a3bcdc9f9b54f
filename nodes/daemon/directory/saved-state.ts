// What a daemon keeps about itself between runs, in the `local` table.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { PeercqError } from '../../../src/runtime/errors.ts';
import type { Change, Storage } from '../../../src/runtime/storage.ts';

/** Keys are in base64. */
const membershipSchema = z.object({
  networkKey: z.base64(),
  accountKey: z.base64(),
  rf: z.int(),
});

export type Membership = z.infer<typeof membershipSchema>;

const schema = z
  .object({
    peerKey: z.base64(),
    token: z.string(),
    name: z.string(),
    /** With the port that was really bound. */
    listen: z.string(),
    apiPort: z.int(),
    /** Saved only after a successful start, so a failed first start binds it to no overlay. */
    membership: membershipSchema,
    /**
     * The invite of an unfinished first join. After a crash the peer uses it again, rather than
     * founding an overlay of its own.
     */
    joining: z.string(),
  })
  .partial();

export type SavedState = z.infer<typeof schema>;

const PREFIX = 'daemon/';

export function loadState(storage: Storage): SavedState {
  const fields = Object.keys(schema.shape).map((key) => [key, storage.get('local', PREFIX + key)]);
  const { success, data } = schema.safeParse(Object.fromEntries(fields));
  if (success) return data;

  throw new PeercqError(
    'storage',
    "This peer's own records are damaged: restore its data directory, or join again with a new --data.",
  );
}

/** A field given as `undefined` is forgotten. Only changes are written, as the disk may be full. */
export async function saveState(storage: Storage, fields: SavedState): Promise<void> {
  const changes = Object.entries(fields)
    .map(([key, value]): Change => ({ table: 'local', key: PREFIX + key, value }))
    .filter(({ table, key, value }) => !isDeepStrictEqual(storage.get(table, key), value));
  if (changes.length > 0) await storage.write(changes);
}

export const keyToText = (key: Uint8Array): string => Buffer.from(key).toString('base64');

export const keyFromText = (text: string): Uint8Array =>
  new Uint8Array(Buffer.from(text, 'base64'));
