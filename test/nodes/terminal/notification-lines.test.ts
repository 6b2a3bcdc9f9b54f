import { expect, test } from 'vitest';
import { describe } from '../../../nodes/terminal/notification-lines.ts';

test.each([
  ['a short change', { value: '$42', previous: '$49' }, ['$49 → $42']],
  ['a query part', { value: 105, previous: 100, result: 12.5 }, ['100 → 105  result: 12.5']],
  ['a long text', { value: 'x'.repeat(99), diff: '-old\n+new\n' }, ['', '-old', '+new']],
  ['a long line', { value: 'x'.repeat(70), previous: 'y' }, ['', '- y', `+ ${'x'.repeat(70)}`]],
  ['feed items', { value: [{ title: 'News', link: 'http://a/1' }] }, ['', 'News  http://a/1']],
  ['a failure', { reason: 'HTTP 500' }, ['HTTP 500']],
  ['lossy rows', { rows: [{ n: 1 }], exact: false }, ['1 row, not exact', 'n=1']],
])('%s', (_, notification, lines) => {
  expect(describe(notification)).toEqual(lines);
});

test('a long list is cut, and says by how much', () => {
  const lines = describe({ value: Array.from({ length: 50 }, (_, index) => index) });
  expect(lines.slice(-2)).toEqual(['19', '… and 30 more (--json has all)']);
});

test("a page's text cannot steer the terminal", () => {
  const hostile = 'a\x1b[2J\x9b\r\x07b';
  const lines = [
    ...describe({ value: hostile, previous: hostile, result: hostile, reason: hostile }),
    ...describe({ value: [hostile], result: [hostile] }),
    ...describe({ diff: hostile }),
  ];
  expect(lines.join('')).not.toMatch(/\p{Cc}/u);
});
