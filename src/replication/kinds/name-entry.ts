// A peer's name, stored so that `on` can find it where no peer knows all the others.
import { z } from 'zod';
import { greaterOf, type Kind } from '../entry.ts';
import { LAPSE_MS } from '../limits.ts';

const registrationSchema = z.object({ peer: z.string(), at: z.number() });

export const nameKind: Kind<z.infer<typeof registrationSchema>> = {
  name: 'peer-name',
  schema: registrationSchema,
  merge: (a, b) => (a.at === b.at ? greaterOf(a, b) : a.at > b.at ? a : b),
  expiresAt: ({ at }) => at + LAPSE_MS,
};
