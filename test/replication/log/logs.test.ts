// Replicated logs, through the inbox that is built on them: crashes, partitions, duplicates and trimming.
import { expect, test } from 'vitest';
import { keyOf } from '../../../src/dht/key.ts';
import { entryOf } from '../../../src/replication/entry.ts';
import { logHeadKind } from '../../../src/replication/log/record.ts';
import { MINUTE, range, SECOND, simulate } from '../../support/simulation.ts';

const idsOf = (notifications) => notifications.map(({ id }) => id);
const notificationOf = (id) => ({ id, cq: 'cq', name: 'n', kind: 'fired', time: '' });
const logKeyOf = (world) => keyOf('inbox', world.account.id);

function append(world, host, ...ids) {
  return world.finish(host.peer.roles.inbox.append(world.account.id, ids.map(notificationOf)));
}

function writerOf(world) {
  return world.hostOf(world.peer.roles.overlay.membership.ring.owner(logKeyOf(world)).peer);
}

async function split(world) {
  world.partition([world.hosts[0]]);
  await world.run(15 * SECOND);
  return world.hosts;
}

test('appending an id again adds nothing', async () => {
  const world = await simulate(3);
  const [first] = await append(world, world.hosts[0], 'a');
  const [again] = await append(world, world.hosts[1], 'a', 'b');

  expect(again).toEqual(first);
  expect(idsOf(await world.inbox())).toEqual(['a', 'b']);
});

test('the cursor of any record resumes right after it, on any peer', async () => {
  const world = await simulate(3);
  const ids = range(0, 1_200).map(String);
  const appended = await append(world, world.hosts[0], ...ids);
  const read = await world.inbox();

  for (const [at, host] of world.hosts.entries()) {
    const fromReader = await world.subscribe({ from: read[500 * at].cursor }, host.peer);
    const fromWriter = await world.subscribe({ from: appended[500 * at].cursor }, host.peer);
    await world.run(SECOND);

    expect(idsOf(fromReader)).toEqual(ids.slice(500 * at + 1));
    expect(idsOf(fromWriter)).toEqual(ids.slice(500 * at + 1));
  }
});

test('order holds when the writer crashes and the next has a clock that is behind', async () => {
  const world = await simulate(3);
  const writer = writerOf(world);
  const other = world.hosts.find((host) => host !== writer);
  const received = await world.subscribe({}, other.peer);

  writer.skewMs = 10 * MINUTE;
  await append(world, other, 'a');
  writer.powerOff();
  await append(world, other, 'b');
  await world.run(10 * SECOND);

  expect(idsOf(received)).toEqual(['a', 'b']);
  expect(idsOf(await world.inbox())).toEqual(['a', 'b']);
});

test('records that a partition hid come late, even to a reader who has passed their time', async () => {
  const world = await simulate(2);
  const [here, there] = await split(world);
  await append(world, there, 'hidden');
  await append(world, here, 'seen');
  const [seen] = await world.inbox(here.peer);

  world.heal();
  await world.run(20 * SECOND);
  const resumed = await world.subscribe({ from: seen.cursor }, there.peer);
  await world.run(SECOND);
  expect([seen.id, ...idsOf(resumed)]).toEqual(['seen', 'hidden']);
});

test('an id that both sides of a partition appended is read once, also across a resume', async () => {
  const world = await simulate(2);
  const [here, there] = await split(world);
  await append(world, here, 'duplicate');
  await append(world, there, 'duplicate', 'other');
  const [duplicate] = await world.inbox(here.peer);

  world.heal();
  await world.run(20 * SECOND);
  const resumed = await world.subscribe({ from: duplicate.cursor }, there.peer);
  expect(idsOf(await world.inbox())).toEqual(['duplicate', 'other']);
  expect(idsOf(resumed)).toEqual(['other']);
});

test('trimmed records stay gone when an old holder returns, and an old cursor is warned', async () => {
  const world = await simulate(2);
  const [kept, absent] = world.hosts;
  const [a, , c] = await append(world, kept, 'a', 'b', 'c');
  absent.kill();

  const head = entryOf(logHeadKind, logKeyOf(world), { floor: Number.parseInt(c.name, 10) });
  await world.finish(kept.peer.roles.store.merge([head]));
  await world.start(absent);
  await world.run(20 * SECOND);

  const { signal } = new AbortController();
  const warningFrom = async (from) =>
    (await world.finish(absent.peer.subscribe({ from, signal }))).warning;
  expect(idsOf(await world.inbox(absent.peer))).toEqual(['c']);
  expect(await warningFrom(a.cursor)).toMatch('some may be missing');
  expect(await warningFrom(c.cursor)).toBeUndefined();
});

test('a reader is served even if every catch-up outlasts a request', async () => {
  const world = await simulate(3);
  await append(world, world.hosts[0], 'a', 'b');

  for (const { peer } of world.hosts) {
    const { rpc, tasks } = peer.roles.overlay;
    const call = rpc.call.bind(rpc);
    rpc.call = async (to, method, ...rest) => {
      if (method.name === 'compare') await tasks.sleep(25 * SECOND);
      return call(to, method, ...rest);
    };
  }
  const reader = world.hosts.find((host) => host !== writerOf(world));
  const received = await world.subscribe({ from: 'start' }, reader.peer);

  await world.run(MINUTE);
  expect(idsOf(received)).toEqual(['a', 'b']);
});

test('a reader gets no record before every holder has it, since it could still be lost', async () => {
  const world = await simulate(3);
  const writer = writerOf(world);
  const received = await world.subscribe({}, writer.peer);
  await append(world, writer, 'a');

  const { store, overlay } = world.hosts.find((host) => host !== writer).peer.roles;
  const merge = store.merge.bind(store);
  store.merge = (entries) => overlay.tasks.sleep(2 * SECOND).then(() => merge(entries));
  const appending = writer.peer.roles.inbox.append(world.account.id, [notificationOf('b')]);
  await world.run(SECOND);
  expect(idsOf(received)).toEqual(['a']);

  await world.finish(appending);
  await world.run(SECOND);
  expect(idsOf(received)).toEqual(['a', 'b']);
});
