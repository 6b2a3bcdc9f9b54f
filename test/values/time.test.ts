import { expect, test } from 'vitest';
import { instantOf, readTime } from '../../src/values/time.ts';

const MOMENT = Date.UTC(2024, 0, 31, 13, 45);

test.each([
  '2024-01-31T13:45:00Z',
  '2024-01-31 13:45',
  '2024-01-31T15:45:00.000+02:00',
  '2024-01-31 08:45:00 -0500',
  '2024-01-31 13:45:00,000123 UTC',
  '20240131T134500Z',
  '2024/1/31 1:45 PM',
  '31.01.2024 13:45:00',
  '31/01/24 13:45',
  '1/31/2024, 1:45:00\u202fpm',
  'Wed, 31 Jan 2024 13:45:00 GMT',
  'January 31st, 2024 at 8:45 am EST',
  '31/Jan/2024:06:45:00 -0700',
  'Wed Jan 31 2024 14:45:00 GMT+0100 (Central European Standard Time)',
  MOMENT,
  MOMENT / 1000,
  String(MOMENT / 1000),
])('reads %s', (spelling) => {
  expect(instantOf(spelling)).toBe(MOMENT);
});

test.each([
  '2023-02-29',
  '2024-02-30T00:00:00Z',
  '2024-13-01',
  '2024-01-31 25:00',
  '2024-01-31 13:45 CST',
  'soon',
  '',
  1.7e15,
  true,
  '01/02/2024',
])('%j is no single time', (spelling) => {
  expect(instantOf(spelling)).toBeNull();
});

test('numbers are milliseconds, but seconds from 10^9 to 10^11, unless a unit is given', () => {
  expect([5, 999_999_999, 1e9, 1_700_000_000.123, 1e11].map((time) => readTime(time))).toEqual([
    5, 999_999_999, 1e12, 1_700_000_000_123, 1e11,
  ]);
  expect([readTime(5, 's'), readTime(1e9, 'ms'), readTime(1.7e15, 'us')]).toEqual([
    5000, 1e9, 1.7e12,
  ]);
});
