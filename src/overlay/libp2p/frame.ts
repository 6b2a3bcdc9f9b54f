// The wire format: length-prefixed CBOR frames, each with a batch of messages or chunks of them.
import { decode, encode } from 'cborg';
import * as lengthPrefixed from 'it-length-prefixed';
import { z } from 'zod';
import { PeercqError } from '../../runtime/errors.ts';
import { CREDIT_BYTES, FRAME_MAX_BYTES, MESSAGE_MAX_BYTES } from './limits.ts';

/** Any change to this file that an older peer would misread needs a new version. */
export const PROTOCOL = '/peercq/rpc/1';

/** A refusal stands in for an answer, and its body is the reason. */
export const Kind = { request: 0, answer: 1, refusal: 2 } as const;

/**
 * An urgent part is a whole message. Bulk messages follow one another in chunks, up to a `last`
 * one, or an `abandoned` one if the sender has given up.
 */
export const Mode = { urgent: 0, more: 1, last: 2, abandoned: 3 } as const;

const partSchema = z.tuple([
  z.enum(Kind),
  z.int().nonnegative(),
  z.enum(Mode),
  z.custom<Uint8Array>((bytes) => bytes instanceof Uint8Array),
]);

const frameSchema = z.tuple([
  z
    .int()
    .min(0)
    .max(2 * CREDIT_BYTES),
  z.boolean(),
  z.array(partSchema),
]);

export type Part = [
  kind: Message['kind'],
  id: number,
  mode: z.infer<typeof partSchema>[2],
  bytes: Uint8Array,
];

/** `credit` is bulk data read since the last frame. Any frame will do as the reply to a `ping`. */
export type Frame = [credit: number, ping: boolean, parts: Part[]];

export interface Message {
  readonly kind: (typeof Kind)[keyof typeof Kind];
  /** Chosen by the asker, and repeated in the answer. */
  readonly id: number;
  readonly urgent: boolean;
  readonly body: Uint8Array;
}

const PART_HEADER_BYTES = 16;
const utf8 = new TextDecoder('utf-8', { fatal: true });

/** What a part costs in credit, and at most what it adds to a frame. */
export function sizeOf([, , , bytes]: Part): number {
  return PART_HEADER_BYTES + bytes.length;
}

export function encodeFrame(frame: Frame): Uint8Array {
  return lengthPrefixed.encode.single(encode(frame), { maxDataLength: FRAME_MAX_BYTES }).subarray();
}

export function decodeFrame(bytes: Uint8Array): Frame {
  try {
    return frameSchema.parse(decode(bytes));
  } catch (cause) {
    throw new PeercqError('refused', 'A peer sent a malformed frame.', { cause });
  }
}

/**
 * Bodies are JSON text. V8 reads and writes it faster than any CBOR library, and it keeps lone
 * surrogates, which a CBOR string cannot hold.
 */
export function encodeBody(data: unknown): Uint8Array {
  const body = Buffer.from(JSON.stringify(data) ?? '');
  if (body.length <= MESSAGE_MAX_BYTES) return body;

  const sizes = `${body.length} bytes is over the limit of ${MESSAGE_MAX_BYTES / 2 ** 20} MB`;
  throw new PeercqError('invalid', `A message of ${sizes} between peers: send it in parts.`);
}

export function decodeBody(body: Uint8Array): unknown {
  try {
    return body.length === 0 ? undefined : JSON.parse(utf8.decode(body));
  } catch (cause) {
    throw new PeercqError('refused', 'A peer sent a message that is not JSON.', { cause });
  }
}
