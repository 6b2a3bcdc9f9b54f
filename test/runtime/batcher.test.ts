// Gathering the calls of one moment into few large ones.
import { expect, test } from 'vitest';
import { batched } from '../../src/runtime/batcher.ts';
import { virtualTasks } from '../support/simulation.ts';

test('calls of one moment go in order, in batches of a bounded size', async () => {
  const { tasks, timeline } = virtualTasks();
  const batches = [];
  const double = batched(tasks, 2, async (items) => {
    batches.push(items);
    return (item) => 2 * item;
  });

  expect(await timeline.finish(Promise.all([1, 2, 3].map(double)))).toEqual([2, 4, 6]);
  expect(await timeline.finish(double(4))).toBe(8);
  expect(batches).toEqual([[1, 2], [3], [4]]);
});

test('an item can fail alone, and a batch that fails rejects only its own items', async () => {
  const { tasks, timeline } = virtualTasks();
  const call = batched(tasks, 2, async (items) => {
    if (items.includes('bad batch')) throw new Error('batch');
    return (item) => {
      if (item === 'bad item') throw new Error('item');
      return item;
    };
  });

  const calls = ['good', 'bad item', 'unlucky', 'bad batch'].map(call);
  const outcomes = await timeline.finish(Promise.allSettled(calls));
  expect(outcomes.map(({ value, reason }) => value ?? reason.message)).toEqual([
    'good',
    'item',
    'batch',
    'batch',
  ]);
});

test('a batch that hangs does not hold up the next', async () => {
  const { tasks, timeline } = virtualTasks();
  const call = batched(tasks, 10, async ([item]) =>
    item === 'hangs' ? new Promise(() => {}) : () => 'done',
  );

  void call('hangs');
  await timeline.run(10);
  expect(await timeline.finish(call('next'), 10)).toBe('done');
});
