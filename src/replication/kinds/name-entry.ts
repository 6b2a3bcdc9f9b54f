// A peer's claim to a name, so that `on` can find it in an overlay too large for anyone to know.
import { z } from 'zod';
import { greaterOf, type Kind } from '../entry.ts';
import { LAPSE_MS } from '../limits.ts';

const claimSchema = z.object({ peer: z.string(), at: z.number() });

export const nameKind: Kind<z.infer<typeof claimSchema>> = {
  name: 'peer-name',
  schema: claimSchema,
  merge: (a, b) => (a.at === b.at ? greaterOf(a, b) : a.at > b.at ? a : b),
  expiresAt: ({ at }) => at + LAPSE_MS,
};
