import { expect, test } from 'vitest';
import { arcsOf, turnOf } from '../../../nodes/dashboard/views/ring/geometry.ts';

test('each identifier is drawn with the keys closest to it, across the top of the circle too', () => {
  const marks = ['8', '2', 'c'].map((peer) => ({ peer, turn: turnOf(peer.padEnd(32, '0')) }));
  expect(arcsOf(marks).map(({ peer, from, to }) => [peer, 16 * from, 16 * to])).toEqual([
    ['2', -1, 5],
    ['8', 5, 10],
    ['c', 10, 15],
  ]);
});

test('a lone identifier has the whole circle', () => {
  expect(arcsOf([{ peer: 'a', turn: 0.25 }])).toMatchObject([{ from: -0.25, to: 0.75 }]);
});
