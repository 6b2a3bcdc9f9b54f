// Background work: timers and loops that end together and never fail unseen.
import { expect, test } from 'vitest';
import { PeercqError } from '../../src/runtime/errors.ts';
import { virtualTasks } from '../support/simulation.ts';

test('a timer runs once, at its time, unless it is cancelled', async () => {
  const { tasks, timeline } = virtualTasks();
  const runs = [];
  tasks.after(50, () => runs.push(timeline.now));
  tasks.after(20, () => runs.push('cancelled'))();

  await timeline.run(1_000);
  expect(runs).toEqual([50]);
});

test('rounds never overlap, and go on after one fails', async () => {
  const { tasks, timeline } = virtualTasks();
  const starts = [];
  tasks.every(100, async () => {
    starts.push(timeline.now);
    await tasks.sleep(250);
    throw new PeercqError('unavailable', 'Nobody answered.');
  });

  await timeline.run(1_100);
  expect(starts.map((at) => at - starts[0]).slice(0, 3)).toEqual([0, 350, 700]);
});

test('only a fault in the program is logged as an error', async () => {
  const { tasks, errors } = virtualTasks();
  await tasks.run(() => Promise.reject(new PeercqError('storage', 'The disk is full.')));
  await tasks.run(() => {
    throw new TypeError('A bug.');
  });

  expect(errors).toEqual(['A bug.']);
});

test('requests are merged, and any number made during a run earn one more', async () => {
  const { tasks, timeline } = virtualTasks();
  const starts = [];
  const request = tasks.coalesce(10, () => {
    starts.push(timeline.now);
    return tasks.sleep(100);
  });

  for (const at of [1, 2, 3, 50, 60]) tasks.after(at, request);
  await timeline.run(1_000);
  expect(starts).toEqual([11, 121]);
});

test('after a stop nothing runs, and sleepers stay asleep', async () => {
  const { tasks, timeline } = virtualTasks();
  const runs = [];
  tasks.every(10, () => runs.push('round'));
  tasks.sleep(10).then(() => runs.push('woke'));

  tasks.stop();
  tasks.after(1, () => runs.push('late timer'));
  await tasks.run(() => runs.push('late work'));
  await timeline.run(1_000);
  expect(runs).toEqual([]);
});
