// The phenomena at the end of each second: as a query reports them, and by a recount.

import { Query, type QueryOptions } from '../../src/operators/query/query.ts';
import { planQuery } from '../../src/sql/planner.ts';
import { isList } from '../../src/values/value.ts';
import { type Field, SQL, START } from './field.ts';

export interface Truth {
  readonly members: readonly number[];
  /** The mean number of times that a member gave the value within the span. */
  readonly persistency: number;
  /** The seconds for which it has been present. */
  readonly age: number;
}

export interface Report {
  /** Members by value. */
  readonly snapshots: readonly ReadonlyMap<unknown, readonly unknown[]>[];
  readonly values: ReadonlySet<unknown>;
  readonly peakBytes: number;
}

export function reportOf(seconds: Field['seconds'], options: QueryOptions = {}): Report {
  const query = new Query(planQuery(SQL), options);
  const present = new Map<unknown, readonly unknown[]>();
  const values = new Set<unknown>();
  let peakBytes = 0;

  const snapshots = seconds.map((readings, second) => {
    const rows = readings.map((data) => ({ time: data.ts, data }));
    const events = [...query.push('s', rows), ...query.advance('s', START + (second + 1) * 1000)];
    for (const { event, value, sources } of events) {
      values.add(value);
      if (event !== 'vanish' && isList(sources)) present.set(value, sources);
      else present.delete(value);
    }
    peakBytes = Math.max(peakBytes, query.bytes);
    return new Map(present);
  });
  return { snapshots, values, peakBytes };
}

export function truthsOf(seconds: Field['seconds']): Map<number, Truth>[] {
  let before = new Map<number, Truth>();

  return seconds.map((_, second) => {
    const counts = new Map<number, Map<number, number>>();
    for (const { v, sensor } of seconds.slice(Math.max(0, second - 9), second + 1).flat()) {
      const own = counts.get(v) ?? new Map<number, number>();
      counts.set(v, own.set(sensor, (own.get(sensor) ?? 0) + 1));
    }

    const truths = new Map<number, Truth>();
    for (const [value, own] of counts) {
      const members = [...own].filter(([, count]) => count >= 3);
      if (members.length < 30) continue;
      truths.set(value, {
        members: members.map(([sensor]) => sensor).sort((a, b) => a - b),
        persistency: members.reduce((sum, [, count]) => sum + count, 0) / members.length,
        age: (before.get(value)?.age ?? 0) + 1,
      });
    }
    before = truths;
    return truths;
  });
}
