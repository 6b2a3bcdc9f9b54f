import { expect, test } from 'vitest';
import { TimeSort } from '../../../../nodes/run/input/time-sort.ts';
import { seededRandom, shuffled } from '../../../../src/runtime/random.ts';

const ROWS = Array.from({ length: 5000 }, (_, id) => ({ time: Math.floor(id / 7), data: { id } }));

function sorted(rows, maxBytes) {
  const sort = new TimeSort(maxBytes);
  sort.add(rows);
  const result = [...sort.sorted()].flat();
  sort.close();
  return result;
}

test.each([
  ['in memory', 1e9],
  ['through a file', 10_000],
])('sorts %s, keeping ties in the order in which they happened', (_, maxBytes) => {
  const mixed = shuffled(seededRandom(1), ROWS);

  expect(sorted(ROWS, maxBytes)).toEqual(ROWS);
  expect(sorted(ROWS.toReversed(), maxBytes)).toEqual(ROWS);
  expect(sorted(mixed, maxBytes)).toEqual(mixed.toSorted((a, b) => a.time - b.time));
});
