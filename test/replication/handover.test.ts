// A peer that is not on an entry's list keeps its copy until the whole list has one.
import { expect, test } from 'vitest';
import { keyOf } from '../../src/dht/key.ts';
import { entryOf } from '../../src/replication/entry.ts';
import { logHeadKind } from '../../src/replication/log/record.ts';
import { MINUTE, simulate } from '../support/simulation.ts';

const RF = 2;

test.each([1, 2])('a stray copy stays while only %i of three have confirmed', async (confirmed) => {
  const world = await simulate(5, { rf: RF });
  const entry = entryOf(logHeadKind, keyOf('stray'), { floor: 1 });
  const list = world.peer.roles.overlay.membership.ring.around(entry.key, RF);
  const stray = world.hosts.find(({ id }) => !list.includes(id));
  const holders = () =>
    world.hosts.filter(({ disk }) => disk.tables.entries.has(entry.key)).map(({ id }) => id);

  // They stay on the list, where a peer with a full disk would step off it.
  const refusing = list.slice(confirmed).map((id) => world.hostOf(id).peer.roles.store);
  for (const store of refusing) store.mergeEach = async () => false;
  await world.finish(stray.peer.roles.store.merge([entry]));
  await world.run(MINUTE);
  expect(holders().sort()).toEqual([...list.slice(0, confirmed), stray.id].sort());

  for (const store of refusing) delete store.mergeEach;
  await world.run(MINUTE);
  expect(holders().sort()).toEqual(list.toSorted());
});
