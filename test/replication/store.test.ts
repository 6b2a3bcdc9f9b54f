// One peer's entries: on disk before they are visible, merged, swept, and signed by their account.
import { expect, test } from 'vitest';
import { Account, Verifier } from '../../src/cq/signing/signature.ts';
import { sign, signTombstone } from '../../src/cq/signing/signed-definition.ts';
import { keyOf } from '../../src/dht/key.ts';
import { entryOf } from '../../src/replication/entry.ts';
import { entryKinds } from '../../src/replication/kinds/all.ts';
import { cqKind } from '../../src/replication/kinds/cq-entry.ts';
import { nameKind } from '../../src/replication/kinds/name-entry.ts';
import { outboxKeyOf, outboxKind } from '../../src/replication/kinds/outbox-entry.ts';
import { LAPSE_MS } from '../../src/replication/limits.ts';
import { virtualTasks, watch } from '../support/simulation.ts';
import { holderOn, wordsAt } from './holders.ts';

const KEY = keyOf('cq');
const [account, stranger] = [1, 2].map((byte) => new Account(Buffer.alloc(32, byte)));
const terms = { definition: watch(), generation: 0, createdAt: 0, since: '1', paused: false };
const signed = sign(account, 1, KEY, terms);

const cq = entryOf(cqKind, KEY, { signed, ordinal: 1 });
const tombstone = entryOf(cqKind, KEY, { ending: signTombstone(account, signed.id) });
const notification = entryOf(outboxKind, outboxKeyOf(KEY, 1, 'n'), {
  notification: { id: 'n', cq: signed.id, name: 'price', kind: 'fired', time: '2030-01-01' },
  term: 'first',
  targets: {},
});

function setUp(kinds) {
  const runtime = virtualTasks();
  const holder = holderOn(runtime, kinds);
  const finish = (work) => runtime.timeline.finish(work);
  const merge = (...entries) => finish(holder.store.merge(entries));
  return { ...holder, finish, merge, clock: runtime.tasks.clock };
}

const forCqs = () => setUp(entryKinds(new Verifier()));

test('merges made at once all count, and are there after a restart', async () => {
  const { store, open, finish } = setUp();
  await finish(Promise.all(['c', 'a', 'b'].map((word) => store.merge([wordsAt('x', word)]))));

  const merged = wordsAt('x', 'a', 'b', 'c');
  expect(store.entry(merged.key)).toEqual(merged);

  const reopened = open();
  await reopened.load();
  expect(reopened.digest(merged.key)).toBe(merged.digest);
});

test('a full disk acknowledges, shows and announces nothing', async () => {
  const { store, disk, merge } = setUp();
  const announced = [];
  store.onChange((changes) => announced.push(...changes.values()));

  disk.isFull = true;
  await expect(merge(wordsAt('x', 'lost'))).rejects.toMatchObject({ code: 'storage' });
  expect([store.size, announced, store.failure]).toEqual([0, [], 'The disk is full.']);

  disk.isFull = false;
  await merge(wordsAt('x', 'kept'));
  expect([announced, store.failure]).toEqual([[wordsAt('x', 'kept')], undefined]);
});

test('old news writes nothing', async () => {
  const { disk, merge } = setUp();
  await merge(wordsAt('x', 'a', 'b'));

  disk.isFull = true;
  await expect(merge(wordsAt('x', 'a'), wordsAt('x', 'a', 'b'))).resolves.toBeUndefined();
});

test('a drop spares what has changed since it was handed over', async () => {
  const { store, contents, merge, finish } = setUp();
  const handedOver = [wordsAt('x', 'a'), wordsAt('y', 'a')];
  await merge(...handedOver);
  await merge(wordsAt('y', 'b'));

  await finish(store.drop(new Map(handedOver.map(({ key, digest }) => [key, digest]))));
  expect(contents()).toEqual({ [keyOf('y')]: ['a', 'b'] });
});

test('an entry that has lapsed is not taken back', async () => {
  const { store, merge, clock } = forCqs();
  const claimAt = (key, at) => entryOf(nameKind, keyOf(key), { peer: 'p', at });

  await merge(claimAt('old', clock.now() - LAPSE_MS - 1), claimAt('new', clock.now()));
  expect([store.size, store.entry(keyOf('old'))]).toEqual([1, undefined]);
});

test('a tombstone leaves an id alone, whatever comes before or after it', async () => {
  const { contents, merge } = forCqs();
  await merge(notification, cq);
  await merge(tombstone);
  await merge(notification, cq);

  expect(contents()).toEqual({ [KEY]: tombstone.value });
});

test('a tombstone sweeps a notification that shares its commit', async () => {
  const { store, contents, finish } = forCqs();
  await finish(Promise.all([store.merge([notification, cq]), store.merge([tombstone])]));

  expect(contents()).toEqual({ [KEY]: tombstone.value });
});

test.each([
  ['altered terms', { signed: { ...signed, terms: signed.terms.replace('1s', '9s') }, ordinal: 0 }],
  ['a raised version', { signed: { ...signed, version: 2 }, ordinal: 0 }],
  ['another place', { signed: { ...signed, place: keyOf('elsewhere') }, ordinal: 0 }],
  ["another account's definition", { signed: sign(stranger, 2, KEY, terms), ordinal: 0 }],
  ["another account's ending", { ending: signTombstone(stranger, signed.id) }],
  [
    "a stranger's signature",
    { ending: { ...signTombstone(stranger, signed.id), account: account.id } },
  ],
  ["another CQ's ending", { ending: signTombstone(account, 'other') }],
  ["the definition's signature as an ending", { ending: { ...signed, terms: undefined } }],
])('a CQ is not changed by %s', async (_forgery, value) => {
  const { contents, merge } = forCqs();
  await merge(cq);

  const forged = entryOf(cqKind, KEY, JSON.parse(JSON.stringify(value)));
  await expect(merge(forged)).rejects.toThrow('not signed by its account');
  expect(contents()).toEqual({ [KEY]: cq.value });
});

test('a write with a malformed entry stores none of its entries', async () => {
  const { store, merge } = forCqs();

  await expect(merge(notification, entryOf(cqKind, KEY, { signed }))).rejects.toThrow('malformed');
  expect(store.size).toBe(0);
});

test('copies that differ only in their digests end as the same one, in either order', async () => {
  const entry = wordsAt('x', 'a');
  const other = { ...entry, digest: entry.digest + 1 };
  const { store } = setUp();

  expect(store.combine(entry, other)).toBe(store.combine(other, entry));
});
