// Invites: one word that carries an overlay's key, a way in and, unless for a guest, an account.
// The form is peercq<version>_<base64url of deflated CBOR><checksum of all that precedes it>.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { decode, encode } from 'cborg';
import { z } from 'zod';
import type { Contact } from '../../../src/overlay/transport.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { hashOf } from '../../../src/runtime/hash.ts';
import { INVITE_MAX_ADDRESSES, INVITE_MAX_BYTES, INVITE_MAX_CONTACTS, RF_MAX } from '../limits.ts';

export interface Invite {
  readonly networkKey: Uint8Array;
  /** A guest gets none, and makes an account of its own. */
  readonly accountKey: Uint8Array | null;
  readonly rf: number;
  readonly contacts: readonly Contact[];
}

const VERSION = 1;
const CHECKSUM_DIGITS = 8;
const ASK_AGAIN = 'copy the whole of what "peercq invite" prints on a running peer';

const key = z.instanceof(Uint8Array).refine(({ length }) => length === 32);
const contact = z.tuple([z.string(), z.array(z.string()).min(1).max(INVITE_MAX_ADDRESSES)]);
const payloadSchema = z.tuple([
  key,
  key.nullable(),
  z.int().min(0).max(RF_MAX),
  z.array(contact).min(1).max(INVITE_MAX_CONTACTS),
]);

export function writeInvite({ networkKey, accountKey, rf, contacts }: Invite): string {
  const reachable = contacts
    .filter(({ addresses }) => addresses.length > 0)
    .slice(0, INVITE_MAX_CONTACTS)
    .map(({ peer, addresses }) => [peer, addresses.slice(0, INVITE_MAX_ADDRESSES)]);
  if (reachable.length === 0) {
    throw new PeercqError(
      'refused',
      'Nobody could use an invite, since no known peer listens on any address: restart this one with --listen.',
    );
  }

  const payload = deflateRawSync(encode([networkKey, accountKey, rf, reachable]));
  const body = `peercq${VERSION}_${payload.toString('base64url')}`;
  return body + checksumOf(body);
}

/** Errors never quote the text, because even a damaged invite may hold most of a secret key. */
export function readInvite(text: string): Invite {
  // Mail and chat wrap long lines, and people copy the quotes around a word.
  const token = text.replace(/[\s"'`]/g, '');
  const [prefix, version] = /^peercq(\d+)_/.exec(token) ?? [];
  if (prefix === undefined) {
    throw new PeercqError(
      'invalid',
      `That is not an invite, which begins with "peercq": ${ASK_AGAIN}.`,
    );
  }
  if (Number(version) > VERSION) {
    throw new PeercqError(
      'invalid',
      'That invite is from a newer peercq: upgrade this one to join.',
    );
  }

  const body = token.slice(0, -CHECKSUM_DIGITS);
  const invite = token === body + checksumOf(body) ? unpack(body.slice(prefix.length)) : undefined;
  if (invite) return invite;

  throw new PeercqError('invalid', `That invite is cut short or mistyped: ${ASK_AGAIN}.`);
}

function unpack(payload: string): Invite | undefined {
  try {
    const packed = Buffer.from(payload, 'base64url');
    const bytes = inflateRawSync(packed, { maxOutputLength: INVITE_MAX_BYTES });
    const [networkKey, accountKey, rf, contacts] = payloadSchema.parse(decode(bytes));
    return {
      networkKey,
      accountKey,
      rf,
      contacts: contacts.map(([peer, addresses]) => ({ peer, addresses })),
    };
  } catch {
    return undefined;
  }
}

function checksumOf(body: string): string {
  return hashOf('invite', body).slice(0, CHECKSUM_DIGITS);
}
