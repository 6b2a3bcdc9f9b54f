import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { chooseAtRandom, chooseExecutor, shouldMove } from '../../src/partitioning/matching.ts';
import { seededRandom, shuffled } from '../../src/runtime/random.ts';

const bid = (peer, fields = {}) => ({ peer, donation: 5, load: 0, cached: false, ...fields });
const sources = (count) => Array.from({ length: count }, (_, index) => `source-${index}`);
const winners = (...bids) =>
  [...new Set(sources(50).map((s) => chooseExecutor(bids, s).peer))].sort();

describe('2.3.2.3: choosing an executor', () => {
  test('the cache outweighs any distance', () => {
    expect(
      winners(bid('far', { cached: true, pingMs: 1000 }), bid('near', { pingMs: 0.1 })),
    ).toEqual(['far']);
  });

  test('the nearer peer wins, but not by noise under 10 ms', () => {
    expect(winners(bid('a', { pingMs: 40 }), bid('b', { pingMs: 30 }))).toEqual(['b']);
    expect(winners(bid('a', { pingMs: 9 }), bid('b', { pingMs: 0 }))).toEqual(['a', 'b']);
  });

  test('load counts only above the threshold', () => {
    expect(winners(bid('a', { load: 0.5 }), bid('b'))).toEqual(['a', 'b']);
    expect(winners(bid('a', { load: 0.51 }), bid('b'))).toEqual(['b']);
  });

  test('utility is PLF × (CAF + w × SDF)', () => {
    // 0.2 × (1 + 10 / 40) = 0.25, which an idle peer without the cache has at 40 ms.
    const loaded = bid('loaded', { load: 0.8, cached: true, pingMs: 40 });
    expect(winners(loaded, bid('idle', { pingMs: 41 }))).toEqual(['loaded']);
    expect(winners(loaded, bid('idle', { pingMs: 39 }))).toEqual(['idle']);

    const bids = [loaded, bid('idle', { pingMs: 39 })];
    expect(chooseExecutor(bids, 's', { distance: 5, threshold: 0.5 })).toBe(loaded);
    expect(chooseExecutor(bids, 's', { distance: 10, threshold: 0.9 })).toBe(loaded);
  });

  test('past MAX_LOAD only the load counts', () => {
    const best = { cached: true, pingMs: 10 };
    expect(winners(bid('a', { ...best, load: 1.2 }), bid('b', { load: 1.5, pingMs: 900 }))).toEqual(
      ['a'],
    );
    expect(winners(bid('a', { ...best, load: 1 }), bid('b', { load: 0.99, pingMs: 900 }))).toEqual([
      'b',
    ]);
  });

  test('an unknown ping counts as the best known', () => {
    expect(winners(bid('new'), bid('near', { pingMs: 50 }), bid('far', { pingMs: 90 }))).toEqual([
      'near',
      'new',
    ]);
  });

  test('ties are shared by donation, in whatever order the bids come', () => {
    const bids = [2, 4, 8].map((donation) => bid(`gives-${donation}`, { donation }));
    const random = seededRandom(1);
    const chosen = sources(7000).map((source) => chooseExecutor(bids, source));

    expect(sources(7000).map((source) => chooseExecutor(shuffled(random, bids), source))).toEqual(
      chosen,
    );
    for (const one of bids) {
      expect(chosen.filter((c) => c === one).length / 7000).toBeCloseTo(one.donation / 14, 1.4);
    }
  });

  test('the random variant ignores the bids, and neither invents a peer', () => {
    const random = seededRandom(1);
    const bids = [bid('good', { cached: true }), bid('full', { load: 3 })];
    const full = sources(1000).filter(() => chooseAtRandom(bids, random).peer === 'full');

    expect(full.length / 1000).toBeCloseTo(0.5, 1);
    expect(chooseAtRandom([], random)).toBeUndefined();
    expect(chooseExecutor([], 's')).toBeUndefined();
  });
});

