// A bound on work in progress.
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Limiter, Limiters } from '../../src/runtime/limiter.ts';
import { virtualTasks } from '../support/simulation.ts';

test('work starts in order and never above the bound, even if turns are ended twice', async () => {
  const limiter = new Limiter({ atOnce: 3 }, virtualTasks().tasks);
  const started = [];
  let [running, most] = [0, 0];

  const work = async (number) => {
    const release = await limiter.acquire();
    started.push(number);
    most = Math.max(most, ++running);
    await setImmediate();
    running--;
    release();
    release();
  };
  const numbers = Array.from({ length: 20 }, (_, number) => number);
  await Promise.all(numbers.map(work));

  expect(started).toEqual(numbers);
  expect(most).toBe(3);
});

test('a caller that gives up leaves the queue, and takes no turn from the next', async () => {
  const limiter = new Limiter({ atOnce: 1 }, virtualTasks().tasks);
  const impatient = new AbortController();
  const release = await limiter.acquire();
  const [second, third] = [limiter.acquire(impatient.signal), limiter.acquire()];

  impatient.abort();
  expect(await second).toBeUndefined();
  expect(await limiter.acquire(impatient.signal)).toBeUndefined();
  expect(limiter.waiting).toBe(1);

  release();
  expect(await third).toBeTypeOf('function');
  expect(limiter.waiting).toBe(0);
});

test('work that fails gives its turn back', async () => {
  const limiter = new Limiter({ atOnce: 1 }, virtualTasks().tasks);

  await expect(limiter.run(() => Promise.reject(new Error('broken')))).rejects.toThrow('broken');
  expect(await limiter.run(async () => 'next')).toBe('next');
});

test('a pause holds up later work for that key alone, though nothing was waiting', async () => {
  const { tasks, timeline } = virtualTasks();
  const limiters = new Limiters({ atOnce: 8 }, tasks);
  const start = timeline.now;
  const startOf = (key) => limiters.for(key).run(async () => timeline.now - start);

  const busy = limiters.for('busy');
  await busy.run(async () => busy.pause(5000));

  expect(await timeline.finish(Promise.all(['busy', 'other'].map(startOf)))).toEqual([5000, 0]);
});
