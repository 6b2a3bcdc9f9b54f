// `peercq run` beside DuckDB on one thread: whole processes, from two files to JSON Lines.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Bench } from '../support/benchmark.ts';
import { type Measured, measureNode, rounded } from '../support/measure.ts';
import { medianOf } from '../support/statistics.ts';
import { type FileFormat, RANGE_JOIN, RANGE_MS, rangeJoinOf, writeEvents } from './event-files.ts';
import { batchesOf, Digest, EVENTS, eventsOf, expectAnswer } from './workload.ts';

const ROUNDS = 3;

const DUCKDB = `
  const { DuckDBInstance } = await import(${JSON.stringify(import.meta.resolve('@duckdb/node-api'))});
  const duckdb = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
  await duckdb.run(process.argv[1]);`;

export async function fromFiles(bench: Bench): Promise<object> {
  const batches = batchesOf(2);
  const [left, right] = [eventsOf(batches, 0), eventsOf(batches, 1)];
  const answer = String(rangeJoinOf(left, right));

  const compare = async (format: FileFormat): Promise<object> => {
    const [a, b] = [writeEvents(bench, 'a', format, left), writeEvents(bench, 'b', format, right)];
    const streams = ['--stream', `a=${a}`, '--stream', `b=${b}`, '--time', 'ts'];
    const peercq: Measured[] = [];
    const duckdb: Measured[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const ran = await measureNode([bench.command, 'run', RANGE_JOIN, ...streams]);
      peercq.push(checked('peercq', ran, answer));
      duckdb.push(checked('DuckDB', await runDuckDb(bench, a, b), answer));
    }

    const rateOf = (rounds: Measured[]): number =>
      rounded(EVENTS / medianOf(rounds.map(({ cpuSeconds }) => cpuSeconds)));
    const peakOf = (rounds: Measured[]): number => medianOf(rounds.map(({ peakMb }) => peakMb));
    return {
      rowsPerCpuSecond: { peercq: rateOf(peercq), duckdb: rateOf(duckdb) },
      peakMb: { peercq: peakOf(peercq), duckdb: peakOf(duckdb) },
      shareOfDuckDb: rounded(rateOf(peercq) / rateOf(duckdb)),
    };
  };
  return { csv: await compare('csv'), jsonl: await compare('jsonl') };
}

async function runDuckDb({ scratch }: Bench, a: string, b: string): Promise<Measured> {
  const results = join(scratch, 'results.jsonl');
  const sql = `COPY (SELECT a.id AS a, b.id AS b FROM '${a}' a JOIN '${b}' b
    ON a.k = b.k AND b.ts BETWEEN a.ts - ${RANGE_MS} AND a.ts + ${RANGE_MS}) TO '${results}' (FORMAT json)`;
  const measured = await measureNode(['--input-type=module', '--eval', DUCKDB, sql]);
  return measured.code === 0 ? { ...measured, output: readFileSync(results, 'utf8') } : measured;
}

function checked(who: string, ran: Measured, right: string): Measured {
  if (ran.code !== 0) throw new Error(`${who} failed: ${ran.errors}`);

  const digest = new Digest();
  for (const line of ran.output.trimEnd().split('\n')) digest.addRow(JSON.parse(line));
  expectAnswer(who, String(digest), right);
  return ran;
}
