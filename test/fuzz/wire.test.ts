import { deflateRawSync } from 'node:zlib';
import { encode } from 'cborg';
import { describe, expect } from 'vitest';
import { readInvite, writeInvite } from '../../nodes/daemon/joining/invite.ts';
import { decodeBody, decodeFrame, encodeBody } from '../../src/overlay/libp2p/frame.ts';
import { Cursor } from '../../src/replication/log/cursor.ts';
import { hashOf } from '../../src/runtime/hash.ts';
import { fuzz } from './fuzz.ts';
import { WATCH } from './grammars.ts';

const KEY = new Uint8Array(32).fill(7);
const PEER = '12D3KooWDpJ7As7BWAwRMfu1VU2WCqNjvq387JEYKDBj4kx6nXTN';
const INVITE = [KEY, KEY, 4, [[PEER, ['/ip4/192.0.2.7/tcp/7420', '/dns4/example.com/tcp/7420']]]];
const BODY = encodeBody({ method: 'probe', body: { größe: [1, null] } });
const FRAME = [
  1024,
  true,
  [
    [0, 7, 0, BODY],
    [1, 300, 2, BODY],
  ],
];

const damagedCbor = (mutator, data) =>
  mutator.below(2) === 0 ? encode(mutator.damageData(data)) : mutator.damageBytes(encode(data));

/** With a good checksum, so that the damage reaches what lies behind it. */
function sealed(packed) {
  const body = `peercq1_${Buffer.from(packed).toString('base64url')}`;
  return body + hashOf('invite', body).slice(0, 8);
}

describe('any input gives a result or a clear error', () => {
  fuzz('as an invite', {
    generate: (mutator) =>
      mutator.pick([
        () => mutator.damageText(sealed(deflateRawSync(encode(INVITE)))),
        () => sealed(mutator.damageBytes(deflateRawSync(encode(INVITE)))),
        () => sealed(deflateRawSync(damagedCbor(mutator, INVITE))),
        () => sealed(deflateRawSync(damagedCbor(mutator, INVITE))),
      ])(),
    read: readInvite,
    // A daemon writes down the invite that it is joining by.
    use: (invite) => expect(readInvite(writeInvite(invite))).toEqual(invite),
  });

  fuzz('as a cursor', {
    generate: (mutator) => mutator.text(WATCH, 'cursor'),
    read: (text) => Cursor.parse(text),
    use: (cursor) => {
      const record = { writer: '0123abcd', previous: 40, stamp: 41 };
      expect(Cursor.parse(String(cursor.with(record))).passedThrough(record)).toBeDefined();
    },
  });

  fuzz('as a frame', {
    generate: (mutator) => damagedCbor(mutator, FRAME),
    read: (bytes) => decodeFrame(bytes)[2].map(([, , , body]) => decodeBody(body)),
  });
});
