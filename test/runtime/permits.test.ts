// A bound on work in progress.
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Permits } from '../../src/runtime/permits.ts';

test('work starts in order and never above the bound, even if permits go back twice', async () => {
  const permits = new Permits(3);
  const started = [];
  let [running, most] = [0, 0];

  const work = async (number) => {
    const giveBack = await permits.take();
    started.push(number);
    most = Math.max(most, ++running);
    await setImmediate();
    running--;
    giveBack();
    giveBack();
  };
  const numbers = Array.from({ length: 20 }, (_, number) => number);
  await Promise.all(numbers.map(work));

  expect(started).toEqual(numbers);
  expect(most).toBe(3);
});
