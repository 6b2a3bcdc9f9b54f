// Where a CQ stands on the circle: a part shared with similar CQs, then a unique part (thesis 2.3.2.2).
import { flat, KEY_DIGITS, keyOf, type RingKey } from '../dht/key.ts';

/** How many CQs of one source share a place on the circle before the next place is opened. */
export const BUCKET_SIZE = 128;

/** The unique part keeps at least half of the key, so that two CQs never collide. */
export const GROUPING_FACTOR_MAX = 64;

/** The CQs of one bucket are so close together that they have one owner. */
export function bucketKey(fetchKey: string, bucket: number, unique: string): RingKey {
  const shared = keyOf('bucket', fetchKey, bucket).slice(0, KEY_DIGITS / 2);
  return flat(shared + keyOf('unique', unique).slice(0, KEY_DIGITS / 2));
}

export function isSameBucket(a: RingKey, b: RingKey): boolean {
  return a.startsWith(b.slice(0, KEY_DIGITS / 2));
}

/** The paper's mapping: CQs on one item of one source share their first `groupingFactor` bits. */
export function groupedKey(
  source: string,
  item: string,
  groupingFactor: number,
  unique: string,
): RingKey {
  const shared = keyOf('group', source, item);
  const own = keyOf('unique', unique);

  // The boundary may fall inside a hex digit.
  const digit = groupingFactor >> 2;
  const ownBits = 0xf >> (groupingFactor & 3);
  const mixed = (digitAt(shared, digit) & ~ownBits) | (digitAt(own, digit) & ownBits);
  return shared.slice(0, digit) + mixed.toString(16) + own.slice(digit + 1);
}

function digitAt(key: RingKey, index: number): number {
  return Number.parseInt(key.charAt(index), 16);
}
