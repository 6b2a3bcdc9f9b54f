// Runs a stream query on rows that the user's program hands in.
import { SETTINGS } from '../../src/cq/stream/query-settings.ts';
import type { TimeFormat } from '../../src/cq/stream/stream-time.ts';
import type { StreamRow } from '../../src/operators/intake/intake.ts';
import { Query as Engine } from '../../src/operators/query/query.ts';
import { messageOf, PeercqError } from '../../src/runtime/errors.ts';
import type { NumberedRow } from '../../src/sources/rows/row-parser.ts';
import { RowTimes } from '../../src/sources/rows/row-times.ts';
import { parseDuration } from '../../src/values/duration.ts';
import type { Value } from '../../src/values/value.ts';
import { isObject } from '../../src/values/value.ts';
import { RUN_MEMORY } from '../run/limits.ts';
import { optionNameOf, planOrThrow, settingsOf } from '../run/options.ts';
import { refuseUnknown } from './options.ts';
import type { Query, QueryOptions } from './types.ts';

const OPTION_NAMES = [
  ...['time', 'timeUnit', 'dateOrder', 'lateness'],
  ...SETTINGS.map(({ field }) => optionNameOf(field)),
];

export function createQuery(sql: string, options: QueryOptions = {}): Query {
  refuseUnknown('createQuery', options, OPTION_NAMES);
  const { time = {}, timeUnit: unit, dateOrder, lateness = '0s', memory = RUN_MEMORY } = options;
  const plan = planOrThrow(sql);
  if (typeof time !== 'string') refuseUnknown("createQuery's time", time, plan.streams);

  const settings = settingsOf({ ...options, memory });
  if (options.overflow !== undefined && settings.overflow === 'spill') {
    throw new PeercqError(
      'invalid',
      "createQuery's calls are synchronous, so it cannot spill. Set overflow to fail or shed, or use peercq run.",
    );
  }

  const latenessMs = parseDuration(lateness);
  const streams = Object.fromEntries(plan.streams.map((name) => [name, { latenessMs }]));
  const engine = new Engine(plan, { streams, ...settings });

  let arrivalMs = 0;
  let hasEnded = false;
  const running = (): Engine => {
    if (hasEnded) throw new PeercqError('invalid', 'This query has ended: create another.');
    return engine;
  };

  return {
    get exact() {
      return engine.exact;
    },
    push(stream, objects) {
      const rows = Array.from(objects, rowOf);
      const field = typeof time === 'string' ? time : new Map(Object.entries(time)).get(stream);
      if (field) return running().push(stream, timed(rows, { field, unit, dateOrder }));

      arrivalMs = Math.max(arrivalMs, Date.now());
      return running().push(
        stream,
        rows.map(({ data }) => ({ time: arrivalMs, data })),
      );
    },
    advance(stream, until) {
      if (Number.isFinite(Number(until))) return running().advance(stream, Number(until));
      throw new PeercqError('invalid', 'advance takes a valid Date.');
    },
    end() {
      const rows = running().end();
      hasEnded = true;
      engine.close();
      return rows;
    },
  };
}

/** A copy, since the engine keeps its rows. As in JSON, a Date becomes its ISO text. */
function rowOf(object: object, index: number): NumberedRow {
  const line = index + 1;
  let data: Value;
  try {
    data = JSON.parse(JSON.stringify(object) ?? 'null');
  } catch (error) {
    throw badRow(line, `It cannot be written as JSON (${messageOf(error)}).`);
  }

  if (isObject(data)) return { line, data };
  throw badRow(line, 'It is not an object with columns.');
}

function timed(rows: readonly NumberedRow[], format: TimeFormat): StreamRow[] {
  const times = new RowTimes(format, {
    skipped(line: number, reason: string): void {
      throw badRow(line, reason);
    },
    warning(): void {},
  });

  const stamped = times.stamp(rows);
  times.settle();
  return stamped;
}

function badRow(line: number, reason: string): PeercqError {
  return new PeercqError('invalid', `Row ${line}: ${reason} No row of this call was taken.`);
}
