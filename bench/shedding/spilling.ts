// `peercq run` on a star join whose state is ten times its memory: spilling, uncapped, and failing.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rowBytesOf } from '../../src/operators/collections/size.ts';
import { randomHex, seededRandom } from '../../src/runtime/random.ts';
import type { Bench } from '../support/benchmark.ts';
import { measureNode, rounded } from '../support/measure.ts';

/** In the proportions of UMJoin's four tables, and together ten times a query's default memory. */
const TABLES = { customer: 121_000, catalog: 350_000, store: 700_000, web: 175_000 };
const KEYS = 450_000;

const SQL = `SELECT customer.id AS a, catalog.id AS b, store.id AS c, web.id AS d
  FROM customer JOIN catalog ON catalog.k = customer.k JOIN store ON store.k = customer.k
  JOIN web ON web.k = customer.k`;

export async function spillOnce(bench: Bench, seed: number): Promise<object> {
  const random = seededRandom(seed);
  let stateBytes = 0;
  const idsByKey = Object.entries(TABLES).map(([name, count]) => {
    const ids = new Map<number, number[]>();
    const lines = Array.from({ length: count }, (_, id) => {
      const row = { id, k: Math.floor(random() * KEYS), note: randomHex(random, 20).repeat(15) };
      ids.set(row.k, [...(ids.get(row.k) ?? []), id]);
      stateBytes += rowBytesOf([row]);
      return `${JSON.stringify(row)}\n`;
    });
    writeFileSync(join(bench.scratch, name), lines.join(''));
    return ids;
  });

  const expected = Array.from({ length: KEYS }, (_, key) =>
    idsByKey.reduce<number[][]>(
      (partial, ids) =>
        partial.flatMap((members) => (ids.get(key) ?? []).map((id) => [...members, id])),
      [[]],
    ),
  ).flatMap((results) => results.map(([a, b, c, d]) => JSON.stringify({ a, b, c, d })));

  const memoryMb = Math.floor(stateBytes / 10 / 2 ** 20);
  const spilled = await runWith(bench, '--memory', `${memoryMb}MB`);
  const uncapped = await runWith(bench, '--memory', '2GB');
  const failed = await runWith(bench, '--memory', `${memoryMb}MB`, '--overflow', 'fail');
  return {
    stateMb: Math.round(stateBytes / 2 ** 20),
    memoryMb,
    results: expected.length,
    equalsOracle: spilled.lines.sort().join() === expected.sort().join(),
    spilled: spilled.used,
    uncapped: uncapped.used,
    failStops: failed.code === 1 && failed.errors.includes('outgrew its memory'),
  };
}

async function runWith(
  { command, scratch }: Bench,
  ...flags: string[]
): Promise<{ code: unknown; lines: string[]; errors: string; used: object }> {
  const streams = Object.keys(TABLES).flatMap((name) => [
    '--stream',
    `${name}=${join(scratch, name)}`,
  ]);
  const { code, output, errors, peakMb, cpuSeconds } = await measureNode([
    command,
    'run',
    SQL,
    ...streams,
    ...flags,
  ]);
  const used = { peakMb, cpuSeconds: rounded(cpuSeconds) };
  return { code, lines: output.split('\n').slice(0, -1), errors, used };
}
