// The hash and the canonical JSON that stored data depends on.
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { canonicalJson, hashOf, isSameJson } from '../../src/runtime/hash.ts';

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

test('two values are the same JSON exactly when their canonical texts are equal', () => {
  // Few keys and leaves, so that equal and nearly equal values are common.
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(0, '0', null),
      fc.array(tie('value'), { maxLength: 1 }),
      fc.dictionary(
        fc.constantFrom('0', 'length', 'constructor'),
        fc.option(tie('value'), { nil: undefined, freq: 2 }),
        { maxKeys: 2 },
      ),
    ),
  }));

  const property = fc.property(value, value, (a, b) => {
    expect(isSameJson(a, b)).toBe(canonicalJson(a) === canonicalJson(b));
    expect(isSameJson(a, JSON.parse(canonicalJson(a)))).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 2_000 });
});
