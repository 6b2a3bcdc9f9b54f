// One version of a CQ, signed by its account, and the signed statement that ends a CQ.
import { z } from 'zod';
import { keyOf, type RingKey } from '../../dht/key.ts';
import { canonicalJson, hashOf } from '../../runtime/hash.ts';
import { validate } from '../../runtime/validation.ts';
import { definitionSchema } from '../definition.ts';
import type { Account, Verifier } from './signature.ts';

const termsSchema = z.object({
  definition: definitionSchema,
  generation: z.int(),
  /** When this generation was first posted. A stop condition's duration counts from here. */
  createdAt: z.number(),
  /** The version at which the source or the item last changed, then a hash of them. It resets the baseline. */
  since: z.string(),
  paused: z.boolean(),
  /** For each published stream that it reads, where that stood at `since`. */
  starts: z.record(z.string(), z.string()).optional(),
});

export type Terms = z.infer<typeof termsSchema>;

export const signedSchema = z.object({
  account: z.string(),
  id: z.string(),
  version: z.int(),
  /** The ring key where this version runs. */
  place: z.string(),
  /** The terms as JSON. Peers that only store a CQ never parse them. */
  terms: z.string(),
  signature: z.string(),
});

export type Signed = z.infer<typeof signedSchema>;

export const endingSchema = z.object({
  account: z.string(),
  id: z.string(),
  signature: z.string(),
});

export type Ending = z.infer<typeof endingSchema>;

/** Checking a signature costs more than making it, and these very objects need no check. */
const signedHere = new WeakSet<Signed | Ending>();

/** It outlives an edit of the URL, and two peers that post one name make one CQ. */
export function cqIdOf(account: string, name: string, generation: number): string {
  return keyOf('cq', account, name, generation);
}

export function sign(account: Account, version: number, place: RingKey, terms: Terms): Signed {
  const id = cqIdOf(account.id, terms.definition.name, terms.generation);
  const unsigned = { account: account.id, id, version, place, terms: canonicalJson(terms) };
  const signed = { signature: account.sign(statementOf(unsigned)), ...unsigned };
  signedHere.add(signed);
  return signed;
}

export function signEnding(account: Account, id: string): Ending {
  return { account: account.id, id, signature: account.sign(hashOf('ending', id)) };
}

export function isSigned(verifier: Verifier, statement: Signed | Ending): boolean {
  if (signedHere.has(statement)) return true;

  const message = 'terms' in statement ? statementOf(statement) : hashOf('ending', statement.id);
  return verifier.verify(statement.account, message, statement.signature);
}

/** Throws if they are not what this version knows. */
export function termsOf({ terms }: Signed): Terms {
  return validate(termsSchema, JSON.parse(terms), 'definition');
}

/** By version counter, then by signature. Never by the clock, which peers disagree on. */
export function newerOf(a: Signed, b: Signed): Signed {
  return a.version > b.version || (a.version === b.version && a.signature >= b.signature) ? a : b;
}

function statementOf({ id, version, place, terms }: Omit<Signed, 'signature'>): string {
  return hashOf('definition', id, version, place, terms);
}
