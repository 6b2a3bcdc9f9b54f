// A CQ or a target with nothing to deliver costs the notifier no memory.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { Backlog } from '../../src/notify/backlog.ts';
import { Outbox } from '../../src/notify/outbox.ts';
import { Limiters } from '../../src/runtime/limiter.ts';
import { MINUTE, virtualTasks } from '../support/simulation.ts';

const COUNT = 20_000;
/** The least that can be kept for one, a key in a Map, takes more than twice this. */
const NOISE_BYTES = 32;

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

/** A first round warms the code up. */
async function bytesKeptForEach(work) {
  const used = [];
  for (const first of [0, COUNT]) {
    await work(Array.from({ length: COUNT }, (_, at) => String(first + at).padStart(32, '0')));
    await new Promise(setImmediate);
    collect();
    used.push(process.memoryUsage().heapUsed);
  }
  return (used[1] - used[0]) / COUNT;
}

test('nothing stays of a CQ whose notifications have gone everywhere', async () => {
  const backlog = new Backlog();
  const { tasks } = virtualTasks();
  const outbox = new Outbox({
    backlog,
    tasks,
    executions: { claimed: new Map() },
    freezes: { confirmed() {} },
  });
  const stored = (value) => ({ kind: 'outbox', value });

  const kept = await bytesKeptForEach(async (cqs) => {
    for (const cq of cqs) {
      backlog.changed(`${cq}/1`, stored({ targets: { hook: null } }));
      outbox.wake(cq);
      backlog.changed(`${cq}/1`, stored({ inbox: {}, targets: { hook: { state: 'delivered' } } }));
    }
    await outbox.idle();
  });
  expect(kept).toBeLessThan(NOISE_BYTES);
});

test('nothing stays of a target that asked for a rest and was never tried again', async () => {
  const { tasks, timeline } = virtualTasks();
  const targets = new Limiters({ atOnce: 1 }, tasks);

  const kept = await bytesKeptForEach(async (urls) => {
    for (const url of urls) {
      const limiter = targets.for(url);
      await limiter.run(async () => limiter.pause(MINUTE));
    }
    await timeline.run(2 * MINUTE);
  });
  expect(kept).toBeLessThan(NOISE_BYTES);
});
