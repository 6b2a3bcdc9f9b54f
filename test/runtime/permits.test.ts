// A bound on work in progress.
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Permits } from '../../src/runtime/permits.ts';

test('work starts in order, never above the bound, and a failure frees its permit', async () => {
  const permits = new Permits(3);
  const started = [];
  let [running, most] = [0, 0];

  const work = async (number) => {
    started.push(number);
    most = Math.max(most, ++running);
    await setImmediate();
    running--;
    if (number % 2) throw new Error('odd');
    return number;
  };
  const numbers = Array.from({ length: 20 }, (_, number) => number);
  const results = await Promise.all(numbers.map((n) => permits.run(() => work(n)).catch(() => -1)));

  expect(started).toEqual(numbers);
  expect(most).toBe(3);
  expect(results).toEqual(numbers.map((number) => (number % 2 ? -1 : number)));
});
