// Two stores reconcile to the union of what they hold, at a cost that follows the difference.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CALM_LAN } from '../../sim/world/simulation.ts';
import { VirtualNetwork } from '../../sim/world/virtual-network.ts';
import { keyOf } from '../../src/dht/key.ts';
import { Rpc } from '../../src/overlay/rpc.ts';
import { prefixRange, rangesOf } from '../../src/replication/entry.ts';
import { BATCH_MAX_BYTES } from '../../src/replication/limits.ts';
import { Reconciler } from '../../src/replication/reconciler.ts';
import { range, virtualTasks } from '../support/simulation.ts';
import { holderOn, wordsAt } from './holders.ts';

const EVERYTHING = [prefixRange('')];

/** Gives what each side holds afterwards, and the size of every request and answer. */
async function reconcile(ourEntries, theirEntries, ranges = EVERYTHING, way = 'both') {
  const runtime = virtualTasks();
  const { timeline, tasks } = runtime;
  const network = new VirtualNetwork(timeline, tasks.random, CALM_LAN);
  const sizes = [];

  const sideOf = async (peer, entries) => {
    const transport = network.attach(peer, tasks.clock);
    const request = async (to, message, options) => {
      const answer = await transport.request(to, message, options);
      sizes.push(JSON.stringify(message).length, JSON.stringify(answer).length);
      return answer;
    };
    const rpc = new Rpc({ ...transport, request }, tasks.log, 1_000);
    const { store, contents } = holderOn(runtime);
    const reconciler = new Reconciler(store, rpc);
    rpc.listen();
    await timeline.finish(store.merge(entries));
    return { reconciler, contents };
  };

  const ours = await sideOf('us', ourEntries);
  const theirs = await sideOf('them', theirEntries);
  await timeline.finish(ours.reconciler.reconcile({ peer: 'them', addresses: [] }, ranges, way));

  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  return { ours: ours.contents(), theirs: theirs.contents(), sizes, bytes };
}

function unionOf(entries) {
  const union = {};
  for (const { key, value } of entries) {
    union[key] = [...new Set([...(union[key] ?? []), ...value])].sort();
  }
  return union;
}

const entries = fc.array(
  fc.tuple(fc.nat(400), fc.constantFrom('a', 'b')).map(([name, word]) => wordsAt(name, word)),
  { maxLength: 400, size: 'max' },
);
const key = fc.nat(400).map((name) => keyOf(name));

test('both sides end with the union inside an arc, and as they were outside it', async () => {
  const property = fc.asyncProperty(entries, entries, key, key, async (a, b, from, to) => {
    const isInside = ({ key }) =>
      from < to ? from <= key && key < to : !(to <= key && key < from);
    const { ours, theirs } = await reconcile(a, b, rangesOf({ from, to }));

    expect(ours).toEqual(unionOf([...a, ...b.filter(isInside)]));
    expect(theirs).toEqual(unionOf([...b, ...a.filter(isInside)]));
  });
  await fc.assert(property, { seed: 1, numRuns: 30, endOnFailure: true });
});

test('a side that only gives takes nothing', async () => {
  const [a, b] = [[wordsAt('x', 'a')], [wordsAt('x', 'b'), wordsAt('y', 'b')]];
  const { ours, theirs } = await reconcile(a, b, EVERYTHING, 'give');

  expect(ours).toEqual(unionOf(a));
  expect(theirs).toEqual(unionOf([...a, ...b]));
});

test('traffic follows the difference, not the size of the stores', async () => {
  const shared = range(0, 8_000).map((name) => wordsAt(name, 'shared'));
  const withExtra = (count) =>
    reconcile(shared, [...shared, ...range(-count, count).map((name) => wordsAt(name, 'new'))]);

  const [equal, one, ten] = [await withExtra(0), await withExtra(1), await withExtra(10)];
  expect(equal.sizes).toHaveLength(2);
  expect(equal.bytes).toBeLessThan(200);
  expect(one.bytes).toBeLessThan(JSON.stringify(shared).length / 100);
  expect(ten.bytes).toBeLessThan(10 * one.bytes);
  expect(Object.keys(ten.ours)).toHaveLength(8_010);
});

test('large differences travel in messages of a bounded size, both ways', async () => {
  const bulky = (first) => range(first, 12).map((name) => wordsAt(name, 'x'.repeat(200_000)));
  const { ours, theirs, sizes } = await reconcile(bulky(0), bulky(100));

  expect([Object.keys(ours).length, Object.keys(theirs).length]).toEqual([24, 24]);
  expect(Math.max(...sizes)).toBeLessThan(1.1 * BATCH_MAX_BYTES);
});
