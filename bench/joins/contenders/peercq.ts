// peercq, from SQL text to result rows, with the settings that `run` gives a query.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Query } from '../../../src/operators/query/query.ts';
import { LevelSpillDisk } from '../../../src/runtime/level/level-spill-disk.ts';
import { planQuery } from '../../../src/sql/planner.ts';
import { CASES } from '../cases.ts';
import { nameOf } from '../workload.ts';
import type { Entries, Entry } from './contender.ts';

function entryOf(sql: string): Entry {
  return (batches) => {
    const pushes = batches.map(({ stream, events }) => ({
      stream: nameOf(stream),
      rows: events.map((data) => ({ time: data.ts, data })),
    }));

    return (digest) => {
      // The windows fit in memory, so the folder is never made.
      const disk = new LevelSpillDisk(join(tmpdir(), `peercq-bench-spill-${process.pid}`));
      const query = new Query(planQuery(sql), { disk });
      for (const { stream, rows } of pushes) {
        for (const row of query.push(stream, rows)) digest.addRow(row);
      }
      for (const row of query.end()) digest.addRow(row);
    };
  };
}

export const entries: Entries = Object.fromEntries(
  Object.entries(CASES).map(([name, { sql }]) => [name, entryOf(sql)]),
);
