// Faults that fuzzing has found, each with an input that showed it.
import { expect, it } from 'vitest';
import { readInvite } from '../../nodes/daemon/joining/invite.ts';
import { parseDefinition } from '../../src/cq/definition.ts';
import { checkTarget } from '../../src/cq/targets/target.ts';

// On Node 20, URL.canParse refuses a host with Latin-1 letters once V8 has optimised its caller.
it('a host with an umlaut is still valid after thousands of definitions', () => {
  for (let count = 0; count < 20_000; count++) {
    // JSON.parse gives a flat string of single bytes, as a request's body does.
    const url = JSON.parse(`"https://bücher.example/${count}"`);

    checkTarget({ url });
    expect(parseDefinition({ name: 'books', source: url }).source).toContain(`.example/${count}`);
  }
});

it('an invite whose only peer has no address is refused as a bad invite', () => {
  const invite =
    'peercq1_a4lQYCcACKtgaWyqMDE0cjH2zs8PdynwMncsNncKdywP8k0rNQwLNQp3LvTLKis0tjD3co30dnHKMsmuMMuLCPFrAAA729bcb2a';

  expect(() => readInvite(invite)).toThrow('cut short or mistyped');
});
