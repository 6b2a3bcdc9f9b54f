import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSchedule } from '../../../src/cq/watch/schedule.ts';

function runs(schedule, from, count) {
  let at = Date.parse(from);
  return Array.from({ length: count }, () => {
    at = schedule.next(at, 12_345);
    return new Date(at).toISOString().slice(5, 19);
  });
}

test('an interval gives the first later time on its phase', () => {
  const time = fc.integer({ min: 0, max: 2e12 });
  fc.assert(
    fc.property(fc.integer({ min: 100, max: 1e7 }), time, time, (interval, after, phase) => {
      const schedule = parseSchedule(`${interval}ms`);
      const next = schedule.next(after, phase);
      expect(next).toBeGreaterThan(after);
      expect(next - after).toBeLessThanOrEqual(interval);
      expect(Math.abs(next - phase) % interval).toBe(0);
      expect(schedule.next(next, phase)).toBe(next + interval);
    }),
    { seed: 1 },
  );
});

test('cron runs in UTC unless a zone is named, and skips the weekend', () => {
  expect(runs(parseSchedule('0 9 * * MON-FRI'), '2026-01-02T08:59:59.999Z', 2)).toEqual([
    '01-02T09:00:00',
    '01-05T09:00:00',
  ]);
});

test('a daily time runs once on the days that the clocks change', () => {
  const schedule = parseSchedule('30 2 * * *', 'Europe/Berlin');
  expect(runs(schedule, '2026-10-24T12:00Z', 2)).toEqual(['10-25T00:30:00', '10-26T01:30:00']);
  expect(runs(schedule, '2026-03-28T12:00Z', 2)).toEqual(['03-29T01:00:00', '03-30T00:30:00']);
});

test('cron takes seconds and nicknames', () => {
  expect(runs(parseSchedule('*/2 * * * * *'), '2026-01-01T00:00:00.500Z', 2)).toEqual([
    '01-01T00:00:02',
    '01-01T00:00:04',
  ]);
  expect(runs(parseSchedule('@daily', 'Asia/Tokyo'), '2026-01-01', 1)).toEqual(['01-01T15:00:00']);
});

test('equal schedules have equal keys, and others do not', () => {
  const keysOf = (...schedules) => new Set(schedules.map((args) => parseSchedule(...args).key));
  expect(keysOf(['60s'], ['1m']).size).toBe(1);
  expect(
    keysOf(
      ['0 9 * * *', 'europe/berlin'],
      ['CRON_TZ=Europe/Berlin 0  9 * * *'],
      ['0 9 * * * Europe/Berlin'],
    ).size,
  ).toBe(1);
  expect(keysOf(['1m'], ['2m'], ['0 9 * * *'], ['0 9 * * *', 'Asia/Tokyo']).size).toBe(4);
});

test.each([
  ['50ms', /at least 100ms/],
  ['30', /with its unit/],
  ['2030-01-01T00:00:00', /not a schedule/],
  ['61 * * * *', /minute: 61/],
  ['0 0 30 2 *', /never comes/],
  ['@reboot', /Bad cron/],
  ['0 9 * * * Mars/Olympus', /not a time zone/],
])('%j is refused', (every, message) => expect(() => parseSchedule(every)).toThrow(message));
