import { describe, expect, it } from 'vitest';
import { wordingOf } from '../../../src/notify/channels/wording.ts';

const BASE = { id: '1', cq: '2', name: 'shop', time: '2026-03-01T12:00:00.000Z', cursor: '3' };
const TIME = 'Time: 2026-03-01 12:00:00 UTC';
const entry = { id: 'x', title: 'Sale', link: 'https://example.com/1' };

describe('the default wording', () => {
  it.each([
    [
      { kind: 'fired', value: 0, previous: 5, result: '9' },
      'shop: 0 (was 5)',
      'Now: 0\nBefore: 5\nResult: 9',
    ],
    [
      { kind: 'fired', value: 'a\nc', previous: 'a\nb', diff: '-b\n+c\n' },
      'shop has changed',
      '-b\n+c',
    ],
    [
      { kind: 'fired', value: [entry, 'b'] },
      'shop: 2 items',
      'Value:\n• Sale https://example.com/1\n• b',
    ],
    [{ kind: 'fired', value: { a: null } }, 'shop has fired', 'Value: {"a":null}'],
    [{ kind: 'cleared', value: 200 }, 'shop has cleared: 200', 'Value: 200'],
    [{ kind: 'failing', reason: 'It answered 500.' }, 'shop is failing', 'It answered 500.'],
    [{ kind: 'recovered', source: 'tcp://db:5432' }, 'shop has recovered', 'Source: tcp://db:5432'],
    [{ kind: 'stopped', reason: 'It ran for 90d.' }, 'shop has stopped', 'It ran for 90d.'],
    [{ kind: 'rows', rows: [{ id: 'a', n: 1 }], exact: true }, 'shop: 1 row', 'id: a, n: 1'],
  ])('of %j', (fields, title, message) => {
    expect(wordingOf({ ...BASE, ...fields }, 1000)).toEqual({
      title,
      message: `${message}\n${TIME}`,
    });
  });

  it('keeps the warnings and the source when the rest must be cut', () => {
    const rows = Array(5000).fill({ id: 'a' });
    const notification = { ...BASE, kind: 'rows', rows, exact: false, source: 'stream:orders' };

    const { message } = wordingOf(notification, 500);

    expect(message.length).toBeLessThanOrEqual(500);
    expect(message).toMatch(/…\nThis answer may not be exact.*\nSource: stream:orders\nTime/);
  });
});