describe('2.3.4.1: rematching', () => {
  const moved = (from, to) => sources(200).filter((source) => shouldMove(from, to, source)).length;
  const rematch = (incumbent, bids, source) =>
    chooseExecutor(
      bids.filter((other) => shouldMove(incumbent, other, source)),
      source,
    ) ?? incumbent;

  test.each([
    ['has the source already', {}, { cached: true }],
    ['has the source already, far away', { pingMs: 100 }, { cached: true, pingMs: 300 }],
    ['is much nearer', { pingMs: 200 }, { pingMs: 20 }],
    ['is much less loaded', { load: 0.7 }, { load: 0.2 }],
    ['has room while the incumbent is overloaded', { load: 1.2, cached: true }, { load: 0.8 }],
  ])('work goes to a peer that %s, and never back', (_, worse, better) => {
    expect(moved(bid('a', worse), bid('b', better))).toBe(200);
    expect(moved(bid('b', better), bid('a', worse))).toBe(0);
  });

  test('a new peer takes just the sources that a fresh matching would give it', () => {
    const old = [bid('a', { pingMs: 2 }), bid('b', { pingMs: 3, load: 0.3 })];
    const all = [...old, bid('new')];

    for (const source of sources(300)) {
      expect(rematch(chooseExecutor(old, source), all, source)).toBe(chooseExecutor(all, source));
    }
  });

  test('of two pollers of a source, exactly one gives way, whatever their pings', () => {
    const ping = fc.option(fc.integer({ min: 0, max: 1000 }), { nil: undefined });
    fc.assert(
      fc.property(ping, ping, fc.string(), (first, second, source) => {
        const a = bid('a', { cached: true, pingMs: first, load: 0.1 });
        const b = bid('b', { cached: true, pingMs: second, load: 0.4 });
        expect(shouldMove(a, b, source)).not.toBe(shouldMove(b, a, source));
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  test('work never returns to a peer under noise of ±0.04 in load and ±15% in ping', () => {
    const random = seededRandom(1);
    const within = (least, most) => least + random() * (most - least);
    let moves = 0;

    for (const source of sources(2000)) {
      // Half of the pairs sit at the PLF threshold, and many at the ping floor.
      const [least, most] = random() < 0.5 ? [0.4, 0.65] : [0, 1.2];
      const peers = ['a', 'b'].map((peer) =>
        bid(peer, { load: within(least, most), pingMs: 2 ** within(2, 7), cached: random() < 0.3 }),
      );

      const visited = ['a'];
      for (let round = 0; round < 60; round++) {
        const bids = peers.map((peer) => ({
          ...peer,
          load: peer.load + within(-0.04, 0.04),
          pingMs: peer.pingMs * within(0.85, 1.15),
        }));
        const incumbent = bids.find(({ peer }) => peer === visited.at(-1));
        const next = rematch(incumbent, bids, source);
        if (next !== incumbent) visited.push(next.peer);
      }
      expect(visited.length).toBeLessThanOrEqual(2);
      moves += visited.length - 1;
    }
    expect(moves).toBeGreaterThan(500);
  });

  test.each([0.9, 1.5, 2.2, 3.5])('five peers with a total load of %d come to rest', (total) => {
    const random = seededRandom(2);
    const peers = [1, 2, 4, 8, 10].map((donation) => bid(`gives-${donation}`, { donation }));
    const executors = new Map(sources(100).map((source) => [source, 'gives-1']));
    const loadOn = (peer) =>
      ([...executors.values()].filter((p) => p === peer).length * total) / 100;

    const movesInRound = () =>
      sources(100).filter((source) => {
        const current = executors.get(source);
        const bids = peers.map((one) => ({
          ...one,
          load: loadOn(one.peer) + (one.peer === current ? 0 : total / 100) + random() * 0.02,
        }));
        const next = rematch(
          bids.find(({ peer }) => peer === current),
          bids,
          source,
        );
        executors.set(source, next.peer);
        return next.peer !== current;
      }).length;

    const moves = Array.from({ length: 60 }, movesInRound);
    expect(moves[0]).toBeGreaterThan(50);
    expect(moves.slice(30)).toEqual(Array(30).fill(0));
    for (const { peer } of peers) expect(loadOn(peer)).toBeLessThan(Math.max(0.6, total / 5 + 0.2));
  });
});
