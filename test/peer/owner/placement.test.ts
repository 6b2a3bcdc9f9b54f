// Where CQs run, and how they move with their state as peers and donations change (thesis 2.3.2, 2.3.4).
import { describe, expect, test } from 'vitest';
import { trueRing } from '../../dht/true-ring.ts';
import { MINUTE, range, SECOND, SHOP, simulate, told, watch } from '../../support/simulation.ts';

const onSources = (count, fields) =>
  range(0, count).map((at) => watch({ name: `cq${at}`, source: `https://${at}.test/`, ...fields }));

/** Lets a test set how much memory a host's peer seems to use. */
function gaugeOf(host) {
  const gauge = { memoryBytes: 0 };
  const { governor } = host.peer.roles.donor;
  const sample = governor.sample.bind(governor);
  governor.sample = (taken) => sample({ ...taken, usage: { cpuMs: 0, ...gauge } });
  return gauge;
}

function expectTrueOwners(world) {
  const statuses = world.awake.map(({ peer }) => peer.status());
  const { owner } = trueRing(statuses);
  for (const { id, peer } of world.awake) {
    peer.roles.owner.visitOwned((key) => expect(owner(key).peer).toBe(id));
  }
  return statuses.reduce((sum, { owned }) => sum + owned, 0);
}

async function withSources(world, count, fields) {
  world.simulation.web.serve = () => world.pages.get(SHOP);
  await world.finish(world.peer.post(onSources(count, fields)));
  await world.run(2 * SECOND);
}

test('of donations 2, 4 and 8, the largest runs the most sources and the smallest the fewest', async () => {
  const world = await simulate(0);
  for (const donation of [2, 4, 8]) await world.join({ donation });
  await withSources(world, 300, { every: '1h' });

  const [small, middle, large] = world.hosts.map(({ peer }) => peer.status().executing);
  expect(small + middle + large).toBe(300);
  expect(small).toBeLessThan(middle);
  expect(middle).toBeLessThan(large);
});

test('as peers join, ownership and execution move with their baselines, and then rest', async () => {
  const world = await simulate(1);
  await withSources(world, 40, { every: '10s', when: 'increases by 5' });
  world.pages.set(SHOP, { price: 13 });
  await world.growTo(10);
  await world.run(MINUTE);

  expect(expectTrueOwners(world)).toBe(40);
  expect(world.peer.status().executing).toBeLessThan(30);

  const executors = async () => (await world.list()).map(({ executor }) => executor);
  const before = await executors();
  world.pages.set(SHOP, { price: 15 });
  await world.run(MINUTE);
  expect(await executors()).toEqual(before);
  expect(await world.inbox()).toMatchObject(new Array(40).fill({ previous: 10, value: 15 }));
});

test('an overloaded peer sheds its work and drops identifiers, and takes them back later', async () => {
  const world = await simulate(3, { donation: 3, preset: 'wan' });
  const [strained] = world.hosts;
  await withSources(world, 30, { every: '1m', when: 'increases by 5' });
  const before = strained.peer.status();
  const gauge = gaugeOf(strained);
  world.pages.set(SHOP, { price: 13 });

  gauge.memoryBytes = 4e9;
  await world.run(7 * MINUTE);
  expect(before.executing).toBeGreaterThan(0);
  expect(strained.peer.status()).toMatchObject({ donation: 1, executing: 0 });
  expect(strained.peer.status().owned).toBeLessThan(before.owned);
  expect(expectTrueOwners(world)).toBe(30);

  gauge.memoryBytes = 0;
  world.pages.set(SHOP, { price: 15 });
  await world.run(17 * MINUTE);
  expect(strained.peer.status()).toMatchObject({ donation: 3, owned: before.owned });
  expect(expectTrueOwners(world)).toBe(30);
  expect(await world.inbox()).toMatchObject(new Array(30).fill({ previous: 10, value: 15 }));
});

test('a post for which no neighbour has room is refused whole', async () => {
  const world = await simulate(2, { donation: 1 });
  const posting = world.peer.post(onSources(300, { every: '100ms' }));

  await expect(world.finish(posting)).rejects.toThrow(/has room.*--donation/);
  expect(await world.list({ all: true })).toEqual([]);
});

test('an edit for which no neighbour has room is refused too', async () => {
  const world = await simulate(1, { donation: 1 });
  await withSources(world, 150, { every: '1h' });

  const posting = world.peer.post(onSources(150, { every: '100ms' }));
  await expect(world.finish(posting)).rejects.toThrow('has room');
});

test('a CQ goes to the one peer that may reach its source, and is refused if none may', async () => {
  const world = await simulate(0);
  const { web } = world.simulation;
  const fetcherFor = web.fetcherFor.bind(web);
  web.fetcherFor = (host, process) => ({
    ...fetcherFor(host, process),
    refusal: async () => (host.name === 'inside' ? undefined : 'Start it with --allow-net.'),
  });
  for (const name of ['a', 'b', 'c']) await world.join({ name });
  await expect(world.post()).rejects.toThrow('--allow-net');

  const inside = await world.join({ name: 'inside', donation: 1 });
  await world.post();
  expect(await world.pollersOf(SHOP, MINUTE)).toEqual([inside]);
});

describe('a pinned CQ', () => {
  test('is refused if no peer has the name', async () => {
    const world = await simulate(2);
    await expect(world.post({ on: ['attic'] })).rejects.toThrow('No peer named "attic" is alive.');
  });

  test('fails over only among the peers that it names', async () => {
    const world = await simulate(5);
    const pinned = world.hosts.slice(3);
    const { executor } = await world.post({ on: pinned.map(({ name }) => name) });
    world.hostOf(executor).kill();
    await world.run(5 * SECOND);

    expect(await world.pollersOf(SHOP, MINUTE)).toEqual(pinned.filter(({ peer }) => peer));
  });

  test('runs far from its list in a large overlay, and is failing while its peer is down', async () => {
    const world = await simulate(1, { donation: 1, preset: 'wan' });
    await world.growTo(60);
    await world.run(MINUTE);
    const { owner } = await world.post();
    const known = world.hostOf(owner).peer.peers();
    const far = world.hosts.findLast(({ id }) => !known.some(({ peer }) => peer === id));

    await world.post({ on: [far.name] });
    await world.serve([11]);
    expect(await world.pollersOf()).toEqual([far]);

    far.powerOff();
    await world.run(2 * MINUTE);
    expect(await world.show()).toMatchObject({
      status: 'failing',
      reason: `No peer named "${far.name}" is alive.`,
    });
    expect(await world.pollersOf()).toEqual([]);

    world.pages.set(SHOP, { price: 12 });
    await world.start(far);
    await world.run(4 * MINUTE);
    expect(told(await world.inbox())).toEqual(['fired 11', 'failing', 'recovered', 'fired 12']);

    await world.finish(world.peer.terminate(['price']));
    expect(await world.pollersOf()).toEqual([]);
  }, 180_000);
});
