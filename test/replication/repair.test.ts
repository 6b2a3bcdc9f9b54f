// Every entry ends on exactly its replication list, after any change (thesis 2.3.5.1).
import { expect, test } from 'vitest';
import { trueRing } from '../dht/true-ring.ts';
import { MINUTE, range, SECOND, simulate, told, watch } from '../support/simulation.ts';

const RF = 2;

/** Terminated CQs have no executor, which would hold a copy beyond the list. */
async function withTombstones(peers) {
  const world = await simulate(peers, { rf: RF });
  const names = range(0, 30).map((at) => `cq${at}`);
  const definitions = names.map((name) => watch({ name, source: `https://${name}.test/` }));
  await world.finish(world.peer.post(definitions));
  await world.finish(world.peer.terminate(names));
  await world.run(MINUTE);
  return world;
}

function holdersByKey(world) {
  const holders = {};
  for (const { id, disk } of world.awake) {
    for (const [key, { kind }] of disk.tables.entries) {
      if (kind === 'cq' || kind === 'catalogue')
        holders[key] = [...(holders[key] ?? []), id].sort();
    }
  }
  return holders;
}

test.each([
  ['two peers join', (world) => world.growTo(9)],
  ['two peers crash', (world) => world.hosts.slice(0, RF).map((host) => host.powerOff())],
  [
    'a peer leaves',
    async (world) => {
      await world.finish(world.hosts[0].peer.leave());
      world.hosts[0].kill();
    },
  ],
  [
    'a partition heals',
    async (world) => {
      world.partition(world.hosts.slice(0, 3));
      await world.run(30 * SECOND);
      world.heal();
    },
  ],
])('after %s, every entry is on its list and nowhere else', async (_change, change) => {
  const world = await withTombstones(7);
  const keys = Object.keys(holdersByKey(world));
  await change(world);
  await world.run(MINUTE);

  const { around } = trueRing(world.awake.map(({ id }) => ({ peer: id, donation: 5 })));
  const lists = keys.map((key) => [key, around(key.slice(0, 32), RF).sort()]);
  expect(keys).toHaveLength(60);
  expect(holdersByKey(world)).toEqual(Object.fromEntries(lists));
});

test('with rf 0, a peer that leaves still loses nothing', async () => {
  const world = await simulate(3, { rf: 0 });
  const { owner } = await world.post();
  await world.finish(world.hostOf(owner).peer.leave());
  world.hostOf(owner).kill();

  await world.serve([11]);
  expect(told(await world.inbox())).toEqual(['fired 11']);
});

test('a peer whose disk is full is not counted as a copy, and catches up once it has room', async () => {
  const world = await simulate(3);
  const full = world.hosts[2];
  full.disk.isFull = true;

  const { replicas, warning } = await world.post();
  expect(replicas).not.toContain(full.id);
  expect(warning).toMatch('Stored on 2 of the 3 peers');

  full.disk.isFull = false;
  await world.run(30 * SECOND);
  for (const host of world.hosts.slice(0, 2)) host.powerOff();
  await world.run(15 * SECOND);
  expect(await world.pollersOf()).toEqual([full]);
});

test('a post that no disk can store is refused, with the reason', async () => {
  const world = await simulate(1);
  world.hosts[0].disk.isFull = true;

  await expect(world.post()).rejects.toThrow('The disk is full.');
  expect(world.peer.status().problems).toEqual(['The disk is full.']);
  expect(await world.list()).toEqual([]);
});
