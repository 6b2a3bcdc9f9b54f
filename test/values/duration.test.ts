import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDuration, parseSize } from '../../src/values/duration.ts';

test.each([
  ['500ms', 500],
  ['30s', 30_000],
  ['5m', 300_000],
  ['90d', 7_776_000_000],
  ['1h30m', 5_400_000],
  [' 1.5 Hours ', 5_400_000],
  ['2w', 1_209_600_000],
  ['0', 0],
])('%j is %d ms', (text, ms) => expect(parseDuration(text)).toBe(ms));

test.each(['', '30', '-5s', '5x', '1,5h', '5m 3', 'm', '9999999999999999d'])(
  '%j is no duration',
  (text) => expect(() => parseDuration(text)).toThrow(/not a duration.*30s/),
);

test('a formatted duration reads back as itself', () => {
  expect(formatDuration(90_000)).toBe('1m30s');
  fc.assert(
    fc.property(fc.nat(), (ms) => parseDuration(formatDuration(ms)) === ms),
    { seed: 1 },
  );
});

test('sizes count in powers of 1,024', () => {
  expect(['64MB', '1.5 kib', '2G', '10', '7b'].map(parseSize)).toEqual([
    2 ** 26,
    1536,
    2 ** 31,
    10,
    7,
  ]);
  expect(() => parseSize('lots')).toThrow(/not a size/);
});
