// Seeded randomness, which a simulation replays.
import { expect, test } from 'vitest';
import { seededRandom, shuffled } from '../../src/runtime/random.ts';

const draws = (seed, length) => Array.from({ length }, seededRandom(seed));

test('a seed replays, and seeds that differ only above 32 bits do not agree', () => {
  expect(draws(7, 5)).toEqual(draws(7, 5));
  expect(draws(7, 5)).not.toEqual(draws(7 + 2 ** 32, 5));
});

test('the first draws of successive seeds fill [0, 1) evenly', () => {
  const tenths = new Array(10).fill(0);
  for (let seed = 0; seed < 10_000; seed++) tenths[Math.floor(draws(seed, 1)[0] * 10)]++;

  expect(tenths).toHaveLength(10);
  for (const count of tenths) expect(Math.abs(count - 1_000)).toBeLessThan(120);
});

test('a shuffle can give every order', () => {
  const random = seededRandom(1);
  const orders = new Set(Array.from({ length: 100 }, () => shuffled(random, 'abc').join('')));
  expect([...orders].sort()).toEqual(['abc', 'acb', 'bac', 'bca', 'cab', 'cba']);
});
