// The hash and the canonical JSON that stored data depends on.
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { canonicalJson, hashOf } from '../../src/runtime/hash.ts';

test('the hash is SHA-256 of the parts as a JSON list, so their borders count', () => {
  expect(hashOf('cq', 7)).toBe(createHash('sha256').update('["cq",7]').digest('hex'));
  expect(hashOf('ab', 'c')).not.toBe(hashOf('a', 'bc'));
});

test('canonical JSON sorts keys at every depth, and leaves out what the wire would', () => {
  const value = { b: [{ z: 1, y: undefined, x: null }], a: 'text', 10: 1, 9: 2 };
  expect(canonicalJson(value)).toBe('{"10":1,"9":2,"a":"text","b":[{"x":null,"z":1}]}');
});

test('canonical JSON parses back to the same data', () => {
  fc.assert(
    fc.property(fc.json(), (text) => {
      const value = JSON.parse(text);
      expect(JSON.parse(canonicalJson(value))).toEqual(JSON.parse(JSON.stringify(value)));
    }),
    { seed: 1 },
  );
});
