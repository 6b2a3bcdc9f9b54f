import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { VirtualSpillDisk } from '../../../sim/world/virtual-spill-disk.ts';
import { LevelSpillDisk } from '../../../src/runtime/level/level-spill-disk.ts';
import { randomHex, seededRandom } from '../../../src/runtime/random.ts';
import { applied, multiset, queryOf, restored, stateOf } from '../../support/streams.ts';
import { answerOf } from '../oracle.ts';
import { pushesOf, randomCase, unrulyCalls } from '../random-queries.ts';

const scratch = mkdtempSync(join(tmpdir(), 'peercq-spill-test-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

const rowsOf = (from, count, dataOf) =>
  Array.from({ length: count }, (_, at) => ({ time: from + at, data: dataOf(from + at) }));

describe('random queries that spill', () => {
  test('equal the oracle with every row on disk', () => {
    let spilled = 0;
    for (let seed = 0; seed < 300; seed++) {
      const { query: shape, sql, arrivals, streams, random } = randomCase(seed);
      const query = queryOf(sql, { streams, disk: new VirtualSpillDisk() });
      query.allow(0);

      const output = pushesOf(arrivals, random).flatMap(({ stream, rows }) =>
        query.push(stream, rows),
      );
      if (query.statistics().spilledRows > 0) spilled++;
      expect(applied([...output, ...query.end()]), sql).toEqual(
        multiset(answerOf(shape, arrivals)),
      );
    }
    expect(spilled).toBeGreaterThan(100);
  });

  test('give the same rows in the same order, whatever spills and wherever they move', () => {
    for (let seed = 0; seed < 200; seed++) {
      const example = randomCase(seed, { rows: 60 });
      const { sql, streams, random } = example;
      const fresh = () => queryOf(sql, { streams, disk: new VirtualSpillDisk() });
      const steady = queryOf(sql, { streams });
      let moved = fresh();

      for (const call of [...unrulyCalls(example), (query) => query.end()]) {
        if (random() < 0.2) moved.allow(Math.floor(random() * moved.bytes));
        if (random() < 0.1) moved.allow(null);
        if (random() < 0.1) {
          const state = JSON.parse(JSON.stringify(stateOf(moved)));
          moved = fresh();
          restored(moved, state);
        }
        expect(JSON.stringify(call(moved)), `seed ${seed}: ${sql}`).toBe(
          JSON.stringify(call(steady)),
        );
      }
    }
  });
});

describe('a long join', () => {
  test.each([
    ['equality', 'a.k = b.k'],
    ['a band', 'abs(a.k - b.k) < 1.5'],
  ])('on %s stays in its memory, and frees the disk of expired rows', (_name, condition) => {
    const sql = `SELECT a.id, b.id AS other FROM a [RANGE 2s] JOIN b [ROWS 1500] ON ${condition}`;
    const disk = new VirtualSpillDisk();
    const [capped, free] = [queryOf(sql, { disk, memoryBytes: 60_000 }), queryOf(sql)];
    const random = seededRandom(1);
    const dataOf = (id) => ({ id, k: id % 50 === 0 ? 7 : Math.floor(random() * 3000) + id });
    const sizes = [];

    for (let from = 0; from < 12_000; from += 100) {
      for (const stream of ['a', 'b']) {
        const rows = rowsOf(from, 100, dataOf);
        expect(JSON.stringify(capped.push(stream, rows))).toBe(
          JSON.stringify(free.push(stream, rows)),
        );
        expect(capped.bytes).toBeLessThanOrEqual(60_000);
      }
      sizes.push(disk.values.size);
    }

    const { stateBytes, spilledBytes, exact } = capped.statistics();
    expect([stateBytes + spilledBytes, exact]).toEqual([free.bytes, true]);
    expect(spilledBytes).toBeGreaterThan(9 * 60_000);
    expect(sizes.at(-1)).toBeLessThan(1.3 * sizes[40]);
  });

  test('is restored a piece at a time, and notices one that is missing', () => {
    const sql = 'SELECT a.k FROM a [RANGE 3s] JOIN b [RANGE 3s] ON a.k = b.k';
    const fresh = () => queryOf(sql, { disk: new VirtualSpillDisk(), memoryBytes: 10_000 });
    const query = fresh();
    query.push(
      'a',
      rowsOf(0, 3000, (k) => ({ k })),
    );

    const { pieces, spilled } = query.snapshot();
    const all = [...Object.entries(pieces), ...spilled.map(({ name, read }) => [name, read()])];
    const restored = fresh();
    for (const _ of restored.restore(all)) expect(restored.bytes).toBeLessThanOrEqual(10_000);
    expect(restored.push('b', [{ time: 3000, data: { k: 5 } }])).toEqual([{ k: 5 }]);

    expect(spilled).toHaveLength(3);
    for (const { name: lost } of spilled) {
      expect(() => [...fresh().restore(all.filter(([name]) => name !== lost))]).toThrow('missing');
    }
  });

  test('goes to sorted files in LevelDB, which are removed at the end', async () => {
    const folder = join(scratch, 'level');
    const disk = new LevelSpillDisk(folder);
    const query = queryOf('SELECT a.note FROM a JOIN b ON a.k = b.k', {
      disk,
      memoryBytes: 500_000,
    });
    const noteOf = (k) => randomHex(seededRandom(k), 10).repeat(60);

    for (let from = 0; from < 12_000; from += 1000) {
      query.push(
        'a',
        rowsOf(from, 1000, (k) => ({ k, note: noteOf(k) })),
      );
      await disk.flush();
    }
    const keys = [0, 4321, 11_999];
    expect(
      query.push(
        'b',
        rowsOf(0, 3, (at) => ({ k: keys[at] })),
      ),
    ).toEqual(keys.map((k) => ({ note: noteOf(k) })));
    expect(readdirSync(folder).some((name) => name.endsWith('.ldb'))).toBe(true);

    await disk.close();
    expect(existsSync(folder)).toBe(false);
  });
});

test('a disk that cannot be written says where, and what to do', async () => {
  writeFileSync(join(scratch, 'file'), '');
  const disk = new LevelSpillDisk(join(scratch, 'file', 'spill'));
  disk.put('key', 'value');
  await expect(disk.flush()).rejects.toThrow(/could not spill to .*file.*raise memory/);
  await disk.close();
});

test.each([
  ['fail', 'SELECT 1 FROM a JOIN b ON a.k = b.k', /overflow: spill/],
  ['spill', 'SELECT k, count(*) FROM a GROUP BY k', /Only the rows in windows can spill/],
  ['shed', 'SELECT DISTINCT k FROM a', /Only the rows in windows can spill or be shed/],
])('under %s, %s stops with advice', (overflow, sql, advice) => {
  const query = queryOf(sql, { overflow, disk: new VirtualSpillDisk(), memoryBytes: 20_000 });
  expect(() =>
    query.push(
      'a',
      rowsOf(0, 2000, (k) => ({ k })),
    ),
  ).toThrow(advice);
});
