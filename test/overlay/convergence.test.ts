// Overlays too large for any peer to know: racing joins, leaves and merges end in the true ring (2.3.3).

import { expect, test } from 'vitest';
import { Simulation } from '../../sim/world/simulation.ts';
import { keyOf } from '../../src/dht/key.ts';
import { keyAt, pointsOf, trueRing } from '../dht/true-ring.ts';
import { MINUTE, range, simulate } from '../support/simulation.ts';

const DONATION = 2;
const donorOf = ({ id }) => ({ peer: id, donation: DONATION });

async function overlayOf(size) {
  const world = await simulate(1, { donation: DONATION, preset: 'wan' });
  await world.growTo(size);
  return world;
}

function expectTrueNeighbours(hosts) {
  const { around } = trueRing(hosts.map(donorOf));
  for (const host of hosts) {
    const { ring } = host.peer.roles.overlay.membership;
    for (const key of pointsOf(donorOf(host)).map(keyAt)) {
      expect(ring.around(key, 4), host.name).toEqual(around(key, 4));
    }
  }
}

/** Gives the mean number of peers that a lookup asked. */
async function expectTrueLookups(world) {
  const { around } = trueRing(world.awake.map(donorOf));
  let hops = 0;

  for (const { name, peer } of world.awake) {
    const { lookup } = peer.roles.overlay;
    const key = keyOf('wanted by', name);
    const before = lookup.statistics.hops;
    const { replicas } = await world.finish(lookup.locate(key));

    hops += lookup.statistics.hops - before;
    expect(replicas.map((member) => member.peer)).toEqual(around(key, 4));
  }
  return hops / world.awake.length;
}

test('100 peers converge after joins, leaves and crashes at one moment, on small views', async () => {
  const world = await overlayOf(100);
  const before = world.awake;
  const leaving = before.slice(0, 10).map((host) => host.peer.leave().then(() => host.kill()));
  for (const host of before.slice(10, 20)) host.powerOff();
  const joining = range(20, 20).map((at) => world.newHost().start([before[at]]));

  await world.finish(Promise.all([...leaving, ...joining]));
  await world.run(3 * MINUTE);

  expect(world.awake).toHaveLength(100);
  expectTrueNeighbours(world.awake);
  expect(await expectTrueLookups(world)).toBeLessThanOrEqual(Math.log2(100) / 2 + 1);

  const views = world.awake.map(({ peer }) => peer.roles.overlay.membership.others().length);
  expect(Math.max(...views)).toBeLessThanOrEqual(DONATION * (8 + 2 * Math.log2(100)));
}, 180_000);

test('60 peers that join through one peer at once form one ring', async () => {
  const world = await overlayOf(1);
  const guides = world.awake;
  await world.finish(Promise.all(range(0, 60).map(() => world.newHost().start(guides))));
  await world.run(MINUTE);

  expectTrueNeighbours(world.awake);
}, 180_000);

test('a partition leaves two whole rings, which merge when it heals', async () => {
  const world = await overlayOf(60);
  const sides = [world.hosts.slice(0, 20), world.hosts.slice(20)];

  world.partition(sides[0]);
  await world.run(3 * MINUTE);
  for (const side of sides) expectTrueNeighbours(side);

  world.heal();
  await world.run(2 * MINUTE);
  expectTrueNeighbours(world.awake);
  await expectTrueLookups(world);
}, 180_000);

test('two newcomers that have only each other to ask found no ring of their own', async () => {
  const simulation = new Simulation(1);
  const account = simulation.newAccount();
  const [a, b] = [simulation.newHost({ account }), simulation.newHost({ account })];

  const outcomes = await simulation.timeline.finish(
    Promise.allSettled([a.start([b]), b.start([a])]),
  );

  expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'rejected']);
});
