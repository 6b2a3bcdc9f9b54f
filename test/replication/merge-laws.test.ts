// Every kind of entry merges so that copies agree, whatever the order or repetition of news.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Account, Verifier } from '../../src/cq/signing/signature.ts';
import { sign, signTombstone } from '../../src/cq/signing/signed-definition.ts';
import { entryKinds } from '../../src/replication/kinds/all.ts';
import { catalogueKind, placesOf } from '../../src/replication/kinds/catalogue-entry.ts';
import { cqKind } from '../../src/replication/kinds/cq-entry.ts';
import { outboxKind } from '../../src/replication/kinds/outbox-entry.ts';
import { HISTORY_POINTS_MAX, PLACES_MAX } from '../../src/replication/limits.ts';
import { canonicalJson } from '../../src/runtime/hash.ts';
import { range, watch } from '../support/simulation.ts';

const account = new Account(Buffer.alloc(32, 1));
const placeOf = (number) => String(number).padStart(32, '0');

function signedAt(version, every = '1s', createdAt = 0) {
  const terms = {
    definition: watch({ every }),
    generation: 0,
    createdAt,
    since: '1',
    paused: false,
  };
  return sign(account, version, placeOf(1), terms);
}

// Values come from small sets, so that ties, where merges go wrong, are common.
const few = fc.nat(2);
const peer = fc.constantFrom('a', 'b');
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const signed = fc.constantFrom(signedAt(1), signedAt(1, '2s'), signedAt(2), signedAt(2, '2s'));
const ending = signTombstone(account, signedAt(1).id);

const liveCq = fc.record({
  signed,
  appointment: maybe(fc.record({ epoch: few, executor: peer, previous: maybe(peer) })),
  state: maybe(
    fc.record({
      epoch: few,
      executor: peer,
      step: few,
      term: fc.constantFrom('s', 't'),
      rank: fc.tuple(fc.nat(1), fc.nat(1), fc.nat(1)),
      progress: fc.record({ since: peer, fired: few }),
      drained: maybe(
        fc.array(fc.record({ term: peer, from: few, through: few }), { maxLength: 2 }),
      ),
    }),
  ),
  ordinal: few,
  stopped: maybe(fc.constantFrom('It has fired once.', 'Its time is up.')),
});

const places = fc
  .tuple(fc.constantFrom(0, 1, PLACES_MAX - 1), fc.constantFrom(1, 2, PLACES_MAX), few)
  .map(([first, count, version]) =>
    placesOf(
      range(first, count).map((at) => ({ key: placeOf(at), version })),
      [],
    ),
  );

const outcome = fc.constantFrom(
  null,
  { state: 'delivered' },
  { state: 'abandoned', reason: 'Gone.' },
  { state: 'abandoned', reason: 'Too old.' },
);
const notificationAt = (time) => ({ id: 'n', cq: 'c', name: 'price', kind: 'fired', time });

const VALUES = {
  cq: fc.oneof({ arbitrary: liveCq, weight: 9 }, { arbitrary: fc.constant({ ending }), weight: 1 }),
  catalogue: fc.record({
    statement: fc.oneof(signed, signed, fc.constant(ending)),
    places,
    isApplied: fc.boolean(),
  }),
  outbox: fc.record({
    notification: fc
      .constantFrom('2030-01-01T00:00:00.000Z', '2030-01-01T00:00:01.000Z')
      .map(notificationAt),
    term: peer,
    inbox: maybe(fc.record({ name: peer, cursor: peer })),
    targets: fc.dictionary(peer, outcome),
  }),
  history: fc
    .tuple(fc.nat(300), fc.nat(HISTORY_POINTS_MAX), few)
    .map(([first, count, value]) =>
      range(first, count).map((at) => ({ at, value, number: value })),
    ),
  'peer-name': fc.record({ peer, at: few }),
  'log-record': fc.record({
    writer: fc.constant('0000000a'),
    stamp: few,
    previous: few,
    id: peer,
    body: peer,
  }),
  'log-head': fc.record({ floor: few }),
  'stream-part': fc.record({ text: peer, previous: maybe(peer) }),
};

const kinds = entryKinds(new Verifier());

test('every kind is covered here', () => {
  expect(kinds.map(({ name }) => name).sort()).toEqual(Object.keys(VALUES).sort());
});

describe.each(kinds)('$name', ({ name, merge, schema }) => {
  const value = VALUES[name];
  const forAll = (law) =>
    fc.assert(
      fc.property(value, value, value, (...values) => void law(...values)),
      {
        seed: 1,
        numRuns: name === 'history' ? 30 : 400,
      },
    );
  const same = (a, b) => expect(canonicalJson(a)).toBe(canonicalJson(b));

  test('merges commutatively', () => forAll((a, b) => same(merge(a, b), merge(b, a))));

  test('merges associatively', () =>
    forAll((a, b, c) => same(merge(merge(a, b), c), merge(a, merge(b, c)))));

  test('merges idempotently', () => forAll((a) => same(merge(a, structuredClone(a)), a)));

  test('merges into a value that other peers accept', () =>
    forAll((a, b) => expect(schema.safeParse(merge(a, b)).error).toBeUndefined()));
});

describe('what wins', () => {
  const cq = (fields) => ({ signed: signedAt(1), ordinal: 0, ...fields });
  const stateAt = (epoch, step, said = 0) => ({
    epoch,
    step,
    executor: 'a',
    term: 't',
    rank: [1, said, said],
  });

  test('the higher version, never the later clock', () => {
    const [later, higher] = [signedAt(1, '1s', 999), signedAt(2, '1s', 0)];
    expect(cqKind.merge(cq({ signed: later }), cq({ signed: higher })).signed).toBe(higher);
  });

  test('a tombstone, over any version', () => {
    expect(cqKind.merge(cq({ signed: signedAt(99) }), { ending })).toEqual({ ending });
  });

  test('the higher epoch over more steps, while the ordinal never falls', () => {
    const deposed = cq({ state: stateAt(1, 50), ordinal: 50 });
    const successor = cq({ state: stateAt(2, 3), ordinal: 3 });

    expect(cqKind.merge(deposed, successor)).toMatchObject({ state: stateAt(2, 3), ordinal: 50 });
  });

  test('the state that has said more, over a higher epoch', () => {
    const [talker, stale] = [stateAt(1, 2, 2), stateAt(2, 1, 1)];
    expect(cqKind.merge(cq({ state: stale }), cq({ state: talker })).state).toEqual(talker);
  });

  test('a delivery, over an abandonment or no outcome', () => {
    const record = (a, b) => ({ notification: notificationAt(''), term: 'a', targets: { a, b } });
    const [delivered, abandoned] = [{ state: 'delivered' }, { state: 'abandoned' }];

    const { targets } = outboxKind.merge(record(abandoned, delivered), record(delivered, null));
    expect(targets).toEqual({ a: delivered, b: delivered });
  });

  test('unapplied, once a listing learns of a place that was never told', () => {
    const listingAt = (place) => ({
      statement: signedAt(1),
      places: [{ key: placeOf(place), version: 1 }],
      isApplied: true,
    });
    expect(catalogueKind.merge(listingAt(1), listingAt(2)).isApplied).toBe(false);
  });
});
