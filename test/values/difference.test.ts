import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diffOf, whatIsNew } from '../../src/values/difference.ts';

const words = (count, prefix = 'w') => Array.from({ length: count }, (_, at) => `${prefix}${at}x`);
const filler = 'lorem ipsum dolor '.repeat(500);

test('short scalars and equal values have no diff', () => {
  expect([diffOf('$5', '$6'), diffOf(1, null), diffOf(filler, filler)]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

test('a long line is compared by words, with context', () => {
  const page = (price, stock) =>
    `${filler}The kettle costs ${price} today. ${filler}It is ${stock}`;
  expect(diffOf(page('19.99', 'in stock'), page('17.50', 'sold out')).split('\n')).toEqual([
    '- … lorem ipsum dolor The kettle costs 19.99 today. lorem ipsum dolor lorem …',
    '+ … lorem ipsum dolor The kettle costs 17.50 today. lorem ipsum dolor lorem …',
    '- … dolor lorem ipsum dolor It is in stock',
    '+ … dolor lorem ipsum dolor It is sold out',
  ]);
});

test('text without spaces still shows where it changed', () => {
  const page = (word) => `${'本日の商品'.repeat(400)}${word}${'の価格です'.repeat(400)}`;
  expect(diffOf(page('在庫'), page('完売'))).toMatch(
    /^- .{1,20}在庫.{1,20}\n\+ .{1,20}完売.{1,20}$/,
  );
});

test('lines, lists and objects show what went and what came', () => {
  expect(diffOf('a\nb\nc', 'a\nB\nc\nd')).toBe('- b\n+ B\n+ d');
  expect(diffOf(['a', 'b', 'b'], ['c', 'b', 'a'])).toBe('- b\n+ c');
  expect(diffOf(['a', 'b'], ['b', 'a'])).toMatch(/order/);
  expect(diffOf({ a: 1, b: 2 }, { b: 2, a: 3 })).toBe('- "a": 1,\n+ "a": 3,');
});

test('a page that changes throughout gives a bounded diff', () => {
  const [before, after] = [words(100_000, 'old'), words(100_000, 'new')];
  for (const join of [(list) => list.join(' '), (list) => list.join('\n'), (list) => list]) {
    const diff = diffOf(join(before), join(after));
    expect(diff.length).toBeLessThanOrEqual(4000);
    expect(diff).toMatch(/^- old0x/);
    expect(diff).toMatch(/^\+ new0x/m);
  }
});

test('a diff of different values is never blank', () => {
  const text = fc.string({ unit: fc.constantFrom('a', ' ', '\n', '😀', filler.slice(0, 90)) });
  const value = fc.oneof(
    text.map((tail) => filler.slice(0, 81) + tail),
    fc.array(text),
    fc.dictionary(text, text),
  );
  fc.assert(
    fc.property(value, value, (a, b) => {
      fc.pre(JSON.stringify(a) !== JSON.stringify(b));
      expect(diffOf(a, b)).toMatch(/\S/);
      expect(diffOf(a, b)).not.toMatch(/\p{Surrogate}/u);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  [undefined, 5, 5],
  ['5.10', '5.1', undefined],
  [5, 6, 6],
  [undefined, ['a'], ['a']],
  [['a', 'b'], ['b', 'c', 'a'], ['c']],
  [['a', 'b'], ['b'], undefined],
  ['a', ['a', 'b'], ['b']],
  [[{ id: 1, price: 5 }], [{ id: 1, price: 6 }], [{ id: 1, price: 6 }]],
])('after %j, what is new in %j is %j', (previous, answer, fresh) => {
  expect(whatIsNew(previous, answer)).toEqual(fresh);
});
