// Events per CPU-second on one case: peercq, its rivals and the bare loop, each checked by DuckDB.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import type { Bench } from '../support/benchmark.ts';
import { rounded } from '../support/measure.ts';
import { CASES, type CaseName } from './cases.ts';
import type { Round } from './contenders/main.ts';
import { writeEvents } from './event-files.ts';
import {
  batchesOf,
  Digest,
  EVENTS,
  eventsOf,
  expectAnswer,
  nameOf,
  WINDOW_ROWS,
} from './workload.ts';

const CONTENDER = [
  '--import',
  'tsx',
  '--expose-gc',
  join(import.meta.dirname, 'contenders/main.ts'),
];

export async function inMemory(
  bench: Bench,
  name: CaseName,
  rivals: readonly string[],
  leastRatio?: number,
): Promise<object> {
  const right = await oracleOf(bench, name);
  const rateOf = async (contender: string): Promise<number> => {
    const { stdout } = await promisify(execFile)(process.execPath, [...CONTENDER, contender, name]);
    const rounds: Round[] = JSON.parse(stdout);
    for (const { answer } of rounds) expectAnswer(contender, answer, String(right));

    const seconds = rounds.map(({ cpuSeconds }) => cpuSeconds).sort((a, b) => a - b);
    return rounded(EVENTS / (seconds[seconds.length >> 1] ?? Number.NaN));
  };

  const peercq = await rateOf('peercq');
  const others: Record<string, number> = {};
  for (const rival of rivals) others[rival] = await rateOf(rival);
  const loop = await rateOf('loop');

  const ratio = peercq / Math.max(...Object.values(others));
  return {
    results: right.results,
    eventsPerCpuSecond: { peercq, ...others, loop },
    ...(rivals.length > 0 && { timesFasterRival: rounded(ratio) }),
    shareOfLoop: rounded(peercq / loop),
    ...(leastRatio !== undefined && { met: ratio >= leastRatio }),
  };
}

async function oracleOf(bench: Bench, name: CaseName): Promise<Digest> {
  const { streams, oracle } = CASES[name];
  const instance = await DuckDBInstance.create(':memory:');
  const duckdb = await instance.connect();

  const batches = batchesOf(streams);
  for (let stream = 0; stream < streams; stream++) {
    const file = writeEvents(bench, nameOf(stream), 'csv', eventsOf(batches, stream));
    await duckdb.run(
      `CREATE TABLE ${nameOf(stream)} AS
        SELECT *, lead(id, ${WINDOW_ROWS}, ${EVENTS}) OVER (ORDER BY id) AS gone FROM read_csv($1)`,
      [file],
    );
  }

  const digest = new Digest();
  for (const row of (await duckdb.runAndReadAll(oracle)).getRowObjectsJS()) digest.addRow(row);
  duckdb.closeSync();
  instance.closeSync();
  return digest;
}
