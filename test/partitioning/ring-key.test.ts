import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Ring } from '../../src/dht/ring.ts';
import { BUCKET_SIZE, bucketKey, groupedKey } from '../../src/partitioning/ring-key.ts';

const uniques = (count) => Array.from({ length: count }, (_, index) => `cq-${index}`);
const bits = (key) => BigInt(`0x${key}`).toString(2).padStart(128, '0');

test('the CQs of a bucket have different keys and one owner, and buckets scatter', () => {
  const ring = Ring.of(uniques(200).map((peer) => ({ peer, donation: 5 })));
  const keys = uniques(BUCKET_SIZE).map((unique) => bucketKey('source', 0, unique));
  const owners = (all) => new Set(all.map((key) => ring.owner(key).peer)).size;

  expect(new Set(keys).size).toBe(BUCKET_SIZE);
  expect(owners(keys)).toBe(1);
  expect(owners(uniques(20).map((_, n) => bucketKey('source', n, 'cq')))).toBeGreaterThan(15);
  expect(owners(uniques(20).map((source) => bucketKey(source, 0, 'cq')))).toBeGreaterThan(15);
});

test('a bucket key never changes, because stored CQs are found by it', () => {
  // The first 16 digits of sha256sum for ["bucket","source",3] and for ["unique","cq"].
  expect(bucketKey('source', 3, 'cq')).toBe('08f2e5865c22941e0a669c51ee6bd709');
});

test('2.3.2.2: similar CQs share exactly the first a bits', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 64 }), fc.string(), (factor, source) => {
      const keys = uniques(40).map((unique) => groupedKey(source, 'item', factor, unique));
      const prefixes = (length) => new Set(keys.map((key) => bits(key).slice(0, length))).size;

      for (const key of keys) expect(key).toMatch(/^[0-9a-f]{32}$/);
      expect(prefixes(factor)).toBe(1);
      expect(prefixes(factor + 1)).toBe(2);
    }),
    { seed: 1 },
  );
});

test('2.3.2.2: different items fill all 2^a regions', () => {
  const regions = uniques(500).map((item) => bits(groupedKey('source', item, 5, 'cq')).slice(0, 5));
  expect(new Set(regions).size).toBe(32);
});
