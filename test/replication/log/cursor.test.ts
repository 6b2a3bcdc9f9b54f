// Cursors and a log's index, against a plain set of the records that were read.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CURSOR_SPANS_MAX } from '../../../src/replication/limits.ts';
import { Cursor } from '../../../src/replication/log/cursor.ts';
import { LogIndex } from '../../../src/replication/log/log-index.ts';
import { nameOf } from '../../../src/replication/log/record.ts';
import { range } from '../../support/simulation.ts';

/** A log in stamp order, from the writer of each record. */
function logOf(writers) {
  const last = new Map();
  return writers.map((number, at) => {
    const writer = number.toString(16).padStart(8, '0');
    const record = { writer, stamp: 10 * (at + 1), previous: last.get(writer) ?? 0, id: `n${at}` };
    last.set(writer, record.stamp);
    return record;
  });
}

const after = (records) => records.reduce((cursor, record) => cursor.with(record), Cursor.START);
const passedBy = (cursor, log) =>
  log.filter((record) => cursor.passedThrough(record) !== undefined);

function indexOf(records, size = 1) {
  const index = new LogIndex();
  for (const value of records) index.add({ value, size });
  return index;
}

/** A log, what one holder has of it, and what a reader has read: with holes, and in any order. */
function scenes(recordsMax) {
  return fc
    .array(fc.nat(3), { maxLength: recordsMax, size: 'max' })
    .map(logOf)
    .chain((log) =>
      fc.record({
        log: fc.constant(log),
        held: fc.shuffledSubarray(log),
        read: fc.shuffledSubarray(log),
      }),
    );
}

const forAll = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 300 });

test('a cursor passes exactly the records that were read, also after a trip through text', () => {
  forAll(scenes(CURSOR_SPANS_MAX), ({ log, read }) => {
    const cursor = Cursor.parse(after(read).toString());
    expect(passedBy(cursor, log)).toEqual(log.filter((record) => read.includes(record)));
  });
});

test('with more holes than it can track, it repeats nothing and gives up only the oldest', () => {
  forAll(scenes(120), ({ log, read }) => {
    const cursor = Cursor.parse(after(read).toString());
    const isPassed = (record) => read.includes(record) || record.stamp <= cursor.floor;

    expect(passedBy(cursor, log)).toEqual(log.filter(isPassed));
    if (cursor.floor === 0) return;
    expect(read.filter(({ stamp }) => stamp > cursor.floor).length).toBeGreaterThanOrEqual(
      CURSOR_SPANS_MAX,
    );
  });
});

test('a cursor does not grow with the length of a log', () => {
  const cursor = after(logOf(range(0, 5_000).map((at) => at % 2)));
  expect(cursor.floor).toBe(0);
  expect(cursor.toString().length).toBeLessThan(40);
});

test('a cursor cut at a record passes nothing after that record', () => {
  forAll(scenes(CURSOR_SPANS_MAX), fc.nat(170), ({ log, read }, stamp) => {
    expect(passedBy(after(read).upTo(stamp), log)).toEqual(
      log.filter((record) => read.includes(record) && record.stamp <= stamp),
    );
  });
});

test('a holder offers the oldest of its records that a reader lacks, those in holes included', () => {
  forAll(
    scenes(CURSOR_SPANS_MAX),
    fc.integer({ min: 1, max: 20 }),
    ({ log, held, read }, count) => {
      const offered = indexOf(held).unread(after(read), count);
      const lacking = log.filter((record) => held.includes(record) && !read.includes(record));

      expect(offered.map(({ id }) => id)).toEqual(lacking.slice(0, count).map(({ id }) => id));
    },
  );
});

test.each([
  ['count', 100, 1e9],
  ['size', 1e9, 700],
])('trimming by %s keeps the newest records that fit', (_bound, recordsMax, bytesMax) => {
  const log = logOf(range(0, 150).map((at) => at % 3));
  const index = indexOf(log, 7);

  const floor = index.floorFor(recordsMax, bytesMax);
  for (const record of log) if (record.stamp < floor) index.remove(nameOf(record));

  expect(index.unread(Cursor.START, 999)).toMatchObject(log.slice(50));
  expect(index.floorFor(recordsMax, bytesMax)).toBeUndefined();
  expect(index.withId('n0')).toEqual([]);
});

test.each(['', 'yesterday', 'c', 'c0_writer.0.1', `c0${'_0000000a.0.1'.repeat(99)}`])(
  'text that is no cursor is refused (%#)',
  (text) => expect(() => Cursor.parse(text)).toThrow('That is not a cursor.'),
);
