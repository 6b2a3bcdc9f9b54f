// The guarantees, one script at a time (thesis 2.3.5).
import { describe, expect, test } from 'vitest';
import { OVERLAY_URL } from '../../../src/cq/watch/source.ts';
import { STEPS_AT_ONCE_MAX } from '../../../src/peer/limits.ts';
import {
  HOOK,
  MINUTE,
  range,
  SECOND,
  SHOP,
  simulate,
  told,
  watch,
} from '../../support/simulation.ts';

describe.each(['eager', 'deferred'])('with %s replication', (replication) => {
  test('executors are killed until one peer is left, and no change is missed or repeated', async () => {
    const world = await simulate(5, { replication });
    await world.post({ notify: [HOOK] });

    for (const price of [11, 12, 13, 14]) {
      const [executor] = await world.pollersOf();
      executor.kill();
      world.pages.set(SHOP, { price });
      await world.until(() => world.delivered.at(-1)?.value === price, 5 * SECOND);
    }

    const expected = ['fired 11', 'fired 12', 'fired 13', 'fired 14'];
    expect(told(world.delivered)).toEqual(expected);
    expect(told(await world.inbox())).toEqual(expected);
  });
});

test.each([0, 1, 2, 3, 4])(
  'peer %i runs a CQ if the other four die as post returns',
  async (at) => {
    const world = await simulate(5);
    await world.finish(world.peer.post([watch()]));
    for (const host of world.hosts.toSpliced(at, 1)) host.powerOff();

    await world.run(20 * SECOND);
    await world.serve([11]);
    expect(told(await world.inbox())).toEqual(['fired 11']);
  },
);

test('a restart of every peer keeps the CQ, its baseline and what was not delivered', async () => {
  const world = await simulate(5);
  await world.post({ notify: [HOOK] });
  const { answer } = world;
  world.answer = () => ({ kind: 'failed', reason: 'HTTP 500.', unreachable: false });
  await world.serve([11]);
  for (const host of world.hosts) host.powerOff();

  world.answer = answer;
  world.pages.set(SHOP, { price: 12 });
  for (const host of world.hosts.toReversed()) await world.finish(host.start([]));
  await world.run(30 * SECOND);

  expect(await world.inbox()).toMatchObject([{ value: 11 }, { previous: 11, value: 12 }]);
  expect(new Set(told(world.delivered))).toEqual(new Set(['fired 11', 'fired 12']));
  expect(await world.pollersOf()).toHaveLength(1);
});

test('a frozen executor is replaced within 10 s, and on thawing stands down without a fetch', async () => {
  const world = await simulate(5);
  const frozen = world.hostOf((await world.post({ notify: [HOOK] })).executor);
  // Between two checks, so that the next is overdue when it thaws.
  await world.run(world.fetches.at(-1).at + 1_500 - world.now);
  frozen.process.freeze();
  world.pages.set(SHOP, { price: 11 });
  await world.until(() => world.delivered.length > 0, 10 * SECOND);
  await world.serve([12]);

  frozen.process.thaw();
  expect(await world.pollersOf()).not.toContain(frozen);
  await world.run(MINUTE);
  expect(told(world.delivered)).toEqual(['fired 11', 'fired 12']);
  expect(await world.pollersOf()).toHaveLength(1);
});

test.each(['stop', 'leave'])('on %s, work moves with no wait for a failure', async (how) => {
  const world = await simulate(3);
  const executor = world.hostOf((await world.post({ notify: [HOOK] })).executor);
  await world.finish(executor.peer[how]());
  executor.kill();

  world.pages.set(SHOP, { price: 11 });
  await world.run(SECOND);
  expect(world.delivered).toMatchObject([{ previous: 10, value: 11 }]);
});

test('the last peer refuses to leave with CQs, and goes on running them', async () => {
  const world = await simulate(1);
  await world.post();

  await expect(world.finish(world.peer.leave())).rejects.toThrow('No other peer is alive');
  expect(await world.pollersOf()).toHaveLength(1);
});

test('a CQ terminated while its executor was down stays ended when that returns', async () => {
  const world = await simulate(3);
  const executor = world.hostOf((await world.post()).executor);
  executor.powerOff();
  const [{ warning }] = await world.finish(world.peer.terminate(['price']));
  expect(warning).toMatch('Stored on 2 of the 3');

  await world.run(MINUTE);
  await world.start(executor);
  expect(await world.pollersOf(SHOP, MINUTE)).toEqual([]);
  expect(await world.list({}, executor.peer)).toEqual([]);
});

test('both sides of a partition run a CQ; afterwards one does, and each id is told once', async () => {
  const world = await simulate(4);
  await world.post({ notify: [HOOK] });
  world.partition(world.hosts.slice(0, 1));
  await world.run(20 * SECOND);
  await world.serve([11]);
  expect(await world.pollersOf()).toHaveLength(2);
  expect(world.delivered.map(({ id }) => id)).toEqual(new Array(2).fill(world.delivered[0].id));

  world.heal();
  await world.run(30 * SECOND);
  await world.serve([12]);
  expect(await world.pollersOf()).toHaveLength(1);
  expect(told(await world.inbox())).toEqual(['fired 11', 'fired 12']);
});

