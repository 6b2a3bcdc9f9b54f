// The record that a peer gives about itself, and the schemas of what peers send with it.
import { z } from 'zod';
import { DONATION_MAX } from '../dht/identifiers.ts';

export const ringKeySchema = z.string().regex(/^[0-9a-f]{32}$/);

export const arcSchema = z.object({ from: ringKeySchema, to: ringKeySchema });

export const contactSchema = z.object({
  peer: z.string().max(128),
  addresses: z.array(z.string().max(512)).max(64).readonly(),
});

export const memberSchema = contactSchema.extend({
  name: z.string().max(256),
  donation: z.int().min(1).max(DONATION_MAX),
  /** Raised by the peer alone, whenever it restarts, changes this record or refutes a suspicion. */
  incarnation: z.int().min(0),
  /** A peer that has `stopped` is expected back; one that has `left` is not. */
  departure: z.enum(['stopped', 'left']).optional(),
});

export type Member = Readonly<z.infer<typeof memberSchema>>;

/** `outdated` is the highest incarnation of the receiver that the sender will not accept. */
export const greetingSchema = z.object({ from: memberSchema, outdated: z.int() });

/** `lostAt` is when it was given up for dead, in milliseconds since the epoch. */
export const lostMemberSchema = z.object({ member: memberSchema, lostAt: z.number() });

export type LostMember = z.infer<typeof lostMemberSchema>;
