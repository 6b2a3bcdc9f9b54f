// The events as files, and the join that is run on them with and without peers.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { groupBy } from '../../src/runtime/collections.ts';
import type { Bench } from '../support/benchmark.ts';
import { Digest, type Event, WINDOW_ROWS } from './workload.ts';

export type FileFormat = 'csv' | 'jsonl';

/** Each stream has every other millisecond, so a window holds as many rows as in the other cases. */
export const RANGE_MS = 2 * WINDOW_ROWS;
export const RANGE_JOIN = `SELECT a.id AS a, b.id AS b
  FROM a [RANGE ${RANGE_MS}ms] JOIN b [RANGE ${RANGE_MS}ms] ON a.k = b.k`;

/** Returns the file's path. */
export function writeEvents(
  { scratch }: Bench,
  name: string,
  format: FileFormat,
  events: readonly Event[],
): string {
  const lines =
    format === 'csv'
      ? ['id,ts,k,g,v', ...events.map(({ id, ts, k, g, v }) => `${id},${ts},${k},${g},${v}`)]
      : events.map((event) => JSON.stringify(event));
  const file = join(scratch, `${name}.${format}`);
  writeFileSync(file, `${lines.join('\n')}\n`);
  return file;
}

/** The oracle: it tests every pair with one key. */
export function rangeJoinOf(a: readonly Event[], b: readonly Event[]): Digest {
  const digest = new Digest();
  const byKey = groupBy(b, ({ k }) => k);
  for (const left of a) {
    for (const right of byKey.get(left.k) ?? []) {
      if (Math.abs(left.ts - right.ts) <= RANGE_MS) digest.add(left.id, right.id);
    }
  }
  return digest;
}
