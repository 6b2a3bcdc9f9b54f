// Events per CPU-second on one case: peercq, its rivals and the bare loop, each checked by DuckDB.
import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import type { Bench } from '../support/benchmark.ts';
import { rounded } from '../support/measure.ts';
import { medianOf } from '../support/statistics.ts';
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

/** V8 goes on compiling through several rounds. The figure is the median of those that follow. */
const WARM_UP_ROUNDS = 5;
const COUNTED_ROUNDS = 5;

type Rates = Record<string, number>;

export async function inMemory(
  bench: Bench,
  name: CaseName,
  rivals: readonly string[],
  leastRatio?: number,
): Promise<object> {
  const right = await oracleOf(bench, name);
  const contenders = ['peercq', ...rivals, 'loop'].map((who) => {
    const child = fork(join(import.meta.dirname, 'contenders/main.ts'), [who, name]);
    bench.atExit(() => child.kill());
    return { who, child, seconds: [] as number[] };
  });

  // They take turns, so that whatever else the machine does slows them alike.
  for (let round = 0; round < WARM_UP_ROUNDS + COUNTED_ROUNDS; round++) {
    for (const { who, child, seconds } of contenders) {
      const { cpuSeconds, answer } = await roundOf(who, child);
      expectAnswer(who, answer, String(right));
      seconds.push(cpuSeconds);
    }
  }
  for (const { child } of contenders) child.disconnect();

  const ratesOf = (from: number, to?: number): Rates =>
    Object.fromEntries(
      contenders.map(({ who, seconds }) => [
        who,
        rounded(EVENTS / medianOf(seconds.slice(from, to))),
      ]),
    );
  const ratioOf = (rates: Rates, others: readonly string[]): number =>
    rounded((rates.peercq ?? 0) / Math.max(...others.map((who) => rates[who] ?? 0)));

  const rates = ratesOf(WARM_UP_ROUNDS);
  return {
    results: right.results,
    eventsPerCpuSecond: rates,
    inFirstRound: ratesOf(0, 1),
    ...(rivals.length > 0 && { timesFasterRival: ratioOf(rates, rivals) }),
    shareOfLoop: ratioOf(rates, ['loop']),
    ...(leastRatio !== undefined && { met: ratioOf(rates, rivals) >= leastRatio }),
  };
}

function roundOf(who: string, child: ChildProcess): Promise<Round> {
  return new Promise((resolve, reject) => {
    child.once('message', resolve).once('exit', () => reject(new Error(`${who} has failed.`)));
    child.send('run');
  });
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
