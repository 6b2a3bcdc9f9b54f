// Where a log that has outgrown its bounds is cut.
import { expect, test } from 'vitest';
import { LogIndex } from '../../../src/replication/log/log-index.ts';

/** Stamps 1 to 200 of 10 bytes each, from two writers in turn. */
function indexed() {
  const index = new LogIndex();
  for (let stamp = 1; stamp <= 200; stamp++) {
    const writer = stamp % 2 ? 'aaaaaaaa' : 'bbbbbbbb';
    const value = { writer, stamp, previous: Math.max(0, stamp - 2), id: `${stamp}` };
    index.add({ value, size: 10 });
  }
  return index;
}

test.each([
  ['too many records', 100, 9_999, 101],
  ['too many bytes', 999, 500, 151],
  ['both', 100, 500, 151],
  ['less than a twentieth too much', 191, 1_910, undefined],
])('a log with %s', (_what, recordsMax, bytesMax, floor) => {
  expect(indexed().floorFor(recordsMax, bytesMax)).toBe(floor);
});
