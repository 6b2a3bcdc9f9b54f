import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readInvite, writeInvite } from '../../../../nodes/daemon/joining/invite.ts';

const invite = {
  networkKey: Uint8Array.from({ length: 32 }, (_, index) => index * 37),
  accountKey: Uint8Array.from({ length: 32 }, (_, index) => index * 91 + 5),
  rf: 2,
  contacts: [
    {
      peer: '12D3KooWDpJ7As7BWAwRMfu1VU2WCqNjvq387JEYKDBj4kx6nXTN',
      addresses: ['/ip4/192.0.2.7/tcp/7420', '/dns4/attic.example/tcp/7420'],
    },
  ],
};
const token = writeInvite(invite);

test('an invite is one short word that a shell leaves alone, and reads back whole', () => {
  expect(token).toMatch(/^peercq1_[\w-]{100,260}$/);
  expect(readInvite(token)).toEqual(invite);
});

test("a guest's invite carries no account", () => {
  expect(readInvite(writeInvite({ ...invite, accountKey: null })).accountKey).toBeNull();
});

test('it survives being wrapped and quoted', () => {
  expect(readInvite(` "${token.replace(/.{40}/g, '$&\r\n  ')}"\n`)).toEqual(invite);
});

test('every cut and every mistyped character is noticed', () => {
  for (let at = 'peercq1_'.length; at < token.length; at++) {
    const mistyped = token.slice(0, at) + (token[at] === 'a' ? 'b' : 'a') + token.slice(at + 1);
    expect(() => readInvite(mistyped)).toThrow(/cut short or mistyped/);
    expect(() => readInvite(token.slice(0, at))).toThrow(/cut short or mistyped/);
  }
});

test('an invite of a later version asks for an upgrade', () => {
  expect(() => readInvite(token.replace('peercq1', 'peercq2'))).toThrow(/newer peercq/);
});

test('any other text is refused as bad usage', () => {
  const texts = fc.oneof(
    fc.string(),
    fc.base64String().map((text) => `peercq1_${text}`),
  );
  const isRefused = (text) => {
    expect(() => readInvite(text)).toThrow(expect.objectContaining({ code: 'invalid' }));
  };
  fc.assert(fc.property(texts, isRefused), { seed: 1 });
});

test('peers without an address are left out, and an invite needs one that has some', () => {
  const hidden = { peer: 'hidden', addresses: [] };
  const mixed = writeInvite({ ...invite, contacts: [hidden, ...invite.contacts] });

  expect(readInvite(mixed).contacts).toEqual(invite.contacts);
  expect(() => writeInvite({ ...invite, contacts: [hidden] })).toThrow(/--listen/);
});
