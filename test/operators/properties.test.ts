import { describe, expect, test } from 'vitest';
import { MemoryStores } from '../../src/operators/store/memory-stores.ts';
import { applied, multiset, queryOf, restored, stateOf } from '../support/streams.ts';
import { answerOf, isChangelog } from './oracle.ts';
import { pushesOf, randomCase, unrulyCalls } from './random-queries.ts';

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);

function outputOf(sql, streams, pushes) {
  const query = queryOf(sql, { streams });
  return [...pushes.flatMap(({ stream, rows }) => query.push(stream, rows)), ...query.end()];
}

describe('random queries', () => {
  test('equal the oracle, with ties, nulls and disorder within the lateness', () => {
    let answered = 0;
    for (const seed of seeds(1000)) {
      const { query, sql, arrivals, streams, random } = randomCase(seed);
      const prefix = arrivals.slice(0, seed % 3 === 0 ? Math.floor(random() * 40) : undefined);
      const output = outputOf(sql, streams, pushesOf(prefix, random));

      const context = `seed ${seed}: ${sql}`;
      expect(applied(output), context).toEqual(multiset(answerOf(query, prefix)));
      expect(
        output.every((row) => '_op' in row === isChangelog(query)),
        context,
      ).toBe(true);
      if (applied(output).length > 0) answered++;
    }
    expect(answered).toBeGreaterThan(500);
  });

  test('equal the oracle on inputs long enough to compact shared windows and reorder probes', () => {
    const isCheap = ({ query }) =>
      query.tables.length > 1 &&
      query.tables.every(({ window, outer }) => ['range', 'rows'].includes(window.kind) && !outer);
    const examples = seeds(100)
      .map((seed) => randomCase(seed, { rows: 1500 }))
      .filter(isCheap);
    expect(examples.filter(({ query }) => query.tables.length === 3).length).toBeGreaterThan(1);

    for (const { query, sql, arrivals, streams, random } of examples) {
      const shared = Object.entries(streams).map(([name, own]) => [name, { ...own, source: name }]);
      const options = { streams: Object.fromEntries(shared), stores: new MemoryStores() };
      const [leader, follower] = [queryOf(sql, options), queryOf(sql, options)];

      const output = pushesOf(arrivals, random).flatMap(({ stream, rows }) => {
        leader.push(stream, rows);
        return follower.push(stream, rows);
      });
      expect(applied([...output, ...follower.end()]), sql).toEqual(
        multiset(answerOf(query, arrivals)),
      );
    }
  });

  test('give the rows of the oracle, in the usual order, when runs of rows probe together', () => {
    const examples = seeds(500)
      .map((seed) => randomCase(seed, { rows: 60, burst: 15 }))
      .filter(({ query }) => query.tables.length > 1 && !isChangelog(query));
    expect(examples.length).toBeGreaterThan(50);

    for (const { query, sql, arrivals, streams, random } of examples) {
      const output = outputOf(sql, streams, pushesOf(arrivals, random, 1));
      expect(applied(output), sql).toEqual(multiset(answerOf(query, arrivals)));
      expect(output, sql).toEqual(outputOf(sql, streams, pushesOf(arrivals, random, 0)));

      // One that has shared windows to itself, until another comes half way.
      const shared = Object.entries(streams).map(([name, own]) => [name, { ...own, source: name }]);
      const options = { streams: Object.fromEntries(shared), stores: new MemoryStores() };
      const [first, second] = [queryOf(sql, options), queryOf(sql, options)];
      const pushes = pushesOf(arrivals, random, 1);
      const rows = pushes.flatMap(({ stream, rows }, at) => {
        if (at >= pushes.length / 2) second.push(stream, rows);
        return first.push(stream, rows);
      });
      expect([...rows, ...first.end()], sql).toEqual(output);
    }
  });

  test('give the same rows in the same order however their input is batched', () => {
    for (const seed of seeds(300)) {
      const { sql, arrivals, streams, random } = randomCase(seed);
      const singly = arrivals.map((row) => ({ stream: row.stream, rows: [row] }));
      expect(outputOf(sql, streams, pushesOf(arrivals, random)), `seed ${seed}: ${sql}`).toEqual(
        outputOf(sql, streams, singly),
      );
    }
  });

  test('give the same rows when they are paced, and are exact no sooner', () => {
    let resumed = 0;
    for (const seed of seeds(200)) {
      const example = randomCase(seed);
      const { sql, streams } = example;
      const [steady, paced] = [queryOf(sql, { streams }), queryOf(sql, { streams, isPaced: true })];

      for (const call of unrulyCalls(example)) {
        const rows = call(paced);
        for (; paced.hasBacklog; resumed++) rows.push(...paced.resume(2));
        expect([rows, paced.exact], `seed ${seed}: ${sql}`).toEqual([call(steady), steady.exact]);
      }
    }
    expect(resumed).toBeGreaterThan(100);
  });

  test('go on exactly as they would have, after an export and import at any point', () => {
    for (const seed of seeds(200)) {
      const example = randomCase(seed);
      const { sql, streams, random } = example;
      const steady = queryOf(sql, { streams });
      let moved = queryOf(sql, { streams });

      for (const call of [...unrulyCalls(example), (query) => query.end()]) {
        if (random() < 0.2) {
          const state = JSON.parse(JSON.stringify(stateOf(moved)));
          moved = queryOf(sql, { streams });
          restored(moved, state);
        }
        expect(JSON.stringify([call(moved), moved.statistics()]), `seed ${seed}: ${sql}`).toBe(
          JSON.stringify([call(steady), steady.statistics()]),
        );
      }
    }
  });

  test('give the same rows and state whether or not they share windows', () => {
    for (const seed of seeds(200)) {
      const example = randomCase(seed, { rows: 80 });
      const { sql, random } = example;
      const stores = new MemoryStores();
      const streams = Object.fromEntries(
        Object.entries(example.streams).map(([name, options]) => [
          name,
          { ...options, source: name },
        ]),
      );

      // One query sees every call, one starts late, and one misses calls here and there.
      const pairs = [() => true, (step) => step > 15, () => random() < 0.9].map((attends) => ({
        attends,
        sharing: queryOf(sql, { streams, stores }),
        alone: queryOf(sql, { streams: example.streams }),
      }));
      for (const [step, call] of unrulyCalls(example).entries()) {
        for (const { sharing, alone } of pairs.filter(({ attends }) => attends(step))) {
          expect(JSON.stringify(call(sharing)), `seed ${seed}: ${sql}`).toBe(
            JSON.stringify(call(alone)),
          );
        }
      }
      for (const { sharing, alone } of pairs) {
        expect(JSON.stringify(stateOf(sharing))).toBe(JSON.stringify(stateOf(alone)));
      }
    }
  });
});