test('an alert from a peer that missed the same one earlier is not lost as its duplicate', async () => {
  const world = await simulate(2);
  const [stale, other] = world.hosts;
  await world.post();
  stale.kill();
  await world.run(10 * SECOND);
  await world.serve([11, 10]);

  other.kill();
  await world.finish(stale.start([]));
  await world.run(10 * SECOND);
  await world.serve([11]);

  await world.finish(other.start([]));
  await world.run(30 * SECOND);
  expect(told(await world.inbox())).toEqual(['fired 11', 'fired 10', 'fired 11']);
});

test('when the last two peers leave at once, one stays with the CQs', async () => {
  const world = await simulate(2);
  await world.post();
  await world.finish(Promise.allSettled(world.hosts.map(({ peer }) => peer.leave())));

  await world.run(20 * SECOND);
  expect(await world.pollersOf()).toHaveLength(1);
});

test('after every disk was full at once, the overlay recovers and tells what changed', async () => {
  const world = await simulate(3);
  await world.post({ notify: [HOOK] });
  for (const { disk } of world.hosts) disk.isFull = true;
  await world.serve([11]);
  await world.run(30 * SECOND);
  expect(world.attempts).toEqual([]);

  for (const { disk } of world.hosts) disk.isFull = false;
  await world.run(30 * SECOND);
  expect(told(world.delivered)).toEqual(['fired 11']);
  expect(world.hosts.flatMap(({ peer }) => peer.status().problems)).toEqual([]);
});

describe('an executor that cannot reach', () => {
  test('the source hands over rather than blaming it, and is not given it back', async () => {
    const world = await simulate(3);
    const executor = world.hostOf((await world.post()).executor);
    executor.hasUplink = false;
    await world.serve([11, 11]);

    expect(await world.pollersOf(SHOP, 2 * MINUTE)).not.toContain(executor);
    expect(told(await world.inbox())).toEqual(['fired 11']);
  });

  test('a source that nobody reaches keeps it, and says failing', async () => {
    const world = await simulate(3);
    const { executor } = await world.post();
    world.pages.delete(SHOP);
    await world.run(MINUTE);

    expect(await world.show()).toMatchObject({ executor, status: 'failing' });
  });

  test('a target hands over to a peer that can, and nothing is sent twice', async () => {
    const world = await simulate(3);
    const { executor } = await world.post({ notify: [HOOK] });
    world.answer = (_url, host) =>
      host.id === executor
        ? { kind: 'failed', reason: 'No route.', unreachable: true }
        : { kind: 'delivered' };
    await world.serve([11, 12]);
    await world.run(MINUTE);

    expect(told(world.delivered)).toEqual(['fired 11', 'fired 12']);
    expect((await world.show()).executor).not.toBe(executor);
  });
});

test('an operator can be told when a peer dies', async () => {
  const world = await simulate(3);
  const { executor } = await world.post({ source: OVERLAY_URL, item: 'json:$.dead' });
  const dying = world.hostOf(executor);
  dying.powerOff();

  await world.run(15 * SECOND);
  expect(await world.inbox()).toMatchObject([{ kind: 'fired', value: [dying.name] }]);
});

test('a replica whose disk hangs costs many steps one timeout, not one for each batch', async () => {
  const world = await simulate(2);
  const [executor, replica] = world.hosts;
  const count = 2 * STEPS_AT_ONCE_MAX + 1;
  const definitions = range(0, count).map((at) => watch({ name: `cq${at}`, on: [executor.name] }));
  await world.finish(executor.peer.post(definitions));
  await world.run(5 * SECOND);

  replica.peer.roles.store.merge = () => new Promise(() => {});
  world.pages.set(SHOP, { price: 11 });
  await world.run(15 * SECOND);
  expect(executor.peer.statistics().notifications).toBe(count);
});

test.each([
  ['goes on', {}],
  ['stops with it', { stop: 'after 1 notification' }],
])('a notification waits for the replicas, when its CQ %s', async (_how, fields) => {
  const world = await simulate(3);
  const { executor } = await world.post({ notify: [HOOK], ...fields });
  const replicas = world.hosts.filter(({ id }) => id !== executor);
  for (const { store, overlay } of replicas.map(({ peer }) => peer.roles)) {
    const merge = store.merge.bind(store);
    store.merge = async (entries) => {
      if (entries.some(({ kind }) => kind === 'cq')) await overlay.tasks.sleep(800);
      return merge(entries);
    };
  }

  const copiesWhenSent = [];
  const hasCopy = ({ disk }) =>
    [...disk.tables.entries.values()].some(({ kind, value }) => kind === 'cq' && value.ordinal > 0);
  world.answer = () => {
    copiesWhenSent.push(world.hosts.filter(hasCopy).length);
    return { kind: 'delivered' };
  };
  await world.serve([11, 11]);
  expect(copiesWhenSent[0]).toBe(3);
});
