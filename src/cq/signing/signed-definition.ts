// One version of a CQ, signed by its account, and the tombstone that terminates a CQ.
import { z } from 'zod';
import { keyOf, type RingKey } from '../../dht/key.ts';
import { canonicalJson, hashOf } from '../../runtime/hash.ts';
import { validate } from '../../runtime/validation.ts';
import { definitionSchema } from '../definition.ts';
import type { Account, Verifier } from './signature.ts';

/** What the account wants of a CQ: its definition, and what a post or a pause has added. */
const specSchema = z.object({
  definition: definitionSchema,
  generation: z.int(),
  /** When this generation was first posted. A stop condition's duration counts from here. */
  createdAt: z.number(),
  /**
   * Names the baseline: the version at which the source or the item last changed, then a hash of
   * them. State that was stored under another `since` is not used.
   */
  since: z.string(),
  paused: z.boolean(),
  /** For each published stream that it reads, the cursor from which it starts. */
  starts: z.record(z.string(), z.string()).optional(),
});

export type Spec = z.infer<typeof specSchema>;

export const signedSchema = z.object({
  account: z.string(),
  id: z.string(),
  version: z.int(),
  /** The ring key where this version runs. */
  place: z.string(),
  /** The spec as JSON. Peers that only store a CQ never parse it. */
  terms: z.string(),
  signature: z.string(),
});

export type SignedSpec = z.infer<typeof signedSchema>;

export const tombstoneSchema = z.object({
  account: z.string(),
  id: z.string(),
  signature: z.string(),
});

export type Tombstone = z.infer<typeof tombstoneSchema>;

/** What an account has signed about one CQ. */
export type Statement = SignedSpec | Tombstone;

export function isSpec(statement: Statement): statement is SignedSpec {
  return 'terms' in statement;
}

/** Checking a signature costs more than making it, so what this process signed is not checked. */
const signedHere = new WeakSet<Statement>();

/** The id stays the same when the URL is edited, and is the same whichever peer posts the name. */
export function cqIdOf(account: string, name: string, generation: number): string {
  return keyOf('cq', account, name, generation);
}

export function sign(account: Account, version: number, place: RingKey, spec: Spec): SignedSpec {
  const id = cqIdOf(account.id, spec.definition.name, spec.generation);
  const unsigned = { account: account.id, id, version, place, terms: canonicalJson(spec) };
  const signed = { signature: account.sign(messageOf(unsigned)), ...unsigned };
  signedHere.add(signed);
  return signed;
}

export function signTombstone(account: Account, id: string): Tombstone {
  return { account: account.id, id, signature: account.sign(hashOf('ending', id)) };
}

export function isSigned(verifier: Verifier, statement: Statement): boolean {
  if (signedHere.has(statement)) return true;

  const message = isSpec(statement) ? messageOf(statement) : hashOf('ending', statement.id);
  return verifier.verify(statement.account, message, statement.signature);
}

/** Throws if this release cannot read it. */
export function specOf({ terms }: SignedSpec): Spec {
  return validate(specSchema, JSON.parse(terms), 'definition');
}

/** By version counter, then by signature. Never by the clock, which peers disagree on. */
export function newerOf(a: SignedSpec, b: SignedSpec): SignedSpec {
  return a.version > b.version || (a.version === b.version && a.signature >= b.signature) ? a : b;
}

function messageOf({ id, version, place, terms }: Omit<SignedSpec, 'signature'>): string {
  return hashOf('definition', id, version, place, terms);
}
